"""One client's connection to a twin, on any transport. Communication faults are applied here."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from stressbench.sim.settings import Fault
from stressbench.sim.twins.base import Twin

MAX_MESSAGE_BYTES = 256 * 1024
_REPLY_FAULTS = ("timeout", "late-reply", "garbled-reply", "partial-reply")


@dataclass
class Reply:
    content: bytes
    ready_at: float
    complete: bool = True
    late: bool = False
    message_id: int = 0


class Connection:
    """`survives_power_cycle` is for GPIB and serial, where the host can't tell that the other end went.
    `one_reply_at_a_time` is for GPIB, USB and VXI-11, where an instrument holds a reply until it is read."""

    def __init__(
        self,
        twin: Twin,
        *,
        survives_power_cycle: bool = False,
        one_reply_at_a_time: bool = False,
        on_drop: Callable[[], None] | None = None,
    ) -> None:
        self.twin = twin
        self.survives_power_cycle = survives_power_cycle
        self.replies: deque[Reply] = deque()
        self.dropped = False
        self._one_reply_at_a_time = one_reply_at_a_time
        self.on_drop = on_drop
        self.message_id = 0  # HiSLIP's, of the message in hand. Its replies carry it back
        self._received = bytearray()
        self._overrun = False
        twin.connections.append(self)

    def receive(self, data: bytes) -> None:
        """Take bytes from the client, and carry out every message that they complete."""
        twin = self.twin
        self._received += data
        while not self.dropped and (message := twin.take_message(self._received)) is not None:
            if self._overrun or len(message) > MAX_MESSAGE_BYTES:
                self._overrun = False
                twin.input_overrun()
            elif not (twin.faults and twin.is_deaf):
                self._execute(message)
        if len(self._received) > MAX_MESSAGE_BYTES:
            self._received.clear()
            self._overrun = True

    def take_replies(self) -> list[Reply]:
        """All that are due by now. Nothing overtakes a late reply."""
        ready = []
        while self.replies and self.replies[0].ready_at <= self.twin.bench.now:
            ready.append(self.replies.popleft())
        return ready

    def take_ready(self) -> bytes:
        return b"".join(reply.content for reply in self.take_replies())

    def read(self, count: int, terminator: bytes) -> tuple[bytes, bool]:
        """Up to `count` bytes of the next reply, if due, as far as `terminator`; and whether END came."""
        if not self.replies or self.replies[0].ready_at > self.twin.bench.now:
            return b"", False
        reply = self.replies[0]
        size = (reply.content.find(terminator, 0, count) + 1 if terminator else 0) or count
        taken, reply.content = reply.content[:size], reply.content[size:]
        if not reply.content:
            self.replies.popleft()
        return taken, reply.complete and not reply.content

    def device_clear(self) -> None:
        self.clear()
        self.twin.device_clear()

    def clear(self) -> None:
        self._received.clear()
        self._overrun = False
        self.replies.clear()

    def drop(self) -> None:
        if not self.dropped:
            self.dropped = True
            self.clear()
            self.twin.connections.remove(self)
            if self.on_drop:
                self.on_drop()

    def _execute(self, message: bytes) -> None:
        twin = self.twin
        unread = self._one_reply_at_a_time and self.replies and not self.replies[0].late
        if unread and message.strip() and twin.interrupt_query():
            self.replies.clear()
        for content in twin.respond(message):
            reply: Reply | None = Reply(content, twin.bench.now)
            if twin.faults and (fault := self._next_fault()):
                reply = self._apply_fault(content, fault)
            if reply and not self.dropped:
                reply.message_id = self.message_id
                self.replies.append(reply)

    def _next_fault(self) -> Fault | None:
        faults = self.twin.faults
        for index, fault in enumerate(faults):
            if fault.kind in _REPLY_FAULTS:
                if fault.duration is None:
                    left = fault.count - 1
                    faults[index : index + 1] = [fault.model_copy(update={"count": left})] if left else []
                return fault
        return None

    def _apply_fault(self, content: bytes, fault: Fault) -> Reply | None:
        now = self.twin.bench.now
        body = content.rstrip(b"\r\n")
        middle = len(body) // 2
        if fault.kind == "late-reply":
            delay = fault.delay or 1.5 * self.twin.roles[fault.role].timeout
            return Reply(content, now + delay, late=True)
        if fault.kind == "partial-reply":
            return Reply(body[: max(middle, 1)], now, complete=False)
        if fault.kind == "garbled-reply":
            noise = bytes(byte ^ 0xD5 for byte in body[middle : middle + 3])
            return Reply(body[:middle] + noise + content[middle + len(noise) :], now)
        return None
