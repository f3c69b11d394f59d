"""Instruments that take SCPI headers. A twin lists its `settings`, and marks methods with `@command`."""

import inspect
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any, ClassVar, NamedTuple, TypeVar

from stressbench.sim.twins.base import LineTwin
from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.scpi_syntax import Kind, Number, Several, Unit, match, nodes, units

Method = TypeVar("Method", bound=Callable[..., Any])
Handler = Callable[..., Any]
_MAX_CACHED_LENGTH = 500


class Setting(NamedTuple):
    """A value that `header` sets and `header?` reads back. Several headers may share a name.

    Attributes:
        header: As manuals print it, such as `[:SOURce#]:VOLTage[:LEVel]`.
        name: The key for the twin's `get` and `set`.
        kind: A `Number`, `Flag` or `Choice`.
    """

    header: str
    name: str
    kind: Kind


def command(header: str, *fixed: Any) -> Callable[[Method], Method]:
    """Make a method the handler of a header. What the method returns is the reply.

    Args:
        header: As manuals print it. It ends in ? for a query.
        fixed: The method's first arguments. The command's parameters follow as text, and the method's
            signature says how many it takes.
    """

    def mark(method: Method) -> Method:
        method.__dict__.setdefault("headers", []).append((header, fixed))
        return method

    return mark


class _Entry(NamedTuple):
    header: str
    query: bool
    handler: Handler
    fixed: tuple[Any, ...]
    min_arguments: int
    max_arguments: float


class HeaderTwin(LineTwin):
    settings: ClassVar[Sequence[Setting]] = ()
    number_format: ClassVar[str] = "+.6E"
    suffix = 1  # of the header being carried out: the 2 of :SOUR2:VOLT

    def power_on(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.values = {number + 1: self.defaults() for number in range(self.channel_count)}

    def defaults(self) -> dict[str, Any]:
        return {
            name: kind.parse("DEF") if isinstance(kind, Number) else kind.default
            for _, name, kind in self.settings
        }

    def get(self, name: str) -> Any:
        return self.values[self.suffix][name]

    def set(self, name: str, value: Any) -> None:
        self.values[self.suffix][name] = value

    def refuse(self, refusal: Refusal) -> None:
        """An instrument without an error queue says nothing."""

    def accepts_suffix(self, suffix: int) -> bool:
        return 1 <= suffix <= self.channel_count

    def execute(self, line: str) -> list[str]:
        replies = []
        compile_line = _compile if len(line) <= _MAX_CACHED_LENGTH else _compile.__wrapped__
        for handler, self.suffix, arguments in compile_line(type(self), line):  # noqa: B020
            try:
                if not self.accepts_suffix(self.suffix):
                    raise Refusal(-114)
                reply = handler(self, *arguments)
            except Refusal as refusal:
                self.refuse(refusal)
                if -200 < refusal.code <= -100:
                    break  # the parser gives up on the rest of the line
            else:
                if reply is not None:
                    replies.append(self.show(reply))
        return [";".join(replies)] if replies else []

    def show(self, value: Any) -> str:
        if isinstance(value, str):
            return value
        if isinstance(value, float):
            return format(value, self.number_format)
        return str(int(value)) if isinstance(value, int) else ",".join(map(self.show, value))

    def _write_setting(self, setting: Setting, *texts: str) -> None:
        self.set(setting.name, setting.kind.parse(",".join(texts)))

    def _read_setting(self, setting: Setting, bound: str = "") -> Any:
        if not bound:
            return self.get(setting.name)
        if not isinstance(setting.kind, Number) or (value := setting.kind.named(bound)) is None:
            raise Refusal(-108)
        return value


def _reject(twin: HeaderTwin, code: int) -> None:
    raise Refusal(code)


@lru_cache(maxsize=4096)
def _compile(twin: type[HeaderTwin], line: str) -> list[tuple[Handler, int, tuple[Any, ...]]]:
    steps = []
    try:
        for unit in units(line):
            steps.append(_bind(twin, unit))
    except Refusal as refusal:
        steps.append((_reject, 1, (refusal.code,)))
    return steps


def _bind(twin: type[HeaderTwin], unit: Unit) -> tuple[Handler, int, tuple[Any, ...]]:
    entry, suffix = _look_up(twin, unit.words, unit.query)
    if not entry.min_arguments <= len(unit.arguments) <= entry.max_arguments:
        raise Refusal(-109 if len(unit.arguments) < entry.min_arguments else -108)
    return entry.handler, suffix, entry.fixed + unit.arguments


@lru_cache(maxsize=4096)
def _look_up(twin: type[HeaderTwin], words: tuple[str, ...], query: bool) -> tuple[_Entry, int]:
    for entry in _entries(twin):
        if entry.query == query and (suffix := match(nodes(entry.header), words)) is not None:
            return entry, suffix
    raise Refusal(-113)


@cache
def _entries(twin: type[HeaderTwin]) -> list[_Entry]:
    """Commands come before settings, and a subclass's before its parents'."""
    entries = []
    for owner in twin.__mro__:
        for name, method in vars(owner).items():
            for header, fixed in getattr(method, "headers", ()):
                handler = getattr(twin, name)
                entries.append(_Entry(header, header.endswith("?"), handler, fixed, *_arity(handler, fixed)))
    for setting in twin.settings:
        max_arguments = float("inf") if isinstance(setting.kind, Several) else 1
        entries.append(_Entry(setting.header, False, twin._write_setting, (setting,), 1, max_arguments))
        entries.append(_Entry(setting.header, True, twin._read_setting, (setting,), 0, 1))
    return entries


def _arity(handler: Handler, fixed: tuple[Any, ...]) -> tuple[int, float]:
    parameters = list(inspect.signature(handler).parameters.values())[1 + len(fixed) :]
    named = [parameter for parameter in parameters if parameter.kind != parameter.VAR_POSITIONAL]
    min_arguments = sum(parameter.default is parameter.empty for parameter in named)
    return min_arguments, len(named) if named == parameters else float("inf")
