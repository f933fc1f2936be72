#!/usr/bin/env python3
"""Measures petriwire beside its peers, and prints the table of docs/performance.md.

Each file in benchmarks/ is one benchmark: it has a function `run(kit)` that yields rows.
The exit status is 1 if a row misses its limit.
"""

import argparse
import importlib
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from kit import PROJECT, Kit

NAMES = sorted(path.stem for path in (PROJECT / "bench/benchmarks").glob("[a-z]*.py"))


def build() -> Path:
    subprocess.run(["cargo", "build", "--release", "-p", "petriwire"], cwd=PROJECT, check=True)
    return PROJECT / "target/release/petriwire"


def measure(name: str, petriwire: Path, rounds: int) -> bool:
    all_hold = True
    with tempfile.TemporaryDirectory() as scratch:
        kit = Kit(petriwire, Path(scratch), rounds)
        for row in importlib.import_module(f"benchmarks.{name}").run(kit):
            print(row, flush=True)
            all_hold &= row.holds is not False
    return all_hold


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}")
    parser.add_argument("--petriwire", type=Path, help="the binary; by default it is built")
    parser.add_argument("--rounds", type=int, default=5, help="a figure is the median of these")
    args = parser.parse_args()
    if unknown := set(args.names) - set(NAMES):
        parser.error(f"there is no benchmark named {min(unknown)}")

    petriwire = (args.petriwire or build()).resolve()
    all_hold = True
    print("| what | petriwire | beside | result | limit | holds |")
    print("|---|---|---|---|---|---|", flush=True)
    for name in args.names or NAMES:
        # A process each, as a child's peak memory is never below that of its parent.
        with ProcessPoolExecutor(1) as apart:
            all_hold &= apart.submit(measure, name, petriwire, args.rounds).result()
    return 0 if all_hold else 1


if __name__ == "__main__":
    sys.exit(main())
