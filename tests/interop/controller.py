"""Makes profinet-py the controller of the echo device, until standard input ends.

It sends the word 1234 and prints each word that comes back. profinet-py is a library that retries
nothing, so this script starts over when a start-up fails. It is GPL, and so stays a separate process.
"""

import argparse
import socket
import struct
import sys
import threading
from contextlib import ExitStack

from profinet import dcp, rpc
from profinet.cyclic import CyclicController
from profinet.exceptions import ProfinetError
from profinet.rt import build_iocr_configs
from profinet.util import ethernet_socket, get_mac, s2mac

NAME, IP, MAC = "dev1", "192.0.2.2", "02:00:00:00:00:02"
SEND_CLOCK = 32
TIMEOUT_S = 2
SLOTS = [rpc.IOSlot(0, subslot, 0, 0, 1, subslot) for subslot in (1, 0x8000, 0x8001)] + [
    rpc.IOSlot(1, 1, 2, 0, 0x101, 1),
    rpc.IOSlot(2, 1, 0, 2, 0x102, 1),
]


class Connection(rpc.RPCCon):
    def _build_iocr_block(self, iocr_type: int, iocr_reference: int, setup: rpc.IOCRSetup) -> bytes:
        """The pnio device takes only RT_CLASS_2 frame IDs."""
        block = bytearray(super()._build_iocr_block(iocr_type, iocr_reference, setup))
        struct.pack_into(">I", block, 12, 2)
        if iocr_type == 1:
            struct.pack_into(">H", block, 18, 0x8000)
        return bytes(block)


def start_up(args: argparse.Namespace, port: socket.socket, undo: ExitStack) -> CyclicController:
    own_mac = get_mac(args.interface)
    timing = (SEND_CLOCK, args.cycle_ms, args.data_hold_factor)
    device = rpc.get_station_info(port, own_mac, NAME, timeout_sec=TIMEOUT_S)
    connection = Connection(device, timeout=TIMEOUT_S)
    undo.callback(connection.close)
    setup = rpc.IOCRSetup(SLOTS, *timing, args.data_hold_factor)
    answer = connection.connect(own_mac, iocr_setup=setup)
    assert answer is not None
    alarms = connection.create_alarm_listener(args.interface)
    assert alarms is not None
    alarms.add_callback(lambda _: print("alarm", flush=True))
    layouts = build_iocr_configs(SLOTS, answer.input_frame_id, answer.output_frame_id, *timing)
    cyclic = CyclicController(args.interface, own_mac, s2mac(device.mac), *layouts)
    alarms.start()
    undo.callback(alarms.stop)
    cyclic.start()
    undo.callback(cyclic.stop)
    undo.callback(connection.disconnect)  # before the outputs stop, or the device's watchdog trips
    cyclic.set_output_data(2, 1, b"\x12\x34")
    connection.write(0, 1, 1, 123, bytes(4))
    connection.prm_end()
    connection.application_ready(timeout=5)
    return cyclic


def print_echoes(cyclic: CyclicController, done: threading.Event) -> None:
    last = None
    while not done.wait(0.01):
        word = cyclic.get_input_data(1, 1)
        if word and word != last:
            print("echo", word.hex(), flush=True)
            last = word


def await_end_of_input(done: threading.Event) -> None:
    sys.stdin.read()
    done.set()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("interface")
    parser.add_argument("--cycle-ms", type=int, default=32)
    parser.add_argument("--data-hold-factor", type=int, default=32)
    parser.add_argument("--set-ip", action="store_true", help="first give the device its address")
    parser.add_argument("--duration", type=float, help="release after running for so many seconds")
    args = parser.parse_args()
    done = threading.Event()
    threading.Thread(target=await_end_of_input, args=[done], daemon=True).start()

    print("ready", file=sys.stderr, flush=True)
    port = ethernet_socket(args.interface, 3)
    # pnio accepts only its own address, as the gateway too.
    if args.set_ip and not dcp.set_ip(port, get_mac(args.interface), MAC, IP, "255.255.255.0", IP):
        sys.exit("the device did not take its address")
    while not done.is_set():
        try:
            with ExitStack() as undo:
                cyclic = start_up(args, port, undo)
                print("running", flush=True)
                if args.duration:
                    threading.Timer(args.duration, done.set).start()
                print_echoes(cyclic, done)
        except (ProfinetError, OSError) as error:
            print("starting over:", error, flush=True)
            done.wait(1)


if __name__ == "__main__":
    main()
