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

from harness import PROJECT, Harness, Row

SNAKES = "snakes==0.9.33"
# The contest's results.
STATES, MOVES = 2_546_432, 24_460_016
PROPERTY = "AG EF P1 == 5"


def run(harness: Harness) -> Iterator[Row]:
    if not (corpus := os.environ.get("PETRIWIRE_CORPUS")):
        sys.exit("this benchmark needs PETRIWIRE_CORPUS, a folder with pnml/Kanban-PT-00005.pnml")
    kanban = Path(corpus, "pnml/Kanban-PT-00005.pnml")
    smaller = harness.scratch / "two_cards.pnml"
    smaller.write_text(re.sub(r"<text>5</text>", "<text>2</text>", kanban.read_text()))
    python = install_snakes(harness)

    ours, theirs, mebibytes = [], [], 0.0
    for _ in range(harness.rounds):
        net, seconds, peak = verify(harness, kanban)
        if (net["states"], net["moves"], net["deadlock"]) != (STATES, MOVES, False):
            sys.exit(f"this is not the contest's result: {net}")
        ours.append(STATES / seconds)
        mebibytes = max(mebibytes, peak)
        printed = subprocess.check_output(
            [python, PROJECT / "bench/tools/snakes_states.py", smaller]
        )
        states, seconds = map(float, printed.split())
        if states != verify(harness, smaller)[0]["states"]:
            sys.exit(f"SNAKES found {states:.0f} states in the smaller net, but petriwire did not")
        theirs.append(states / seconds)

    rate, baseline = statistics.median(ours), statistics.median(theirs)
    yield Row(
        f"`verify` of Kanban-PT-00005 ({STATES:,} states), in states per second",
        f"{rate:,.0f}",
        f"SNAKES, with 2 cards instead of 5: {baseline:,.0f}",
        f"{rate / baseline:,.0f} times as fast",
        "100 times",
        rate >= 100 * baseline,
    )
    yield Row("Memory of that run", f"{mebibytes:.0f} MiB", "", "", "200 MiB", mebibytes < 200)
    peak = verify(harness, kanban, "--ctl", PROPERTY)[2]
    yield Row(f"The same with `{PROPERTY}`", f"{peak:.0f} MiB", "", "", "200 MiB", peak < 200)


def install_snakes(harness: Harness) -> Path:
    venv = harness.scratch / "venv"
    subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    subprocess.run([venv / "bin/pip", "-q", "install", SNAKES], check=True, stdout=sys.stderr)
    return venv / "bin/python"


def verify(harness: Harness, net: Path, *flags: str) -> tuple[dict[str, Any], float, float]:
    """Runs `verify`. Returns the net's JSON result, the wall time, and the peak memory in MiB."""
    command: list[str | Path] = [harness.petriwire, "verify", "--json", net, *flags]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"`verify {net}` failed")
    return json.loads(printed)["nets"][0], time.perf_counter() - start, usage.ru_maxrss / 1024
