"""Time and memory of `diagnose`: on a large plant, and with many rules."""

import re
import struct
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.replay import FILE_HEADER, RECORD_HEADER, RECORDING, recorded
from kit import Kit, Row, need

DEVICES = 256
FRAMES = 2_000_000
RULES = 1000
CYCLE_MICROS = 32_000
COUNTER_STEP = 1024
# In the recording: from the second Identify to ApplicationReady, then one frame each way.
START_UP = slice(4, 17)
CYCLIC = slice(17, 19)
DEVICE_MAC = bytes([2, 0, 0, 0, 0, 2])
DEVICE_IP = bytes([192, 0, 2, 2])


def run(kit: Kit) -> Iterator[Row]:
    need("tcpdump")
    capture = kit.scratch / "plant.pcap"
    capture.write_bytes(b"".join(plant(FRAMES)))
    ours, tcpdump = kit.seconds(
        [kit.petriwire, "diagnose", capture], ["tcpdump", "-nr", capture, "ether proto 0x1234"]
    )
    what = f"`diagnose` of a plant of {DEVICES} devices, {FRAMES:,} frames"
    ratio = ours / tcpdump
    yield Row(what, f"{ours:.2f} s", f"tcpdump: {tcpdump:.2f} s", f"{ratio:.2f}×", "5×", ratio <= 5)

    small, large = peak_mebibytes(kit, FRAMES // 2), peak_mebibytes(kit, 5 * FRAMES)
    yield Row(
        "Memory of that diagnosis, on half the frames",
        f"{small:.1f} MiB",
        f"ten times as many: {large:.1f} MiB",
        f"{large / small:.2f}×",
        "1.1×",
        large / small <= 1.1,
    )

    many, one = kit.seconds(many_rules(kit, RULES), many_rules(kit, 1))
    what = f"`diagnose` with {RULES:,} rules on distinct messages; each frame fires a step"
    yield Row(
        what, f"{many:.2f} s", f"one rule: {one:.2f} s", f"{many / one:.2f}×", "2×", many <= 2 * one
    )


def record(micros: int, frame: bytes) -> bytes:
    return RECORD_HEADER.pack(*divmod(micros, 1_000_000), len(frame), len(frame)) + frame


def of_device(frame: bytes, device: int, connection: bytes) -> bytes:
    """The frame with another device's addresses, name, activities and connection."""
    number = device.to_bytes(2, "big")
    frame = frame.replace(DEVICE_MAC, b"\x02\0\0\x01" + number)
    frame = frame.replace(DEVICE_IP, b"\xc6\x12" + number).replace(b"dev1", b"d%03d" % device)
    if frame[12:14] != b"\x08\0":
        return frame
    edited = bytearray(frame.replace(connection, connection[:-2] + number))
    edited[96:98], edited[40:42], edited[24:26] = number, b"\0\0", b"\0\0"
    checksum = -sum(struct.unpack_from(">10H", edited, 14)) % 0xFFFF
    edited[24:26] = checksum.to_bytes(2, "big")
    return bytes(edited)


def plant(count: int) -> Iterator[bytes]:
    """Four devices start up in each cycle. Each has a counter in its data, in both directions."""
    frames = recorded()
    connection = frames[8][150:166]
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
        pieces = [record(start + at, head + value + tail + status) for at, head, tail in running]
        for device in range(4 * cycle, min(4 * cycle + 4, DEVICES)):
            own = [of_device(frame, device, connection) for frame in frames[START_UP]]
            pieces += [record(start + device * slot, frame) for frame in own]
            for half, frame in enumerate(frames[CYCLIC]):
                cyclic = of_device(frame, device, connection)
                running.append((device * slot + half * slot // 2, cyclic[:40], cyclic[41:-4]))
        yield b"".join(pieces[:count])
        cycle, count = cycle + 1, count - len(pieces)


def many_rules(kit: Kit, rules: int) -> list[str | Path]:
    """Each rule wants an answer to a datagram on a port of its own. The ports take turns."""
    text = "".join(
        f"rule_begin answered_{port}\n"
        f"udp(Client->Server) where udp.dstport == {port} as call\n"
        f"udp(Server->Client) where udp.srcport == {port} && ip.id == call.ip.id [within=1s]\n"
        "rule_end\n"
        for port in range(2000, 2000 + rules)
    )
    client, server = bytes([2, 0, 0, 0, 0, 1]), DEVICE_MAC
    pieces = [RECORDING.read_bytes()[:FILE_HEADER]]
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
            pieces.append(record(100 * call + at, frame))
    capture = kit.scratch / f"calls_{rules}.pcap"
    capture.write_bytes(b"".join(pieces))
    file = kit.scenario(f"rules_{rules}", f"participant Client, Server\n{text}")
    return [kit.petriwire, "diagnose", "--no-builtin", capture, file]


def peak_mebibytes(kit: Kit, count: int) -> float:
    """Feeds the frames through a pipe, and looks at the process before it closes."""
    command: list[str | Path] = [kit.petriwire, "diagnose", "-"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdin
        process.stdin.writelines(plant(count))
        status = Path(f"/proc/{process.pid}/status").read_text()
        report = process.communicate()[0].decode()
    if "no findings" not in report or len(re.findall(r"\btp +d\d{3} +32ms", report)) != DEVICES:
        sys.exit(f"the plant was not seen as {DEVICES} healthy connections:\n{report}")
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024
