"""A full line of the smallest frames, and a bridge that is frozen under traffic."""

import signal
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from cable import ARMED, REWRITE, Bridge, Probed, kernel_bridge, probe, rig
from kit import Kit, Row

FLOOD = 300_000
# 64 bytes, preamble and gap at 100 Mbit/s.
LINE_RATE_US = 6.72
FROZEN_SECONDS = 0.5


def run(kit: Kit) -> Iterator[Row]:
    with rig(kit):
        with kernel_bridge():
            peer = probe(kit, FLOOD, LINE_RATE_US)
        yield flood(kit, "watched", "CyclicData(*->*)", peer)
        yield flood(kit, "rewritten", REWRITE, peer)
        yield frozen(kit)


def faults(probed: Probed) -> int:
    return int(probed["lost"] + probed["reordered"] + probed["duplicated"])


def flood(kit: Kit, how: str, step: str, peer: Probed) -> Row:
    # One frame too many or too few fails it.
    steps = f"loop_begin [min={FLOOD}, max={FLOOD}]\n{step}\nloop_end\n"
    steps += "neg_begin [for=10ms]\nCyclicData(*->*)\nneg_end"
    with Bridge(kit, steps) as bridge:
        probed = probe(kit, FLOOD, LINE_RATE_US)
        time.sleep(0.2)
    verdict = bridge.result["verdict"]
    return Row(
        f"{FLOOD:,} smallest frames at 100 Mbit/s, {how} and counted by a loop",
        f"{probed['per_second']:,.0f} a second",
        f"kernel bridge: {peer['per_second']:,.0f} a second",
        f"{faults(probed)} lost or reordered, {verdict}",
        "0, pass",
        faults(probed) == 0 and verdict == "pass",
    )


def frozen(kit: Kit) -> Row:
    with kernel_bridge():
        peer = probe(kit, 4000, 250)
    with Bridge(kit, ARMED) as bridge, ThreadPoolExecutor() as pool:
        probing = pool.submit(probe, kit, 4000, 250)
        time.sleep(0.35)
        bridge.process.send_signal(signal.SIGSTOP)
        time.sleep(FROZEN_SECONDS)
        bridge.process.send_signal(signal.SIGCONT)
        probed = probing.result()
    # Half of the frames meet the frozen process, so the 99th percentile would show it.
    ratio = probed["p99_us"] / peer["p99_us"]
    return Row(
        f"Untouched frames, the process frozen for {FROZEN_SECONDS * 1000:.0f} ms: p99, worst",
        f"{probed['p99_us']:.1f}, {probed['max_us']:.0f} µs",
        f"kernel bridge: {peer['p99_us']:.1f}, {peer['max_us']:.0f} µs",
        f"{faults(probed)} lost or reordered, p99 {ratio:.2f}×",
        "0, 2×",
        faults(probed) == 0 and ratio <= 2,
    )
