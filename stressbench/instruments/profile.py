"""Instruments with no driver of their own: the owner copies their commands from the manual into a profile."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import AfterValidator, Field, model_validator

from stressbench.core.documents import ConfigError, Section
from stressbench.core.errors import LimitError, suggest
from stressbench.core.quantities import Seconds
from stressbench.core.stations import Binding
from stressbench.instruments.base import MAX_STALE_REPLIES, Identity, QueuedErrors
from stressbench.instruments.link import BadReply
from stressbench.instruments.replies import garbled
from stressbench.instruments.transport import TransportError

if TYPE_CHECKING:
    from stressbench.instruments.rig import Rig

_PLACEHOLDER = re.compile(r"\{(\w+)(?::([^{}]*))?\}")
_NUMBER_FORMAT = re.compile(r"\+?(?:0\d)?\.\d[feEg]")
_NUMBER = r"\s*[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_PIN = re.compile(r"[A-Za-z0-9_]{1,16}")
_IDENTITY_FIELDS = ("maker", "model", "serial", "firmware")
_ROUNDING_ALLOWED = 0.005
_MAX_ERRORS = 20

Value = float | str | Sequence[str]  # a number, a pin, a word's name, or several pins


def _one_line(text: str) -> str:
    if not re.fullmatch(r"[ -~]{1,500}", text):
        raise ValueError("expected one line of plain ASCII, of 1 to 500 characters")
    if re.search(r"[{}]", _PLACEHOLDER.sub("", text)):
        raise ValueError("a brace here is not part of a placeholder. Write one like {volts} or {volts:.0f}")
    return text


Line = Annotated[str, AfterValidator(_one_line)]


class Command(Section):
    """`send` is one line or several. Only the last may be answered: by `reply`, or by `yes` or `no`."""

    send: list[Line] = Field(min_length=1, max_length=20)
    reply: Line | None = None
    yes: Line | None = None
    no: Line | None = None
    takes: Seconds = Field(default=0.0, ge=0, le=600)  # beyond the station's timeout

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, typed: Any) -> Any:
        typed = typed if isinstance(typed, dict) else {"send": typed}
        return {**typed, "send": [typed["send"]]} if isinstance(typed.get("send"), str) else typed


class ErrorQuery(Section):
    send: Line
    none: Line  # the reply when there is no error, or no more


class Profile(Section):
    description: str = ""
    identity: Command
    errors: ErrorQuery | None = None
    commands: dict[str, Command]
    words: dict[str, Line] = {}  # the tester's own words, as for `positive` and `negative`
    channels: dict[str, Line] = {}  # by pin, where the tester numbers the socket's pins its own way
    pin_separator: Line = ","


@dataclass(frozen=True)
class Signature:
    """What a driver does with one named command, and so what a profile may write under that name."""

    numbers: Sequence[str] = ()  # placeholders for numbers, which may have a format
    pins: Sequence[str] = ()  # for a pin, or a list of them
    words: Sequence[str] = ()  # for one of the profile's `words`
    needs: Sequence[Sequence[str]] = ()  # of each of these groups, the command must use a placeholder
    returns: Sequence[str] = ()  # the numbers that its reply must hold
    question: bool = False  # it is answered `yes` or `no`
    required: bool = True
    urgent: bool = False  # after a good reply the error query is left out, as the next command can't wait


def match_reply(pattern: str, reply: str, numbers: Iterable[str] = ()) -> dict[str, str] | None:
    """A pattern is literal text, in any case. `*` or a `{field}` takes all up to the next literal mark."""
    pieces = re.split(r"(\{\w+\}|\*)", pattern)
    expression = ""
    for index, piece in enumerate(pieces):
        if index % 2 == 0:
            expression += re.escape(piece)
            continue
        stop = pieces[index + 1][:1]
        anything = f"[^{re.escape(stop)}]*+" if stop else ".*+"
        name = piece.strip("{}")
        expression += anything if piece == "*" else f"(?P<{name}>{_NUMBER if name in numbers else anything})"
    match = re.fullmatch(expression, reply, re.IGNORECASE)
    return {name: text.strip() for name, text in match.groupdict().items()} if match else None


class Profiled(QueuedErrors):
    """A driver that names its commands in `signatures`, and sends what the station's profile has for each."""

    signatures: ClassVar[Mapping[str, Signature]] = {}
    profile_model: ClassVar[type[Profile]] = Profile
    vocabulary: ClassVar[Sequence[str]] = ()  # the `words` that a profile may give

    def __init__(self, role: str, binding: Binding, rig: "Rig") -> None:
        if binding.profile is None:
            raise ConfigError(f"{binding.driver} takes its commands from a file. Name it under `profile:`")
        self.profile_document = binding.profile.document()
        self.profile = self.profile_document.validate(self.profile_model)
        with self.profile_document.locate_errors():
            _check_identity(self.profile.identity)
            _check_commands(self.profile, self.signatures, self.vocabulary)
        super().__init__(role, binding, rig)

    def has(self, name: str) -> bool:
        return name in self.profile.commands

    def uses(self, name: str, placeholder: str) -> bool:
        lines = self.profile.commands[name].send
        return any(match[1] == placeholder for line in lines for match in _PLACEHOLDER.finditer(line))

    def call(self, name: str, *, repeatable: bool = True, **values: Value) -> dict[str, float]:
        """Send a command, see that the instrument took it, and return the numbers in its reply."""
        command, returns = self.profile.commands[name], self.signatures[name].returns

        def read(reply: str) -> dict[str, float] | None:
            fields = match_reply(command.reply or "", reply, returns)
            return None if fields is None else {key: float(fields[key]) for key in returns}

        return self._exchange(name, values, read if command.reply else None, repeatable) or {}

    def confirm(self, name: str, **values: Value) -> bool:
        """Ask a question that the profile answers `yes` or `no`."""
        command = self.profile.commands[name]

        def read(reply: str) -> bool | None:
            yes, no = (match_reply(text or "", reply) is not None for text in (command.yes, command.no))
            return yes if yes != no else None

        return bool(self._exchange(name, values, read, repeatable=True))

    def lines(self, name: str, **values: Value) -> list[str]:
        """What `call` would send. Raises LimitError for what the profile can't say, so plans call it too."""
        signature = self.signatures[name]

        def fill(match: re.Match[str]) -> str:
            key, value = match[1], values[match[1]]
            if isinstance(value, int | float):
                return self._number(float(value), match[2], match[0])
            if key in signature.words:
                return self.profile.words[str(value)]
            pins = [value] if isinstance(value, str) else value
            return self.profile.pin_separator.join(map(self._channel, pins))

        return [_PLACEHOLDER.sub(fill, line) for line in self.profile.commands[name].send]

    def _number(self, value: float, form: str | None, placeholder: str) -> str:
        text = format(value, form or ".9g")
        if not (math.isfinite(value) and math.isclose(float(text), value, rel_tol=_ROUNDING_ALLOWED)):
            raise LimitError(
                f"{placeholder} in {self.profile_document.name} would send {value:g} as {text}. "
                "Give it more decimals."
            )
        return text

    def _channel(self, pin: str) -> str:
        channels, name = self.profile.channels, self.profile_document.name
        if channels and pin not in channels:
            raise LimitError(f"Pin {pin} has no entry under `channels` in {name}. Add it.")
        if not channels and not _PIN.fullmatch(pin):
            raise LimitError(f"The pin {pin!r} can't go into a command. List `channels` in {name}.")
        return channels.get(pin, pin)

    def _exchange(self, name: str, values: Mapping[str, Value], read: Any, repeatable: bool) -> Any:
        lines = self.lines(name, **values)

        def talk() -> tuple[Any, list[str]]:
            for line in lines:
                self.link.send(line)
            reply = self.link.receive() if read else ""
            answer = read(reply) if read else None
            errors = [] if answer is not None and self.signatures[name].urgent else self._read_errors()
            if read and answer is None and not errors:
                raise garbled(reply)
            return answer, errors

        takes = self.profile.commands[name].takes
        answer, errors = self.link.exchange(talk, repeatable=repeatable, takes_s=takes)
        self._raise_if_refused(lines, errors)
        return answer

    def _read_errors(self) -> list[str]:
        query, errors = self.profile.errors, list[str]()
        while query and len(errors) < _MAX_ERRORS:
            reply = self.link.ask(query.send)
            if match_reply(query.none, reply) is not None or reply in errors:  # a status word, not a queue
                break
            if not reply.isascii():
                raise garbled(reply)
            errors.append(reply)
        return errors

    def _identify(self) -> Identity:
        query, reply = self.profile.identity, None
        for line in query.send:
            self.link.send(line)
        for _ in range(MAX_STALE_REPLIES):
            try:
                reply = self.link.receive()
            except TransportError:
                if reply is None:
                    raise
                break
            if (fields := match_reply(query.reply or "", reply)) is not None:
                fixed = " ".join(re.sub(r"\{\w+\}|[*,;]", " ", query.reply or "").split())
                return Identity(**{"maker": "", "model": fixed} | fields)
        raise BadReply(f"it calls itself {str(reply)[:80]!r}, but its profile expects {query.reply!r}")


