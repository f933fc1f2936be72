"""What every benchmark is given, and what it gives back."""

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
    """One line of the table. A row without a limit only informs."""

    what: str
    ours: str
    peer: str
    result: str
    limit: str = ""
    holds: bool | None = None

    def __str__(self) -> str:
        holds = {None: "", True: "yes", False: "**no**"}[self.holds]
        cells = f"{self.what} | {self.ours} | {self.peer} | {self.result} | {self.limit} | {holds}"
        return f"| {cells} |"


@dataclass
class Kit:
    petriwire: Path
    scratch: Path
    rounds: int

    def scenario(self, name: str, steps: str) -> Path:
        path = self.scratch / f"{name}.seq"
        path.write_text(f"#import profinet\n{steps}\n")
        return path

    def seconds(self, *commands: Command) -> list[float]:
        """The median wall time of each command, run by turns. Each must succeed."""
        rounds = [[run_time(command) for command in commands] for _ in range(self.rounds)]
        return [statistics.median(times) for times in zip(*rounds, strict=True)]


def run_time(command: Command) -> float:
    start = time.perf_counter()
    ran = subprocess.run(command, capture_output=True, text=True, check=False)
    if ran.returncode != 0:
        sys.exit(f"{command[0]} ended with status {ran.returncode}:\n{ran.stdout}{ran.stderr}")
    return time.perf_counter() - start


def need(*programs: str) -> None:
    if missing := [program for program in programs if not shutil.which(program)]:
        sys.exit(f"this benchmark needs {', '.join(missing)}")
