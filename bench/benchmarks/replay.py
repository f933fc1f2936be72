"""Time and memory of `replay` on real cyclic frames."""

import itertools
import re
import struct
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from kit import PROJECT, Command, Kit, Row, need, run_time

FRAMES = 2_000_000
TSHARK_FRAMES = 100_000
RECORDING = PROJECT / "captures/pnio_startup_and_release.pcap"
FILTER = "pn_rt.transfer_status == 0"
CONTRARY = "pn_rt.transfer_status != 0"
FILE_HEADER = 24
RECORD_HEADER = struct.Struct("<IIII")
FRAMES_PER_SECOND = 1000
CYCLIC = re.compile(rb".{12}(\x81\x00..)?\x88\x92[\x80-\xfb]", re.DOTALL)


def run(kit: Kit) -> Iterator[Row]:
    need("tcpdump", "tshark")
    capture, short = kit.scratch / "long.pcap", kit.scratch / "short.pcap"
    for path, count in [(capture, FRAMES), (short, TSHARK_FRAMES)]:
        path.write_bytes(b"".join(cyclic_capture(count)))
    replay: Command = [kit.petriwire, "replay", capture]
    steps = {
        "watched by a `neg`": f"neg_begin\nCyclicData(*->*) where {CONTRARY}\nneg_end",
        "each with a deadline": "loop_begin\nCyclicData(*->*) [within=5ms]\nloop_end",
    }
    tcpdump, ours, *others = kit.seconds(
        ["tcpdump", "-nr", capture, "ether proto 0x1234"],
        [*replay, counting(kit, FRAMES)],
        *([*replay, kit.scenario(f"s{at}", text)] for at, text in enumerate(steps.values())),
    )
    what = f"`replay` of {FRAMES:,} cyclic frames, each tested by a `where`"
    ratio = ours / tcpdump
    yield Row(what, f"{ours:.2f} s", f"tcpdump: {tcpdump:.2f} s", f"{ratio:.2f}×", "2×", ratio <= 2)

    tshark = run_time(["tshark", "-nr", short, "-Y", CONTRARY]) / TSHARK_FRAMES
    yield Row(
        "The same, in frames a second",
        f"{FRAMES / ours:,.0f}",
        f"tshark: {1 / tshark:,.0f}",
        f"{tshark * FRAMES / ours:.0f} times as fast",
    )

    for how, seconds in zip(steps, others, strict=True):
        peer = f"tcpdump: {tcpdump:.2f} s"
        yield Row(f"The same frames, {how}", f"{seconds:.2f} s", peer, f"{seconds / tcpdump:.2f}×")

    small, large = peak_mebibytes(kit, FRAMES), peak_mebibytes(kit, 10 * FRAMES)
    yield Row(
        "Memory of the first of these replays",
        f"{small:.1f} MiB",
        f"ten times the frames: {large:.1f} MiB",
        f"{large / small:.2f}×",
        "50 MiB, 1.1×",
        large < 50 and large / small <= 1.1,
    )


def counting(kit: Kit, count: int) -> Path:
    """A scenario that passes only at the last of `count` frames."""
    steps = f"loop_begin [min={count}, max={count}]\nCyclicData(*->*) where {FILTER}\nloop_end"
    return kit.scenario("count", steps)


def recorded() -> list[bytes]:
    file, frames, at = RECORDING.read_bytes(), [], FILE_HEADER
    while at < len(file):
        start = at + RECORD_HEADER.size
        at = start + RECORD_HEADER.unpack_from(file, at)[2]
        frames.append(file[start:at])
    return frames


def cyclic_capture(count: int) -> Iterator[bytes]:
    """The recording's cyclic frames over and over, as pieces of a pcap file."""
    frames = [frame for frame in recorded() if CYCLIC.match(frame)]
    yield RECORDING.read_bytes()[:FILE_HEADER]
    ticks = range(0, 1_000_000, 1_000_000 // FRAMES_PER_SECOND)
    after_seconds = [
        struct.pack("<III", tick, len(frame), len(frame)) + frame
        for tick, frame in zip(ticks, itertools.cycle(frames))
    ]
    for second in range(count // FRAMES_PER_SECOND):
        yield struct.pack("<I", second).join([b"", *after_seconds])


def peak_mebibytes(kit: Kit, count: int) -> float:
    """Feeds the frames through a pipe, and looks at the process just before the last ones."""
    command: list[str | Path] = [kit.petriwire, "replay", "-", counting(kit, count)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
        assert process.stdin
        pieces = cyclic_capture(count)
        process.stdin.writelines(itertools.islice(pieces, count // FRAMES_PER_SECOND))
        status = Path(f"/proc/{process.pid}/status").read_text()
        process.stdin.writelines(pieces)
    if process.returncode != 0:
        sys.exit("the replay from a pipe did not pass")
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024
