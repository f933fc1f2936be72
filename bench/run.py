#!/usr/bin/env python3
"""Measures petriwire against baselines, and prints the table of docs/performance.md.

Each file in benchmarks/ is one benchmark: it has a function `run(harness)` that yields rows.
The exit status is 1 if a row misses its limit.
"""

import argparse
import importlib
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from harness import PROJECT, Harness

NAMES = sorted(path.stem for path in (PROJECT / "bench/benchmarks").glob("[a-z]*.py"))


def build() -> Path:
    subprocess.run(["cargo", "build", "--release", "-p", "petriwire"], cwd=PROJECT, check=True)
    return PROJECT / "target/release/petriwire"


def measure(name: str, petriwire: Path, rounds: int) -> bool:
    all_met = True
    with tempfile.TemporaryDirectory() as scratch:
        harness = Harness(petriwire, Path(scratch), rounds)
        for row in importlib.import_module(f"benchmarks.{name}").run(harness):
            print(row, flush=True)
            all_met &= row.is_met is not False
    return all_met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}")
    parser.add_argument("--petriwire", type=Path, help="the binary; by default it is built")
    parser.add_argument("--rounds", type=int, default=5, help="rounds per median")
    args = parser.parse_args()
    if unknown := set(args.names) - set(NAMES):
        parser.error(f"there is no benchmark named {min(unknown)}")

    petriwire = (args.petriwire or build()).resolve()
    all_met = True
    print("| what | petriwire | baseline | result | limit | met |")
    print("|---|---|---|---|---|---|", flush=True)
    for name in args.names or NAMES:
        # One process per benchmark, because a child inherits its parent's peak memory figure.
        with ProcessPoolExecutor(1) as pool:
            all_met &= pool.submit(measure, name, petriwire, args.rounds).result()
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
