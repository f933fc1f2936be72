"""One-way delay of a cyclic frame every 250 µs, compared with other forwarders."""

import statistics
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager

from harness import Harness, Row, require_programs
from rig import (
    IDLE_ACTION,
    MODIFY_ACTION,
    Bridge,
    ProbeResult,
    kernel_bridge,
    other_forwarder,
    probe,
    rig,
)

FRAMES = 4000
INTERVAL_US = 250
UNTOUCHED = "Delay of untouched frames, with an action enabled"
MODIFIED = "Delay of frames that are all modified"
PACKET_BACKEND = "Delay with `--backend packet`"
# petriwire's setup, its baseline, and the ratio limits for the median and the 99th percentile.
COMPARISONS = [
    (UNTOUCHED, "kernel bridge", (1.2, 2.0)),
    (MODIFIED, "barebridge spin", (1.5, 2.0)),
    (PACKET_BACKEND, "tcpbridge", None),
]


def run(harness: Harness) -> Iterator[Row]:
    require_programs("tcpbridge")
    bare = harness.scratch / "barebridge"
    forwarders: dict[str, Callable[[], AbstractContextManager[object]]] = {
        "kernel bridge": kernel_bridge,
        UNTOUCHED: lambda: Bridge(harness, IDLE_ACTION),
        "barebridge spin": lambda: other_forwarder([bare, "left1", "right1", "60", "spin"]),
        MODIFIED: lambda: Bridge(harness, f"loop_begin\n{MODIFY_ACTION}\nloop_end"),
        "tcpbridge": lambda: other_forwarder(["tcpbridge", "-i", "left1", "-I", "right1"]),
        PACKET_BACKEND: lambda: Bridge(harness, IDLE_ACTION, "packet"),
    }
    rounds: dict[str, list[ProbeResult]] = {name: [] for name in forwarders}
    with rig(harness):
        for _ in range(harness.rounds):
            for name, forwarder in forwarders.items():
                with forwarder():
                    rounds[name].append(probe(harness, FRAMES, INTERVAL_US))

    for ours, theirs, limits in COMPARISONS:
        (p50, p99), (baseline_p50, baseline_p99) = (
            median_delays(rounds[ours]),
            median_delays(rounds[theirs]),
        )
        ratios = (p50 / baseline_p50, p99 / baseline_p99)
        row = Row(
            f"{ours}: median, p99",
            f"{p50:.1f}, {p99:.1f} µs",
            f"{theirs}: {baseline_p50:.1f}, {baseline_p99:.1f} µs",
            f"{ratios[0]:.2f}×, {ratios[1]:.2f}×",
        )
        if limits:
            altered = FRAMES if ours == MODIFIED else 0
            is_intact = all((r["lost"], r["altered"]) == (0, altered) for r in rounds[ours])
            row.limit = f"{limits[0]:g}×, {limits[1]:g}×"
            row.is_met = is_intact and ratios[0] <= limits[0] and ratios[1] <= limits[1]
        yield row


def median_delays(rounds: list[ProbeResult]) -> list[float]:
    return [statistics.median(probed[key] for probed in rounds) for key in ["p50_us", "p99_us"]]
