"""Modbus registers. pymodbus makes and reads the frames, and the link carries them."""

from collections.abc import Sequence

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu import register_message as messages

from stressbench.instruments.chamber.role import STALE_REPLIES, Refused
from stressbench.instruments.link import BadReply, Link

_READ = 3
_ERROR_BIT = 0x80
_REFUSALS = {1: "no such function", 2: "no such register", 3: "the value is out of range"}


class Modbus:
    def __init__(self, link: Link, unit: int, *, rtu: bool) -> None:
        self._link = link
        self._unit = unit
        self._rtu = rtu
        self._framer = (FramerRTU if rtu else FramerSocket)(DecodePDU(False))
        self._transaction = 0

    def read(self, register: int, count: int = 1) -> list[int]:
        return list(self._transact(messages.ReadHoldingRegistersRequest(address=register, count=count)))

    def write(self, register: int, words: Sequence[int]) -> None:
        several = len(words) > 1
        kind = messages.WriteMultipleRegistersRequest if several else messages.WriteSingleRegisterRequest
        self._transact(kind(address=register, registers=list(words)))

    def try_read(self, register: int, count: int = 1) -> list[int] | None:
        """Read while connecting, discarding replies that were left unread. None if it is refused.

        An RTU reply does not say what it answers, so the first read uses a `count` that no other read has.
        """
        request = messages.ReadHoldingRegistersRequest(address=register, count=count)
        self._send(request)
        for _ in range(STALE_REPLIES):
            if self._answers(reply := self._receive(), request):
                return None if reply.isError() else list(reply.registers)
        raise BadReply("it answers other questions than the one asked")

    def _transact(self, request: ModbusPDU) -> Sequence[int]:
        def talk() -> ModbusPDU:
            self._send(request)
            if not self._answers(reply := self._receive(), request):
                raise BadReply("it answers another question than the one asked")
            if reply.isError() and reply.exception_code not in _REFUSALS:  # busy, or behind a gateway
                raise BadReply(f"it answers with Modbus exception {reply.exception_code}")
            return reply

        if (reply := self._link.exchange(talk)).isError():
            action = "read" if request.function_code == _READ else "write"
            why = _REFUSALS[reply.exception_code]
            raise Refused(f"{self._link.label} refused to {action} register {request.address}: {why}.")
        return reply.registers

    def _send(self, request: ModbusPDU) -> None:
        self._transaction = self._framer.next_transaction_id(self._transaction)
        request.dev_id, request.transaction_id = self._unit, self._transaction
        self._link.send_bytes(self._framer.buildFrame(request))

    def _receive(self) -> ModbusPDU:
        frame = self._link.receive_bytes(3 if self._rtu else 9)
        function, byte_count = frame[-2:]
        body = 0 if function & _ERROR_BIT else byte_count if function == _READ else 3
        if not self._rtu and frame[2:6] != (body + 3).to_bytes(4, "big"):
            raise _garbled(frame)
        if rest := body + 2 if self._rtu else body:
            frame += self._link.receive_bytes(rest)
        _, unit, transaction, payload = self._framer.decode(frame)
        if payload[:1] != bytes([function]):
            raise _garbled(frame)
        try:
            reply = self._framer.decoder.decode(payload)
        except ModbusException:
            raise _garbled(frame) from None
        reply.dev_id, reply.transaction_id = unit, transaction
        return reply

    def _answers(self, reply: ModbusPDU, request: ModbusPDU) -> bool:
        asked = (request.dev_id, request.transaction_id, request.function_code)
        if (reply.dev_id, reply.transaction_id, reply.function_code & ~_ERROR_BIT) != asked:
            return False
        if reply.isError():
            return True
        if request.function_code == _READ:
            return len(reply.registers) == request.count
        return reply.address == request.address


def _garbled(frame: bytes) -> BadReply:
    return BadReply(f"the reply {frame[:24].hex(' ')} makes no sense")
