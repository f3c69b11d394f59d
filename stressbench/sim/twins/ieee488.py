"""The common commands, the error queue and the status registers."""

from abc import abstractmethod
from collections import deque
from dataclasses import dataclass
from typing import Any, ClassVar

from stressbench.sim.agenda import Steps, Task
from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.scpi import HeaderTwin, command
from stressbench.sim.twins.scpi_syntax import count

_POWER_ON = 128
_ERROR_AVAILABLE, _EVENT_SUMMARY, _MASTER_SUMMARY = 4, 32, 64  # bits of the status byte
_BYTE = count(0, 255, 0)
_WORD = count(0, 65535, 0)
_POLL_SECONDS = 0.001


class Ieee488Twin(HeaderTwin):
    queue_length: ClassVar[int] = 10

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.tasks: list[Task] = []

    @command("*IDN?")
    @abstractmethod
    def identity(self) -> str: ...

    def power_on(self) -> None:
        self.errors: deque[Refusal] = deque()
        self.events = _POWER_ON
        self.enabled = {"events": 0, "service": 0}
        self.powered_at = self.bench.now
        self._wants_completion = False
        super().power_on()

    @command("*RST")
    def reset(self) -> None:
        self.abort()
        super().reset()

    def respond(self, message: bytes) -> list[bytes]:
        if self.tasks and self.busy:
            self.bench.wait(_POLL_SECONDS)  # or a client that polls would stop the virtual clock
        return super().respond(message)

    def refuse(self, refusal: Refusal) -> None:
        self.events |= refusal.event_bit
        if len(self.errors) < self.queue_length:
            self.errors.append(refusal)
        else:
            self.errors[-1] = Refusal(-350)

    def input_overrun(self) -> None:
        self.refuse(Refusal(-363))

    def start(self, steps: Steps) -> None:
        """Begin work that goes on in the background."""
        self.tasks.append(Task(self.bench, steps))

    @property
    def busy(self) -> bool:
        self.tasks = [task for task in self.tasks if task.running]
        return bool(self.tasks)

    def abort(self) -> None:
        while self.tasks:
            self.tasks.pop().cancel()

    def summary_bits(self) -> int:
        """The bits of the status byte that the instrument's own registers set."""
        return 0

    @command("*WAI")
    def finish(self) -> None:
        for task in list(self.tasks):
            if not task.finish():
                raise Refusal(-214)

    @command("*TRG")
    def trigger(self) -> None:
        if not sum(task.trigger() for task in self.tasks):
            raise Refusal(-211)

    @command("*OPC?")
    def _when_complete(self) -> str:
        self.finish()
        return "1"

    @command("*OPC")
    def flag_completion(self) -> None:
        self._wants_completion = True

    @command("*CLS")
    def clear_status(self) -> None:
        self.errors.clear()
        self.events, self._wants_completion = 0, False

    @command("*ESR?")
    def take_events(self) -> int:
        events, self.events = self._events_now(), 0
        return events

    @command("*STB?")
    def status_byte(self) -> int:
        byte = self.summary_bits() | (_ERROR_AVAILABLE if self.errors else 0)
        byte |= _EVENT_SUMMARY if self._events_now() & self.enabled["events"] else 0
        return byte | (_MASTER_SUMMARY if byte & self.enabled["service"] else 0)

    @command("*ESE", "events")
    @command("*SRE", "service")
    def _enable(self, register: str, mask: str) -> None:
        self.enabled[register] = int(_BYTE.parse(mask))

    @command("*ESE?", "events")
    @command("*SRE?", "service")
    def _enabled(self, register: str) -> int:
        return self.enabled[register]

    @command("*TST?")
    @command("*OPT?")
    def _nothing_to_report(self) -> str:
        return "0"

    def _events_now(self) -> int:
        if self._wants_completion and not self.busy:
            self.events, self._wants_completion = self.events | 1, False
        return self.events


@dataclass
class Register:
    summary_bit: int
    event: int = 0
    enable: int = 0


class ScpiTwin(Ieee488Twin):
    """With SCPI's :SYSTem:ERRor and :STATus subsystems."""

    no_error: ClassVar[str] = '0,"No error"'

    def power_on(self) -> None:
        self.registers = {"MEAS": Register(1), "QUES": Register(8), "OPER": Register(128)}
        super().power_on()

    def interrupt_query(self) -> bool:
        self.refuse(Refusal(-410))
        return True

    def clear_status(self) -> None:
        super().clear_status()
        for register in self.registers.values():
            register.event = 0

    def summary_bits(self) -> int:
        return sum(reg.summary_bit for reg in self.registers.values() if reg.event & reg.enable)

    def show_error(self, error: Refusal) -> str:
        return f'{error.code:+d},"{error.text}"'

    @command(":SYSTem:ERRor[:NEXT]?")
    def next_error(self) -> str:
        return self.show_error(self.errors.popleft()) if self.errors else self.no_error

    @command(":SYSTem:ERRor:ALL?")
    def _all_errors(self) -> list[str]:
        return [self.next_error() for _ in range(len(self.errors) or 1)]

    @command(":SYSTem:ERRor:CODE[:NEXT]?")
    def _next_code(self) -> int:
        return self.errors.popleft().code if self.errors else 0

    @command(":SYSTem:ERRor:COUNt?")
    def _error_count(self) -> int:
        return len(self.errors)

    @command(":SYSTem:VERSion?")
    def _version(self) -> str:
        return "1996.0"

    @command(":STATus:PRESet")
    def _preset(self) -> None:
        for register in self.registers.values():
            register.enable = 0

    @command(":STATus:MEASurement:CONDition?", "MEAS")
    @command(":STATus:QUEStionable:CONDition?", "QUES")
    @command(":STATus:OPERation:CONDition?", "OPER")
    def condition(self, register: str) -> int:
        return 0

    @command(":STATus:MEASurement[:EVENt]?", "MEAS")
    @command(":STATus:QUEStionable[:EVENt]?", "QUES")
    @command(":STATus:OPERation[:EVENt]?", "OPER")
    def _take_event(self, register: str) -> int:
        event, self.registers[register].event = self.registers[register].event, 0
        return event

    @command(":STATus:MEASurement:ENABle", "MEAS")
    @command(":STATus:QUEStionable:ENABle", "QUES")
    @command(":STATus:OPERation:ENABle", "OPER")
    def _enable_register(self, register: str, mask: str) -> None:
        self.registers[register].enable = int(_WORD.parse(mask))

    @command(":STATus:MEASurement:ENABle?", "MEAS")
    @command(":STATus:QUEStionable:ENABle?", "QUES")
    @command(":STATus:OPERation:ENABle?", "OPER")
    def _register_enabled(self, register: str) -> int:
        return self.registers[register].enable
