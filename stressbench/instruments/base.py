"""What every driver has: an identity that is checked, the station's limits, and an error queue."""

import contextlib
import math
import re
from abc import ABCMeta
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal

from stressbench.core.errors import InputError, InstrumentError, LimitError
from stressbench.core.quantities import show
from stressbench.core.stations import Binding
from stressbench.instruments.dead_socket import KEITHLEY_PORT
from stressbench.instruments.link import BadReply, Framing, Link
from stressbench.instruments.replies import fields, garbled, number, numbers

if TYPE_CHECKING:
    from stressbench.instruments.rig import Rig

Limited = Literal["voltage", "current", "temperature", "humidity"]

MAX_STALE_REPLIES = 20  # an earlier client, or a timed-out query, may have left these unread
_ERROR_QUEUE_LENGTH = 100
_IDENTITY = re.compile(r"[A-Za-z][ -~]*,[ -~]+,[ -~]*,[ -~]*")


@dataclass(frozen=True)
class Identity:
    """The four fields of a reply to `*IDN?`."""

    maker: str
    model: str
    serial: str = ""
    firmware: str = ""

    def __str__(self) -> str:
        return f"{self.maker} {self.model}" + (f", serial {self.serial}" if self.serial else "")


class WrongInstrument(InputError):
    """Something else answers at the station's address. Nothing more is sent to it."""


class Instrument(metaclass=ABCMeta):  # noqa: B024 (the roles have the abstract methods)
    """Role classes enforce limits, ramps and read-back. Drivers only send commands.

    Creating an instrument sends nothing, and `connect` only reads.

    Args:
        role: Its role's name in the station.
        binding: That role's entry in the stations file.
        rig: The station's other instruments, its clock and its operator.
    """

    role_name: ClassVar[str] = "an instrument"  # for messages
    models: ClassVar[str] = ""  # a regular expression for the model field of the identity
    makers: ClassVar[str] = ""  # the same for its maker, where another has models of those names
    framing: ClassVar[Framing | None] = Framing()  # None if it has no connection of its own
    ratings: ClassVar[dict[str, float]] = {}  # the maximum of any model in the family
    channels: ClassVar[int] = 1
    by_hand: ClassVar[bool] = False  # the operator works it, at prompts
    dead_socket_port: ClassVar[int | None] = None  # the LAN port that frees the model's dead sockets

    def __init__(self, role: str, binding: Binding, rig: "Rig") -> None:
        self.role = role
        self.binding = binding
        self.rig = rig
        self.clock = rig.clock
        self.identity: Identity | None = None
        self.last_identity: Identity | None = None  # the last one received, even if it was then refused
        self._is_replaced = False
        self._link = rig.link_for(role, self.framing, self.dead_socket_port) if self.framing else None

    @property
    def link(self) -> Link:
        assert self._link is not None, f"{self.role} has no connection of its own"
        return self._link

    @property
    def label(self) -> str:
        return f"{self.role} ({self.binding.driver})"

    @classmethod
    def drives(cls, identity: Identity) -> bool:
        """Whether this driver is for the instrument with that identity."""
        fields = ((cls.makers, identity.maker), (cls.models, identity.model))
        return all(re.search(pattern, text, re.IGNORECASE) for pattern, text in fields)

    def connect(self) -> None:
        """Check that the right instrument answers. No output or setting changes."""
        if self._link is not None:
            self._link.handshake = self._handshake
            self._link.exchange(lambda: None if self.identity else self._handshake())
        elif self.binding.make or self.binding.model:
            binding = self.binding
            self.identity = self.last_identity = Identity(binding.make, binding.model, binding.serial_number)

    def verify(self) -> None:  # noqa: B027 (an instrument with no settings has nothing to lose)
        """Raise InstrumentError unless the instrument is still as it was set."""

    def make_safe(self) -> str | None:
        """Reach the safe state from any state, confirm it, and say what it is."""
        return None

    def limitations(self) -> list[str]:
        """What a run can't do or know with this instrument, in sentences for `check` and the record."""
        return []

    def left_to_operator(self) -> str:
        """What `make_safe` has had to leave undone, as an instruction."""
        return ""

    def power_down_order(self) -> Sequence[str]:
        """For one that works through other roles' sources: the order in which those must go off."""
        return ()

    def make_safe_write_only(self) -> None:
        """The last resort when `make_safe` has failed: send its commands, though nothing can be confirmed."""
        if self._link is not None and not self._is_replaced:
            with self._link.write_only(), contextlib.suppress(InstrumentError):
                self.make_safe()

    make_safe_unheard = make_safe_write_only  # the released name

    def check_level(self, quantity: Limited, value: float) -> None:
        """Raise LimitError if `value` is past the station's limit or the instrument's rating.

        Args:
            quantity: `voltage`, `current`, `temperature` or `humidity`.
            value: In V, A, °C or % RH. Only the magnitude of a voltage or current counts.
        """
        limits = self.binding.limits
        size = value if quantity == "temperature" else abs(value)
        if not math.isfinite(size):
            raise LimitError(f"{value} is not a {quantity} that {self.label} can be set to.")
        ceilings = ((getattr(limits, quantity), "station's limit"), (self._rating(quantity), "rating"))
        for ceiling, name in ceilings:
            if ceiling is not None and size > ceiling:
                level, limit = _show_level(quantity, value), _show_level(quantity, ceiling)
                raise LimitError(f"{level} is past the {name} of {limit} for {self.label}. Ask for less.")
        if quantity == "temperature" and (floor := limits.min_temperature) is not None and value < floor:
            raise LimitError(
                f"{value:g} °C is below the station's limit of {floor:g} °C for {self.label}. Ask for more."
            )

    def _rating(self, quantity: Limited) -> float | None:
        """Once `identity` is known, a driver may narrow this to the model at hand."""
        return self.ratings.get(quantity)

    def _handshake(self) -> None:
        identity = self.last_identity = self._identify()
        self._is_replaced = self.identity is not None and identity != self.identity
        if self._is_replaced:
            raise BadReply(f"it now calls itself {identity}, not {self.identity}")
        if not self.drives(identity):
            if self._identify() != identity:
                raise garbled(str(identity))
            raise WrongInstrument(
                f"{self.binding.resource} is a {identity}, which is not what {self.label} drives. "
                "Correct the driver or the resource in the stations file."
            )
        self._after_greeting()
        self.identity = identity

    def _identify(self) -> Identity:
        """Query the identity, skipping replies that were left unread."""
        self.link.send("*IDN?")
        for _ in range(MAX_STALE_REPLIES):
            reply = self.link.receive().replace('"', "")
            if _IDENTITY.fullmatch(reply):
                return Identity(*(part.strip() for part in reply.split(",", 3)))
        raise garbled(reply)

    def _after_greeting(self) -> None:  # noqa: B027 (optional)
        """Whatever else a new connection needs. This runs inside an exchange."""


