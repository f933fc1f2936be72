"""Time and memory of `verify` on Kanban-PT-00005 of the Model Checking Contest."""

import json
import os
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from kit import PROJECT, Kit, Row

SNAKES = "snakes==0.9.33"
# The contest's answers.
STATES, MOVES = 2_546_432, 24_460_016
PROPERTY = "AG EF P1 == 5"


def run(kit: Kit) -> Iterator[Row]:
    if not (corpus := os.environ.get("PETRIWIRE_CORPUS")):
        sys.exit("this benchmark needs PETRIWIRE_CORPUS, a folder with pnml/Kanban-PT-00005.pnml")
    kanban = Path(corpus, "pnml/Kanban-PT-00005.pnml")
    smaller = kit.scratch / "two_cards.pnml"
    smaller.write_text(re.sub(r"<text>5</text>", "<text>2</text>", kanban.read_text()))
    python = install_snakes(kit)

    ours, theirs, mebibytes = [], [], 0.0
    for _ in range(kit.rounds):
        net, seconds, peak = verify(kit, kanban)
        if (net["states"], net["moves"], net["deadlock"]) != (STATES, MOVES, False):
            sys.exit(f"this is not the contest's answer: {net}")
        ours.append(STATES / seconds)
        mebibytes = max(mebibytes, peak)
        printed = subprocess.check_output(
            [python, PROJECT / "bench/tools/snakes_states.py", smaller]
        )
        states, seconds = map(float, printed.split())
        if states != verify(kit, smaller)[0]["states"]:
            sys.exit(f"SNAKES found {states:.0f} states in the smaller net, and we did not")
        theirs.append(states / seconds)

    rate, peer = statistics.median(ours), statistics.median(theirs)
    yield Row(
        f"`verify` of Kanban-PT-00005 ({STATES:,} states), in states a second",
        f"{rate:,.0f}",
        f"SNAKES, with 2 cards in place of 5: {peer:,.0f}",
        f"{rate / peer:,.0f} times as fast",
        "100 times",
        rate >= 100 * peer,
    )
    yield Row("Memory of that", f"{mebibytes:.0f} MiB", "", "", "200 MiB", mebibytes < 200)
    peak = verify(kit, kanban, "--ctl", PROPERTY)[2]
    yield Row(f"The same with `{PROPERTY}`", f"{peak:.0f} MiB", "", "", "200 MiB", peak < 200)


def install_snakes(kit: Kit) -> Path:
    venv = kit.scratch / "venv"
    subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    subprocess.run([venv / "bin/pip", "-q", "install", SNAKES], check=True, stdout=sys.stderr)
    return venv / "bin/python"


def verify(kit: Kit, net: Path, *flags: str) -> tuple[dict[str, Any], float, float]:
    """What it says of the net, its wall time, and its peak memory in MiB."""
    command: list[str | Path] = [kit.petriwire, "verify", "--json", net, *flags]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"`verify {net}` failed")
    return json.loads(printed)["nets"][0], time.perf_counter() - start, usage.ru_maxrss / 1024
