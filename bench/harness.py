"""Shared benchmark code: settings, timing of commands, and rows of the result table."""

import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent
Command = Sequence[str | Path]


@dataclass
class Row:
    """One row of the result table. A row without a limit is only for information."""

    title: str
    measured: str
    baseline: str
    result: str
    limit: str = ""
    is_met: bool | None = None

    def __str__(self) -> str:
        met = {None: "", True: "yes", False: "**no**"}[self.is_met]
        cells = [self.title, self.measured, self.baseline, self.result, self.limit, met]
        return f"| {' | '.join(cells)} |"


@dataclass
class Harness:
    """The binary to measure, a temporary folder, and the number of rounds per measurement."""

    petriwire: Path
    scratch: Path
    rounds: int

    def write_scenario(self, name: str, steps: str) -> Path:
        path = self.scratch / f"{name}.seq"
        path.write_text(f"#import profinet\n{steps}\n")
        return path

    def median_seconds(self, *commands: Command) -> list[float]:
        """The median wall time of each command, run alternately. Each must succeed."""
        rounds = [[run_time(command) for command in commands] for _ in range(self.rounds)]
        return [statistics.median(times) for times in zip(*rounds, strict=True)]


def run_time(command: Command) -> float:
    start = time.perf_counter()
    ran = subprocess.run(command, capture_output=True, text=True, check=False)
    if ran.returncode != 0:
        sys.exit(f"{command[0]} ended with status {ran.returncode}:\n{ran.stdout}{ran.stderr}")
    return time.perf_counter() - start


def require_programs(*programs: str) -> None:
    if missing := [program for program in programs if not shutil.which(program)]:
        sys.exit(f"this benchmark needs {', '.join(missing)}")