class QueuedErrors(Instrument):
    """An instrument that answers no setting, and puts what it refuses in an error queue."""

    errors_found: tuple[str, ...] = ()  # what the queue held at the last handshake

    def command(self, *commands: str, repeatable: bool = True, takes_s: float = 0.0) -> None:
        """Send settings, and raise InstrumentError if any was refused.

        Args:
            commands: One line each.
            repeatable: False for what must not be sent again after a fault, such as a pulse.
            takes_s: The longest that the model works on them, as for a reset. This is added to the
                station's `timeout`.
        """

        def talk() -> list[str]:
            for command in commands:
                self.link.send(command)
            return self._read_errors()

        self._raise_if_refused(commands, self.link.exchange(talk, repeatable=repeatable, takes_s=takes_s))

    def _raise_if_refused(self, commands: Sequence[str], errors: Sequence[str]) -> None:
        if errors:
            raise InstrumentError(f"{self.label} refused {'; '.join(commands)!r}: {'; '.join(errors)}.")

    def _after_greeting(self) -> None:
        self.errors_found = tuple(self._read_errors())
        if self.errors_found:
            self.rig.on_event("instrument", f"{self.label} had errors queued: {'; '.join(self.errors_found)}")

    def _read_errors(self) -> list[str]:
        errors = []
        for _ in range(_ERROR_QUEUE_LENGTH):
            code, text = self._next_error()
            if code == 0:
                break
            errors.append(f"{code}, {text}")
        return errors

    def _next_error(self) -> tuple[int, str]:
        raise NotImplementedError


class Scpi(QueuedErrors):
    """An instrument with SCPI's error queue. `command` sends settings and checks that queue."""

    error_query: ClassVar[str] = ":SYST:ERR?"

    def _next_error(self) -> tuple[int, str]:
        reply = self.link.ask(self.error_query)
        if not (match := re.fullmatch(r'([-+]?\d+)\s*,\s*"?([^"].*?)"?', reply)):
            raise garbled(reply)
        return int(match[1]), match[2]


class Tsp(QueuedErrors):
    dead_socket_port = KEITHLEY_PORT

    def _after_greeting(self) -> None:
        """Prompts, printed errors and number formats outlast the program that set them."""
        self.link.send("print(localnode.prompts,localnode.showerrors,format.data,format.asciiprecision)")
        for _ in range(_ERROR_QUEUE_LENGTH):
            if re.fullmatch(r"(?:[-+.e\d]+\s+){3}[-+.e\d]+", reply := self.link.receive()):
                break
            if not reply.startswith("TSP") and not re.match(r"-?\d[^\t]*[,\t] ?[A-Za-z]", reply):
                raise garbled(reply)  # neither a prompt nor an error's code and text
        prompts, shows_errors, data_format, digits = numbers(reply, 4)
        if prompts or shows_errors or data_format != 1 or digits < 6:
            self.link.send(
                "localnode.prompts=0 localnode.showerrors=0 format.data=format.ASCII format.asciiprecision=7"
            )
            self._identify()  # passes over the last prompts
        super()._after_greeting()

    def _next_error(self) -> tuple[int, str]:
        reply = self.link.ask("print(errorqueue.next())")
        # After the text come the severity and, on all but early firmware, the node.
        code, text, *rest = fields(reply, 3 if reply.count("\t") == 2 else 4, "\t")
        number(rest[0])
        return round(number(code)), text


def _show_level(quantity: Limited, value: float) -> str:
    if quantity in ("voltage", "current"):
        return show(value, "V" if quantity == "voltage" else "A", 6)
    return f"{value:g} {'°C' if quantity == 'temperature' else '% RH'}"
