"""Minimum-size frames at line rate, and forwarding while the bridge process is suspended."""

import signal
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from harness import Harness, Row
from rig import IDLE_ACTION, MODIFY_ACTION, Bridge, ProbeResult, kernel_bridge, probe, rig

FLOOD = 300_000
# The time for 64 bytes, the preamble and the interframe gap at 100 Mbit/s.
LINE_RATE_US = 6.72
PAUSE_SECONDS = 0.5


def run(harness: Harness) -> Iterator[Row]:
    with rig(harness):
        with kernel_bridge():
            baseline = probe(harness, FLOOD, LINE_RATE_US)
        yield flood(harness, "not modified", "CyclicData(*->*)", baseline)
        yield flood(harness, "modified", MODIFY_ACTION, baseline)
        yield suspended(harness)


def bad_frames(probed: ProbeResult) -> int:
    return int(probed["lost"] + probed["reordered"] + probed["duplicated"])


def flood(harness: Harness, how: str, step: str, baseline: ProbeResult) -> Row:
    # One frame too many or too few fails the test.
    steps = f"loop_begin [min={FLOOD}, max={FLOOD}]\n{step}\nloop_end\n"
    steps += "neg_begin [for=10ms]\nCyclicData(*->*)\nneg_end"
    with Bridge(harness, steps) as bridge:
        probed = probe(harness, FLOOD, LINE_RATE_US)
        time.sleep(0.2)
    verdict = bridge.result["verdict"]
    return Row(
        f"{FLOOD:,} minimum-size frames at 100 Mbit/s, {how} and counted by a loop",
        f"{probed['per_second']:,.0f} per second",
        f"kernel bridge: {baseline['per_second']:,.0f} per second",
        f"{bad_frames(probed)} lost or reordered, {verdict}",
        "0, pass",
        bad_frames(probed) == 0 and verdict == "pass",
    )


def suspended(harness: Harness) -> Row:
    with kernel_bridge():
        baseline = probe(harness, 4000, 250)
    with Bridge(harness, IDLE_ACTION) as bridge, ThreadPoolExecutor() as pool:
        probing = pool.submit(probe, harness, 4000, 250)
        time.sleep(0.35)
        bridge.process.send_signal(signal.SIGSTOP)
        time.sleep(PAUSE_SECONDS)
        bridge.process.send_signal(signal.SIGCONT)
        probed = probing.result()
    # Half of the frames arrive during the suspension, so the 99th percentile would show a delay.
    ratio = probed["p99_us"] / baseline["p99_us"]
    return Row(
        f"Untouched frames, process suspended for {PAUSE_SECONDS * 1000:.0f} ms: p99, max",
        f"{probed['p99_us']:.1f}, {probed['max_us']:.0f} µs",
        f"kernel bridge: {baseline['p99_us']:.1f}, {baseline['max_us']:.0f} µs",
        f"{bad_frames(probed)} lost or reordered, p99 {ratio:.2f}×",
        "0, 2×",
        bad_frames(probed) == 0 and ratio <= 2,
    )
