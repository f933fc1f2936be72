"""Time and memory of `replay` on real cyclic frames."""

import itertools
import re
import struct
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from harness import PROJECT, Command, Harness, Row, require_programs, run_time

FRAMES = 2_000_000
TSHARK_FRAMES = 100_000
RECORDING = PROJECT / "captures/pnio_startup_and_release.pcap"
FILTER = "pn_rt.transfer_status == 0"
NEGATED_FILTER = "pn_rt.transfer_status != 0"
FILE_HEADER = 24
RECORD_HEADER = struct.Struct("<IIII")
FRAMES_PER_SECOND = 1000
CYCLIC = re.compile(rb".{12}(\x81\x00..)?\x88\x92[\x80-\xfb]", re.DOTALL)


def run(harness: Harness) -> Iterator[Row]:
    require_programs("tcpdump", "tshark")
    capture, short = harness.scratch / "long.pcap", harness.scratch / "short.pcap"
    for path, count in [(capture, FRAMES), (short, TSHARK_FRAMES)]:
        path.write_bytes(b"".join(cyclic_capture(count)))
    replay: Command = [harness.petriwire, "replay", capture]
    steps = {
        "monitored by a `neg`": f"neg_begin\nCyclicData(*->*) where {NEGATED_FILTER}\nneg_end",
        "each with a deadline": "loop_begin\nCyclicData(*->*) [within=5ms]\nloop_end",
    }
    tcpdump, ours, *others = harness.median_seconds(
        ["tcpdump", "-nr", capture, "ether proto 0x1234"],
        [*replay, counting_scenario(harness, FRAMES)],
        *(
            [*replay, harness.write_scenario(f"s{at}", text)]
            for at, text in enumerate(steps.values())
        ),
    )
    title = f"`replay` of {FRAMES:,} cyclic frames, each tested by a `where`"
    ratio = ours / tcpdump
    yield Row(
        title, f"{ours:.2f} s", f"tcpdump: {tcpdump:.2f} s", f"{ratio:.2f}×", "2×", ratio <= 2
    )

    tshark = run_time(["tshark", "-nr", short, "-Y", NEGATED_FILTER]) / TSHARK_FRAMES
    yield Row(
        "The same, in frames per second",
        f"{FRAMES / ours:,.0f}",
        f"tshark: {1 / tshark:,.0f}",
        f"{tshark * FRAMES / ours:.0f} times as fast",
    )

    for how, seconds in zip(steps, others, strict=True):
        baseline = f"tcpdump: {tcpdump:.2f} s"
        yield Row(
            f"The same frames, {how}", f"{seconds:.2f} s", baseline, f"{seconds / tcpdump:.2f}×"
        )

    small, large = peak_mebibytes(harness, FRAMES), peak_mebibytes(harness, 10 * FRAMES)
    yield Row(
        "Memory of the first of these replays",
        f"{small:.1f} MiB",
        f"ten times the frames: {large:.1f} MiB",
        f"{large / small:.2f}×",
        "50 MiB, 1.1×",
        large < 50 and large / small <= 1.1,
    )


def counting_scenario(harness: Harness, count: int) -> Path:
    """A scenario that passes only at the last of `count` frames."""
    steps = f"loop_begin [min={count}, max={count}]\nCyclicData(*->*) where {FILTER}\nloop_end"
    return harness.write_scenario("count", steps)


def recorded_frames() -> list[bytes]:
    file, frames, at = RECORDING.read_bytes(), [], FILE_HEADER
    while at < len(file):
        start = at + RECORD_HEADER.size
        at = start + RECORD_HEADER.unpack_from(file, at)[2]
        frames.append(file[start:at])
    return frames


def cyclic_capture(count: int) -> Iterator[bytes]:
    """The recording's cyclic frames, repeated, as chunks of a pcap file."""
    frames = [frame for frame in recorded_frames() if CYCLIC.match(frame)]
    yield RECORDING.read_bytes()[:FILE_HEADER]
    ticks = range(0, 1_000_000, 1_000_000 // FRAMES_PER_SECOND)
    # Each record without its first field, the seconds of the timestamp.
    record_tails = [
        struct.pack("<III", tick, len(frame), len(frame)) + frame
        for tick, frame in zip(ticks, itertools.cycle(frames))
    ]
    for second in range(count // FRAMES_PER_SECOND):
        yield struct.pack("<I", second).join([b"", *record_tails])


def peak_mebibytes(harness: Harness, count: int) -> float:
    """Feeds the frames through a pipe, and reads the peak memory just before the last ones."""
    command: list[str | Path] = [
        harness.petriwire,
        "replay",
        "-",
        counting_scenario(harness, count),
    ]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
        assert process.stdin
        chunks = cyclic_capture(count)
        process.stdin.writelines(itertools.islice(chunks, count // FRAMES_PER_SECOND))
        status = Path(f"/proc/{process.pid}/status").read_text()
        process.stdin.writelines(chunks)
    if process.returncode != 0:
        sys.exit("the replay from a pipe did not pass")
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024
