"""The test rig: two veth pairs in network namespaces, forwarders to join them, and a probe."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from harness import PROJECT, Command, Harness, require_programs

TOOLS = PROJECT / "bench/tools"
NAME = f"bench{os.getpid()}"
ProbeResult = dict[str, float]

# An action that is enabled, but never matches the probe's frames.
IDLE_ACTION = "ConnectReq(*->*): erase"
MODIFY_ACTION = "CyclicData(*->*): modify pn_rt.transfer_status = 1"


def in_namespace(namespace: str, command: Command) -> Command:
    return ["ip", "netns", "exec", f"{NAME}-{namespace}", *command]


@contextmanager
def rig(harness: Harness) -> Iterator[None]:
    if os.geteuid() != 0:
        sys.exit("this benchmark needs root, to make network namespaces")
    require_programs("cc", "ip")
    for tool in ["barebridge", "wireprobe"]:
        subprocess.run(["cc", "-O2", "-o", harness.scratch / tool, TOOLS / f"{tool}.c"], check=True)
    subprocess.run([TOOLS / "rig.sh", "up", NAME], check=True)
    try:
        yield
    finally:
        subprocess.run([TOOLS / "rig.sh", "down", NAME], check=True)


def probe(harness: Harness, count: int, interval_us: float) -> ProbeResult:
    command: Command = [
        harness.scratch / "wireprobe",
        "left0",
        "right0",
        str(count),
        str(interval_us),
    ]
    probed: ProbeResult = json.loads(subprocess.check_output(in_namespace("ends", command)))
    return probed


@contextmanager
def kernel_bridge() -> Iterator[None]:
    script = """ip link add br0 up type bridge mcast_snooping 0
        ip link set left1 master br0; ip link set right1 master br0
        until [ $(bridge link | grep -c forwarding) = 2 ]; do sleep 0.02; done"""
    subprocess.run(in_namespace("mid", ["sh", "-ec", script]), check=True)
    try:
        yield
    finally:
        subprocess.run(in_namespace("mid", ["ip", "link", "del", "br0"]), check=True)


@contextmanager
def other_forwarder(command: Command) -> Iterator[None]:
    """Runs a baseline forwarder. It does not report when it is ready, so this waits briefly."""
    null = subprocess.DEVNULL
    with subprocess.Popen(in_namespace("mid", command), stdout=null, stderr=null) as process:
        try:
            time.sleep(0.3)
            yield
        finally:
            process.kill()


class Bridge:
    """`petriwire bridge` with one scenario. Afterwards, `result` is that test's JSON."""

    def __init__(self, harness: Harness, steps: str, backend: str = "kernel") -> None:
        scenario = harness.write_scenario("live", steps)
        self.command: list[str | Path] = [harness.petriwire, "bridge", "left1", "right1", scenario]
        self.command += ["--json", "--backend", backend]
        self.result: dict[str, Any] = {}

    def __enter__(self) -> Self:
        pipe = subprocess.PIPE
        command = in_namespace("mid", self.command)
        self.process = subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True)
        log = ""
        for line in self.process.stderr or []:
            if line.startswith("ready"):
                return self
            log += line
        sys.exit(f"the bridge did not start:\n{log}")

    def __exit__(self, *_: object) -> None:
        self.process.terminate()
        self.result = json.loads(self.process.communicate()[0])["tests"][0]