def _check_identity(identity: Command) -> None:
    if identity.reply is None or not re.search(r"\w\w", _PLACEHOLDER.sub(" ", identity.reply)):
        cure = "Give a `reply` with some fixed text, such as 'ACME,{model},{serial},*'"
        raise ConfigError(f"any instrument's answer would pass for this one's. {cure}", "identity")
    _check_fields(identity.reply, _IDENTITY_FIELDS, "identity", "reply")
    _check_placeholders(identity, Signature(), "identity")


def _check_commands(profile: Profile, signatures: Mapping[str, Signature], vocabulary: Sequence[str]) -> None:
    for word in profile.words:
        if word not in vocabulary:
            raise ConfigError(f"this driver has no such word. {suggest(word, vocabulary)}", "words", word)
    if profile.channels and not any(signature.pins for signature in signatures.values()):
        raise ConfigError("only a tester has pins to number. Remove this", "channels")
    if len(set(profile.channels.values())) < len(profile.channels):
        raise ConfigError("two pins have the same channel. Give each its own", "channels")
    if profile.errors:
        _check_fields(profile.errors.none, (), "errors", "none")
    for name, command in profile.commands.items():
        if name not in signatures:
            raise ConfigError(
                f"this driver has no such command. {suggest(name, signatures)}", "commands", name
            )
        used = _check_placeholders(command, signatures[name], "commands", name)
        _check_replies(command, signatures[name], "commands", name)
        if used & set(signatures[name].words) and (missing := set(vocabulary) - set(profile.words)):
            raise ConfigError(
                f"this needs {', '.join(sorted(missing))} under `words`. Add it", "commands", name
            )
    for name, signature in signatures.items():
        if signature.required and name not in profile.commands:
            raise ConfigError(
                f"the command '{name}' is missing. Copy it from the instrument's manual", "commands"
            )


