"""Time and memory of `diagnose`: on a large plant, and with many rules."""

import re
import struct
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.replay import FILE_HEADER, RECORD_HEADER, RECORDING, recorded_frames
from harness import Harness, Row, require_programs

DEVICES = 256
FRAMES = 2_000_000
RULES = 1000
CYCLE_MICROS = 32_000
COUNTER_STEP = 1024
# In the recording: from the second Identify to ApplicationReady, then one frame per direction.
START_UP = slice(4, 17)
CYCLIC = slice(17, 19)
DEVICE_MAC = bytes([2, 0, 0, 0, 0, 2])
DEVICE_IP = bytes([192, 0, 2, 2])


def run(harness: Harness) -> Iterator[Row]:
    require_programs("tcpdump")
    capture = harness.scratch / "plant.pcap"
    capture.write_bytes(b"".join(plant_capture(FRAMES)))
    ours, tcpdump = harness.median_seconds(
        [harness.petriwire, "diagnose", capture], ["tcpdump", "-nr", capture, "ether proto 0x1234"]
    )
    title = f"`diagnose` of a plant of {DEVICES} devices, {FRAMES:,} frames"
    ratio = ours / tcpdump
    yield Row(
        title, f"{ours:.2f} s", f"tcpdump: {tcpdump:.2f} s", f"{ratio:.2f}×", "5×", ratio <= 5
    )

    small, large = peak_mebibytes(harness, FRAMES // 2), peak_mebibytes(harness, 5 * FRAMES)
    yield Row(
        "Memory of that diagnosis, on half the frames",
        f"{small:.1f} MiB",
        f"ten times as many: {large:.1f} MiB",
        f"{large / small:.2f}×",
        "1.1×",
        large / small <= 1.1,
    )

    many, one = harness.median_seconds(many_rules(harness, RULES), many_rules(harness, 1))
    title = f"`diagnose` with {RULES:,} rules on distinct messages; each frame fires a step"
    yield Row(
        title,
        f"{many:.2f} s",
        f"one rule: {one:.2f} s",
        f"{many / one:.2f}×",
        "2×",
        many <= 2 * one,
    )


def record(micros: int, frame: bytes) -> bytes:
    return RECORD_HEADER.pack(*divmod(micros, 1_000_000), len(frame), len(frame)) + frame


def for_device(frame: bytes, device: int, ar_uuid: bytes) -> bytes:
    """The frame with another device's addresses, name, activity UUID and AR UUID."""
    number = device.to_bytes(2, "big")
    frame = frame.replace(DEVICE_MAC, b"\x02\0\0\x01" + number)
    frame = frame.replace(DEVICE_IP, b"\xc6\x12" + number).replace(b"dev1", b"d%03d" % device)
    if frame[12:14] != b"\x08\0":
        return frame
    edited = bytearray(frame.replace(ar_uuid, ar_uuid[:-2] + number))
    edited[96:98], edited[40:42], edited[24:26] = number, b"\0\0", b"\0\0"
    checksum = -sum(struct.unpack_from(">10H", edited, 14)) % 0xFFFF
    edited[24:26] = checksum.to_bytes(2, "big")
    return bytes(edited)


def plant_capture(count: int) -> Iterator[bytes]:
    """Four devices start up in each cycle. Each has a counter in its data, in both directions."""
    frames = recorded_frames()
    ar_uuid = frames[8][150:166]
    slot = CYCLE_MICROS // DEVICES
    running: list[tuple[int, bytes, bytes]] = []
    yield RECORDING.read_bytes()[:FILE_HEADER]
    cycle = 0
    while count > 0:
        start, status = (
            cycle * CYCLE_MICROS,
            struct.pack(">HBB", cycle * COUNTER_STEP % 65536, 0x35, 0),
        )
        value = bytes([cycle % 256])
        chunks = [record(start + at, head + value + tail + status) for at, head, tail in running]
        for device in range(4 * cycle, min(4 * cycle + 4, DEVICES)):
            own = [for_device(frame, device, ar_uuid) for frame in frames[START_UP]]
            chunks += [record(start + device * slot, frame) for frame in own]
            for half, frame in enumerate(frames[CYCLIC]):
                cyclic = for_device(frame, device, ar_uuid)
                running.append((device * slot + half * slot // 2, cyclic[:40], cyclic[41:-4]))
        yield b"".join(chunks[:count])
        cycle, count = cycle + 1, count - len(chunks)


def many_rules(harness: Harness, rules: int) -> list[str | Path]:
    """Each rule expects an answer to a datagram on its own port. The ports are used in rotation."""
    text = "".join(
        f"rule_begin answered_{port}\n"
        f"udp(Client->Server) where udp.dstport == {port} as call\n"
        f"udp(Server->Client) where udp.srcport == {port} && ip.id == call.ip.id [within=1s]\n"
        "rule_end\n"
        for port in range(2000, 2000 + rules)
    )
    client, server = bytes([2, 0, 0, 0, 0, 1]), DEVICE_MAC
    chunks = [RECORDING.read_bytes()[:FILE_HEADER]]
    for call in range(FRAMES // 4):
        port, serial = 2000 + call % rules, call % 65536
        checksum = -(0x4500 + 28 + serial + 0x4011 + 2 * 0xC000 + 0x0201 + 0x0202) % 0xFFFF
        head = struct.pack(">HHHHHHH", 0x0800, 0x4500, 28, serial, 0, 0x4011, checksum)
        for at, macs, hosts, ports in [
            (0, server + client, (1, 2), (1024, port)),
            (50, client + server, (2, 1), (port, 1024)),
        ]:
            addresses = bytes([192, 0, 2, hosts[0], 192, 0, 2, hosts[1]])
            frame = macs + head + addresses + struct.pack(">HHHH", *ports, 8, 0)
            chunks.append(record(100 * call + at, frame))
    capture = harness.scratch / f"calls_{rules}.pcap"
    capture.write_bytes(b"".join(chunks))
    file = harness.write_scenario(f"rules_{rules}", f"participant Client, Server\n{text}")
    return [harness.petriwire, "diagnose", "--no-builtin", capture, file]


def peak_mebibytes(harness: Harness, count: int) -> float:
    """Feeds the frames through a pipe, and reads the peak memory before the pipe closes."""
    command: list[str | Path] = [harness.petriwire, "diagnose", "-"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdin
        process.stdin.writelines(plant_capture(count))
        status = Path(f"/proc/{process.pid}/status").read_text()
        report = process.communicate()[0].decode()
    if "no findings" not in report or len(re.findall(r"\btp +d\d{3} +32ms", report)) != DEVICES:
        sys.exit(f"the plant was not seen as {DEVICES} healthy connections:\n{report}")
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024
