"""Instruments that take TSP, which is Lua. A twin lists its objects' `members` by dotted path."""

import math
import re
import struct
from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, ClassVar, NamedTuple

from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.ieee488 import Ieee488Twin

MAX_INSTRUCTIONS = 1_000_000
MAX_MEMORY_BYTES = 24_000_000
MAX_OUTPUT_BYTES = 8_000_000
MAX_SCRIPT_BYTES = 1_000_000
_REMEMBERED_LINES = 2000
_VALUE, _CONSTANT, _FUNCTION, _OBJECT = range(4)
_SCRIPT_START = re.compile(r"(loadscript|loadandrunscript)(?:\s+([A-Za-z_]\w*))?")


class Attribute(NamedTuple):
    get: Callable[[], Any]
    set: Callable[[Any], None] | None = None


class Series(NamedTuple):
    """An object that is indexed from 1, such as a buffer's readings."""

    values: Callable[[], Sequence[float]]


class ScriptError(Exception):
    """A run-time error. Unlike a `Refusal`, it ends the line or script."""


def number(value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ScriptError("a number was expected")
    if not low <= value <= high or math.isinf(value):
        raise Refusal(1102, "Parameter too small") if value < low else Refusal(1101, "Parameter too big")
    return float(value)


def option(value: Any, choices: Sequence[Any] | Mapping[int, Any]) -> Any:
    """What an enumerated number stands for."""
    named = choices if isinstance(choices, Mapping) else dict(enumerate(choices))
    if number(value) not in named:
        raise Refusal(-224)
    return named[int(value)]


def constants(owner: str, **values: int) -> dict[str, Any]:
    return {f"{owner}.{name}": value for name, value in values.items()}


@cache
def _sandbox_source() -> str:
    return files(__package__).joinpath("sandbox.lua").read_text(encoding="utf-8")


def _no_attributes(*_: Any) -> str:
    raise AttributeError("not available")


class TspTwin(Ieee488Twin):
    single_connection = has_termination_port = True
    model: ClassVar[str]
    revision: ClassVar[str]
    queue_length = 100

    def power_on(self) -> None:
        self._lua: tuple[Any, ...] | None = None  # started by the first line
        self._chunks: dict[str, Any] = {}
        self._script: list[str] | None = None
        self._printed: list[str] = []
        super().power_on()

    def reset(self) -> None:
        super().reset()
        self.kept: dict[str, float] = {}  # plain attributes that differ from their defaults
        self._timer_origin = self.bench.now

    def plain(self, path: str, default: float, low: float, high: float) -> dict[str, Attribute]:
        """An attribute that only has to be remembered."""

        def keep(value: Any) -> None:
            self.kept[path] = number(value, low, high)

        return {path: Attribute(lambda: self.kept.get(path, default), keep)}

    def boolean(self, path: str, default: bool) -> dict[str, Attribute]:
        def keep(value: Any) -> None:
            if not isinstance(value, bool):
                raise ScriptError("true or false was expected")
            self.kept[path] = value

        return {path: Attribute(lambda: bool(self.kept.get(path, default)), keep)}

    def members(self) -> dict[str, Any]:
        """Functions, constants, `Attribute`s and `Series`, by path. `slot[1].idn` is `slot.1.idn`."""
        return {
            "print": lambda *values: self._emit("\t".join(map(self._text, values))),
            "printnumber": lambda *values: self._emit_numbers([number(value) for value in values]),
            "printbuffer": self._print_buffer,
            "reset": lambda *_: self.reset(),
            "delay": lambda seconds: self.bench.wait(number(seconds, 0, 100_000)),
            "waitcomplete": lambda *_: self.finish(),
            "opc": self.flag_completion,
            "errorqueue.count": Attribute(lambda: len(self.errors)),
            "errorqueue.next": self._next_error,
            "errorqueue.clear": lambda: self.errors.clear(),
            "localnode.model": self.model,
            "localnode.serialno": self.serial_number,
            "localnode.revision": self.revision,
            "localnode.reset": self.reset,
            "status.condition": Attribute(self.status_byte),
            "status.standard.event": Attribute(self.take_events),
            "status.reset": self._reset_status,
            "timer.reset": self._reset_timer,
            "timer.measure.t": lambda: self.bench.now - self._timer_origin,
            "bit.bitand": lambda a, b: int(number(a)) & int(number(b)),
            "bit.bitor": lambda a, b: int(number(a)) | int(number(b)),
            "bit.test": lambda value, index: bool(int(number(value)) >> int(number(index, 1, 32)) - 1 & 1),
            "beeper.beep": lambda seconds, hertz: None,
            "display.clear": lambda: None,
            "display.settext": lambda text: None,
            "display.setcursor": lambda row, column, style=0: None,
            "display.sendkey": lambda key: None,
            **self.plain("gpib.address", 16, 1, 30),
            **self.plain("beeper.enable", 1, 0, 1),
            **self.plain("localnode.linefreq", 60, 50, 60),
            **self.plain("localnode.prompts", 0, 0, 1),
            **self.plain("localnode.showerrors", 0, 0, 1),
            **self.plain("format.asciiprecision", 6, 1, 16),
            **self.plain("format.data", 1, 1, 3),
            **self.plain("format.byteorder", 1, 0, 1),
            **constants("beeper", OFF=0, ON=1),
            **constants("format", ASCII=1, SREAL=2, REAL32=2, REAL=3, REAL64=3),
            **constants("format", NORMAL=0, BIGENDIAN=0, NETWORK=0, SWAPPED=1, LITTLEENDIAN=1),
        }

    def leave_in_foreign_state(self) -> None:
        """Test Script Builder leaves prompts on, and QCoDeS a binary format."""
        self.kept |= {"localnode.prompts": 1, "localnode.showerrors": 1}
        self.kept |= {"format.data": 2, "format.asciiprecision": 1}

    def execute(self, line: str) -> list[str]:
        replies = self._interpret(line)
        while self.errors and self.kept.get("localnode.showerrors"):
            replies.append("{}, {}".format(*self._next_error()))
        if self.kept.get("localnode.prompts"):
            replies.append(">>>>" if self._script is not None else "TSP?" if self.errors else "TSP>")
        return replies

    def _interpret(self, line: str) -> list[str]:
        if self._script is not None:
            return self._add_to_script(self._script, line)
        if line.startswith("*"):
            return super().execute(line)
        if _SCRIPT_START.fullmatch(line):
            self._script, self._script_bytes = [line], 0
            return []
        if line == "abort":
            self.abort()
            return []
        return self._run(line)

    def device_clear(self) -> None:
        self._script = None

    def path_of(self, argument: Any) -> str:
        """The path of an object that was passed to a function."""
        if not isinstance(argument, str) or not argument.startswith("\0"):
            raise ScriptError("an object such as a reading buffer was expected")
        return argument[1:]

    def _add_to_script(self, script: list[str], line: str) -> list[str]:
        if line != "endscript":
            self._script_bytes += len(line)
            if self._script_bytes <= MAX_SCRIPT_BYTES:
                script.append(line)
            return []
        self._script = None
        if self._script_bytes > MAX_SCRIPT_BYTES:
            self.refuse(Refusal(-225))
            return []
        verb, *name = script[0].split()
        return self._run("\n".join(script[1:]), name[0] if name else "run", verb == "loadandrunscript")

    def _run(self, source: str, store_as: str = "", now: bool = True) -> list[str]:
        compile_chunk, run, store = self._lua or self._start_lua()
        printed = self._printed = []
        self._printed_bytes = 0
        try:
            chunk = self._chunks.get(source) or self._compile(compile_chunk, source)
            if store_as:
                store(store_as, chunk)
            ok, problem, crowded = run(chunk) if now else (True, None, False)
            if crowded:
                self._lua, self._chunks = None, {}  # the user's variables go; the settings stay
                raise ScriptError("not enough memory")
            if isinstance(problem, BaseException):
                raise problem
            if not ok:
                raise ScriptError(problem if isinstance(problem, str) else "error")
        except Refusal as refusal:
            self.refuse(refusal)
        except (ScriptError, self._lua_error) as error:
            self.refuse(Refusal(-286, f"TSP Runtime error {_one_line(error)}"))
        return printed

    def _compile(self, compile_chunk: Any, source: str) -> Any:
        chunk, problem = compile_chunk(source)
        if chunk is None:
            raise Refusal(-285, f"TSP Syntax error at {_one_line(problem)}")
        if len(self._chunks) >= _REMEMBERED_LINES:
            self._chunks.clear()
        if len(source) < 1000:
            self._chunks[source] = chunk
        return chunk

    def _start_lua(self) -> tuple[Any, ...]:
        from lupa.lua51 import LuaError, LuaRuntime

        self._lua_error = LuaError
        self._members = self.members()
        self._objects = {path[: dot.start()] for path in self._members for dot in re.finditer(r"\.", path)}
        runtime = LuaRuntime(
            encoding="latin-1",
            register_eval=False,
            register_builtins=False,
            unpack_returned_tuples=True,
            attribute_filter=_no_attributes,
            max_memory=MAX_MEMORY_BYTES,
        )
        kilobytes = MAX_MEMORY_BYTES / 3 / 1024
        self._lua = runtime.execute(
            _sandbox_source(), self._look_up, self._assign, self._call, MAX_INSTRUCTIONS, kilobytes
        )
        return self._lua

    def _look_up(self, path: str) -> tuple[int, Any]:
        member = self._members.get(path)
        if isinstance(member, Attribute):
            return _VALUE, member.get()
        if isinstance(member, Series) or path in self._objects:
            return _OBJECT, None
        if member is not None:
            return (_FUNCTION, None) if callable(member) else (_CONSTANT, member)
        owner, _, key = path.rpartition(".")
        if isinstance(series := self._members.get(owner), Series) and key.isdecimal() and len(key) < 10:
            values = series.values()
            return _VALUE, values[int(key) - 1] if 1 <= int(key) <= len(values) else None
        return _VALUE, None

    def _assign(self, path: str, value: Any) -> None:
        member = self._members.get(path)
        if not isinstance(member, Attribute) or member.set is None:
            raise ScriptError(f"{path} can't be set")
        try:
            member.set(value)
        except Refusal as refusal:
            self.refuse(refusal)

    def _call(self, path: str, *arguments: Any) -> Any:
        try:
            return self._members[path](*arguments)
        except Refusal as refusal:
            self.refuse(refusal)
            return None
        except TypeError:
            raise ScriptError(f"bad arguments to {path}") from None

    def _text(self, value: Any) -> str:
        if value is None or isinstance(value, bool):
            return {None: "nil", True: "true", False: "false"}[value]
        if isinstance(value, (int, float)):
            return _scientific(value, self.kept.get("format.asciiprecision", 6))
        return value if isinstance(value, str) and not value.startswith("\0") else "table: 0x00000000"

    def _emit(self, text: str) -> None:
        self._printed_bytes += len(text) + 1
        if self._printed_bytes > MAX_OUTPUT_BYTES:
            raise ScriptError("the output queue is full")
        self._printed.append(text)

    def _emit_numbers(self, values: Sequence[float]) -> None:
        code = {2: "f", 3: "d"}.get(int(self.kept.get("format.data", 1)))
        if code is None:
            self._emit(", ".join(map(self._text, values)))
        else:
            order = "<" if self.kept.get("format.byteorder", 1) else ">"
            bounded = [min(max(value, -3.4e38), 3.4e38) for value in values] if code == "f" else values
            self._emit("#0" + struct.pack(f"{order}{len(values)}{code}", *bounded).decode("latin-1"))

    def _print_buffer(self, first: Any, last: Any, *buffers: Any) -> None:
        series = [self._members.get(self.path_of(buffer)) for buffer in buffers]
        columns = [member.values() for member in series if isinstance(member, Series)]
        if not columns or len(columns) < len(series):
            raise ScriptError("a reading buffer was expected")
        rows = range(int(max(number(first), 1)) - 1, int(min(number(last), *map(len, columns))))
        self._emit_numbers([column[row] for row in rows for column in columns])

    def _next_error(self) -> tuple[Any, ...]:
        if not self.errors:
            return 0, "Queue Is Empty", 0, 1
        error = self.errors.popleft()
        return error.code, error.text, 20, 1

    def _reset_status(self) -> None:
        self.events = 0

    def _reset_timer(self) -> None:
        self._timer_origin = self.bench.now


@lru_cache(maxsize=256)  # settings are read back thousands of times
def _scientific(value: float, digits: float) -> str:
    return f"{value + 0.0:.{int(digits) - 1}e}"


def _one_line(problem: object) -> str:
    return " ".join(str(problem).split())[:200]
