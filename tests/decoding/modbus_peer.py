"""A Modbus/TCP server or client from pymodbus.

modbus_peer.py server ADDRESS   holds 100, 101, ... in its registers
modbus_peer.py client ADDRESS   prints three registers twice, then tries every usual function
"""

import asyncio
import sys

from pymodbus.client import ModbusTcpClient
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice


async def serve(address: str) -> None:
    registers = SimData(0, values=list(range(100, 200)), datatype=DataType.REGISTERS)
    server = ModbusTcpServer(SimDevice(1, [registers]), address=(address, 502))
    await server.serve_forever(background=True)
    print("listening", flush=True)
    await server.serving


def ask(address: str) -> None:
    with ModbusTcpClient(address, timeout=30, retries=0) as client:
        for _ in range(2):
            print(client.read_holding_registers(10, count=3).registers)
        client.read_input_registers(20, count=2)
        client.write_register(4, 4711)
        client.write_registers(5, [1, 2, 3])
        client.mask_write_register(address=4, and_mask=0x00FF, or_mask=0x1200)
        client.readwrite_registers(read_address=4, read_count=2, write_address=8, values=[9])
        client.write_coil(3, value=True)
        client.write_coils(16, [True, False, True])
        client.read_coils(14, count=11)
        client.read_discrete_inputs(0, count=4)
        print("refused with", client.read_holding_registers(5000, count=1).exception_code)


if __name__ == "__main__":
    if sys.argv[1] == "server":
        asyncio.run(serve(sys.argv[2]))
    else:
        ask(sys.argv[2])
