"""A cut cable in network namespaces, things to put into the cut, and a probe."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from kit import PROJECT, Command, Kit, need

TOOLS = PROJECT / "bench/tools"
NAME = f"bench{os.getpid()}"
Probed = dict[str, float]

ARMED = "ConnectReq(*->*): erase"
REWRITE = "CyclicData(*->*): modify pn_rt.transfer_status = 1"


def inside(namespace: str, command: Command) -> Command:
    return ["ip", "netns", "exec", f"{NAME}-{namespace}", *command]


@contextmanager
def rig(kit: Kit) -> Iterator[None]:
    if os.geteuid() != 0:
        sys.exit("this benchmark needs root, to make network namespaces")
    need("cc", "ip")
    for tool in ["barebridge", "wireprobe"]:
        subprocess.run(["cc", "-O2", "-o", kit.scratch / tool, TOOLS / f"{tool}.c"], check=True)
    subprocess.run([TOOLS / "rig.sh", "up", NAME], check=True)
    try:
        yield
    finally:
        subprocess.run([TOOLS / "rig.sh", "down", NAME], check=True)


def probe(kit: Kit, count: int, interval_us: float) -> Probed:
    command: Command = [kit.scratch / "wireprobe", "left0", "right0", str(count), str(interval_us)]
    probed: Probed = json.loads(subprocess.check_output(inside("ends", command)))
    return probed


@contextmanager
def kernel_bridge() -> Iterator[None]:
    script = """ip link add br0 up type bridge mcast_snooping 0
        ip link set left1 master br0; ip link set right1 master br0
        until [ $(bridge link | grep -c forwarding) = 2 ]; do sleep 0.02; done"""
    subprocess.run(inside("mid", ["sh", "-ec", script]), check=True)
    try:
        yield
    finally:
        subprocess.run(inside("mid", ["ip", "link", "del", "br0"]), check=True)


@contextmanager
def peer(command: Command) -> Iterator[None]:
    """Runs another forwarder, which does not say when it is ready."""
    null = subprocess.DEVNULL
    with subprocess.Popen(inside("mid", command), stdout=null, stderr=null) as process:
        try:
            time.sleep(0.3)
            yield
        finally:
            process.kill()


class Bridge:
    """`petriwire bridge` with one scenario. Afterwards, `result` is that test's JSON."""

    def __init__(self, kit: Kit, steps: str, backend: str = "kernel") -> None:
        scenario = kit.scenario("live", steps)
        self.command: list[str | Path] = [kit.petriwire, "bridge", "left1", "right1", scenario]
        self.command += ["--json", "--backend", backend]
        self.result: dict[str, Any] = {}

    def __enter__(self) -> Self:
        pipe = subprocess.PIPE
        command = inside("mid", self.command)
        self.process = subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True)
        said = ""
        for line in self.process.stderr or []:
            if line.startswith("ready"):
                return self
            said += line
        sys.exit(f"the bridge did not start:\n{said}")

    def __exit__(self, *_: object) -> None:
        self.process.terminate()
        self.result = json.loads(self.process.communicate()[0])["tests"][0]