def _check_placeholders(command: Command, signature: Signature, *place: str) -> set[str]:
    allowed = [*signature.numbers, *signature.pins, *signature.words]
    placeholders = [match.groups() for line in command.send for match in _PLACEHOLDER.finditer(line)]
    for name, form in placeholders:
        if name not in allowed:
            cure = suggest(name, allowed) if allowed else "Remove it"
            raise ConfigError(f"this command has no value for {{{name}}}. {cure}", *place, "send")
        if form is not None and not (name in signature.numbers and _NUMBER_FORMAT.fullmatch(form)):
            cure = "Only numbers have one, such as .0f, +.1f, 04.0f or .3e"
            raise ConfigError(f"'{form}' is not a format for {{{name}}}. {cure}", *place, "send")
    used = {name for name, _ in placeholders}
    for group in signature.needs:
        if used.isdisjoint(group):
            wanted = " or ".join(f"{{{name}}}" for name in group)
            raise ConfigError(f"this command must send {wanted}. Add it", *place, "send")
    return used


def _check_replies(command: Command, signature: Signature, *place: str) -> None:
    if signature.question:
        if command.reply or not command.yes or not command.no or command.yes.lower() == command.no.lower():
            raise ConfigError("this is a question. Give its two different replies as `yes` and `no`", *place)
        _check_fields(command.yes, (), *place, "yes")
        _check_fields(command.no, (), *place, "no")
    elif command.yes or command.no:
        raise ConfigError("this is not a question. Write what it answers, if anything, as `reply`", *place)
    elif missing := set(signature.returns) - _check_fields(command.reply, signature.returns, *place, "reply"):
        raise ConfigError(f"its `reply` must show where {{{min(missing)}}} stands. Add it", *place)


def _check_fields(pattern: str | None, allowed: Sequence[str], *place: str) -> set[str]:
    names = [match[0][1:-1] for match in _PLACEHOLDER.finditer(pattern or "")]
    for name in names:
        if name not in allowed or names.count(name) > 1:
            cure = f"It may hold, once each: {', '.join(allowed)}. " if allowed else ""
            raise ConfigError(
                f"this reply can't hold {{{name}}} here. {cure}Write * for any other text", *place
            )
    return set(names)
