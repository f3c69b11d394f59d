"""Instruments that answer Modbus functions 3, 4, 6 and 16, in RTU or TCP frames."""

import struct
from abc import abstractmethod
from typing import ClassVar

from stressbench.sim.twins.base import Twin

BAD_FUNCTION, BAD_ADDRESS, BAD_VALUE = 1, 2, 3
_MAX_RTU_BYTES = 256
_MAX_READ, _MAX_WRITTEN = 125, 123


class ModbusError(Exception):
    def __init__(self, code: int) -> None:
        super().__init__(code)
        self.code = code


class ModbusTwin(Twin):
    rtu: ClassVar[bool] = True

    @abstractmethod
    def read_registers(self, first: int, count: int) -> list[int]: ...

    @abstractmethod
    def write_registers(self, first: int, words: list[int]) -> None: ...

    def take_message(self, received: bytearray) -> bytes | None:
        """Bytes that are part of no sound frame are dropped, as a pause on the line would drop them."""
        for start in range(len(received)):
            head = received[start : start + _MAX_RTU_BYTES]
            size = _rtu_size(head) if self.rtu else _tcp_size(head)
            if size and size <= len(received) - start:
                frame = bytes(received[start : start + size])
                if not self.rtu or _crc(frame) == 0:
                    del received[: start + size]
                    return frame
            elif size and not self.rtu:
                break
        del received[: -2 * _MAX_RTU_BYTES]
        return None

    def respond(self, message: bytes) -> list[bytes]:
        unit, request = (message[0], message[1:-2]) if self.rtu else (message[6], message[7:])
        if self.rtu and unit != (self.binding.address or 1):
            return []
        try:
            answer = self._execute(request)
        except ModbusError as error:
            answer = bytes([request[0] | 0x80, error.code])
        except struct.error:
            answer = bytes([request[0] | 0x80, BAD_VALUE])
        body = bytes([unit]) + answer
        if self.rtu:
            return [body + struct.pack("<H", _crc(body))]
        return [message[:4] + struct.pack(">H", len(body)) + body]

    def _execute(self, request: bytes) -> bytes:
        function = request[0]
        if function in (3, 4):
            first, count = struct.unpack(">HH", request[1:])
            if not 1 <= count <= _MAX_READ:
                raise ModbusError(BAD_VALUE)
            return struct.pack(f">BB{count}H", function, 2 * count, *self.read_registers(first, count))
        if function == 6:
            register, word = struct.unpack(">HH", request[1:])
            self.write_registers(register, [word])
        elif function == 16:
            first, count, size = struct.unpack(">HHB", request[1:6])
            if not 1 <= count <= _MAX_WRITTEN or size != 2 * count:
                raise ModbusError(BAD_VALUE)
            self.write_registers(first, list(struct.unpack(f">{count}H", request[6:])))
        else:
            raise ModbusError(BAD_FUNCTION)
        return request[:5]


def _rtu_size(head: bytearray) -> int:
    """0 if it is too early to tell. A function of unknown length is taken to end where the bytes do."""
    if len(head) < 4:
        return 0
    if head[1] in (15, 16):
        return 9 + head[6] if len(head) > 6 else 0
    return 8 if 1 <= head[1] <= 6 else len(head) if len(head) <= 16 else 0


def _tcp_size(head: bytearray) -> int:
    return 6 + head[5] if len(head) >= 6 and not any(head[2:5]) and 2 <= head[5] <= 254 else 0


def _crc(data: bytes) -> int:
    """Of a frame with its own CRC at the end, it is 0."""
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
    return crc
