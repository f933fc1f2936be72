"""One-way delay of a cyclic frame every 250 µs, beside other forwarders."""

import statistics
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager

from cable import ARMED, REWRITE, Bridge, Probed, kernel_bridge, peer, probe, rig
from kit import Kit, Row, need

FRAMES = 4000
INTERVAL_US = 250
UNTOUCHED = "Delay of untouched frames, an action armed"
REWRITTEN = "Delay of frames that are all rewritten"
BY_SOCKETS = "Delay with `--backend packet`"
# Ours, the peer, and the limits of the median and of the 99th percentile.
COMPARISONS = [
    (UNTOUCHED, "kernel bridge", (1.2, 2.0)),
    (REWRITTEN, "barebridge spin", (1.5, 2.0)),
    (BY_SOCKETS, "tcpbridge", None),
]


def run(kit: Kit) -> Iterator[Row]:
    need("tcpbridge")
    bare = kit.scratch / "barebridge"
    forwarders: dict[str, Callable[[], AbstractContextManager[object]]] = {
        "kernel bridge": kernel_bridge,
        UNTOUCHED: lambda: Bridge(kit, ARMED),
        "barebridge spin": lambda: peer([bare, "left1", "right1", "60", "spin"]),
        REWRITTEN: lambda: Bridge(kit, f"loop_begin\n{REWRITE}\nloop_end"),
        "tcpbridge": lambda: peer(["tcpbridge", "-i", "left1", "-I", "right1"]),
        BY_SOCKETS: lambda: Bridge(kit, ARMED, "packet"),
    }
    rounds: dict[str, list[Probed]] = {name: [] for name in forwarders}
    with rig(kit):
        for _ in range(kit.rounds):
            for name, forwarder in forwarders.items():
                with forwarder():
                    rounds[name].append(probe(kit, FRAMES, INTERVAL_US))

    for ours, theirs, limits in COMPARISONS:
        (p50, p99), (peer_p50, peer_p99) = delays(rounds[ours]), delays(rounds[theirs])
        ratios = (p50 / peer_p50, p99 / peer_p99)
        row = Row(
            f"{ours}: median, p99",
            f"{p50:.1f}, {p99:.1f} µs",
            f"{theirs}: {peer_p50:.1f}, {peer_p99:.1f} µs",
            f"{ratios[0]:.2f}×, {ratios[1]:.2f}×",
        )
        if limits:
            altered = FRAMES if ours == REWRITTEN else 0
            is_sound = all((r["lost"], r["altered"]) == (0, altered) for r in rounds[ours])
            row.limit = f"{limits[0]:g}×, {limits[1]:g}×"
            row.holds = is_sound and ratios[0] <= limits[0] and ratios[1] <= limits[1]
        yield row


def delays(rounds: list[Probed]) -> list[float]:
    return [statistics.median(probed[key] for probed in rounds) for key in ["p50_us", "p99_us"]]
