"""The `Scope` role: set the range for an expected pulse, arm, and fetch that pulse and no other."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from stressbench.core.errors import InstrumentError, LimitError
from stressbench.core.quantities import show
from stressbench.instruments.base import QueuedErrors
from stressbench.instruments.link import BadReply
from stressbench.instruments.replies import garbled, number

MAX_POINTS = 10_000_000
_POLL_S = 0.02
_ARMING_S = 3.0
_RESET_S = 10.0
_SLOWEST_TRANSFER = 100_000  # bytes a second
_SAME_BANDWIDTH = 0.1
_MIN_SPAN = 0.9  # of the view, that a transferred record must cover


@dataclass(frozen=True)
class Speed:
    """What a measurement needs. `exact` is for limits that hold at this bandwidth and at no higher one."""

    bandwidth: float
    sample_rate: float
    exact: bool = False


@dataclass(frozen=True)
class View:
    """What a capture must hold, in volts at the 50 Ω input. The trigger's sign gives its slope."""

    low: float
    high: float
    trigger: float
    before_s: float
    after_s: float

    @property
    def height(self) -> float:
        return self.high - self.low

    @property
    def centre(self) -> float:
        return (self.high + self.low) / 2

    @property
    def span_s(self) -> float:
        return self.before_s + self.after_s


@dataclass(frozen=True, eq=False)
class Record:
    """A capture as sent. Sample i is `codes[i] * scale + zero` volts, at `start_s + i * interval_s`."""

    codes: NDArray[Any]
    start_s: float
    interval_s: float
    scale: float
    zero: float
    clipped: bool

    @property
    def volts(self) -> NDArray[np.float64]:
        return self.codes.astype(float) * self.scale + self.zero


class Scope(QueuedErrors):
    role_name = "an oscilloscope"
    channels = 4
    fastest: ClassVar[Speed]  # of any model of the family
    tallest_view: ClassVar[float] = 8.0  # volts, at 50 Ω
    can_limit_bandwidth: ClassVar[bool] = False  # to any round value, and not just against noise

    bandwidth: float | None = None  # the model's once it is known, and the channel's once that is set up
    _view: View | None = None
    _settings: list[float] | None = None
    _armed = False
    _last_codes = b""

    def check_speed(self, speed: Speed) -> None:
        """Raise LimitError if the family, or once connected the model, can't measure at this speed."""
        rated = self.identity and self._model_bandwidth()
        subject = f"The fastest scope that {self.label} drives has"
        if self.identity and rated:
            subject = f"{self.label} is a {self.identity.model}, with"
        bandwidth, needed = rated or self.fastest.bandwidth, show(speed.bandwidth, "Hz")
        if bandwidth < speed.bandwidth or self.fastest.sample_rate < speed.sample_rate:
            raise LimitError(
                f"{subject} {show(bandwidth, 'Hz')}. That is too slow: this needs {needed} and "
                f"{show(speed.sample_rate, 'S/s')}. Use a faster scope."
            )
        if rated and not self.can_limit_bandwidth and _too_fast(rated, speed):
            raise LimitError(
                f"{subject} {show(rated, 'Hz')}, and the limits for {needed} don't hold for the higher "
                f"peak that it shows. Use a {needed} scope."
            )

    def check_view(self, view: View) -> None:
        holds = all(view.low < volts < view.high for volts in (0.0, view.trigger))
        if not (holds and view.before_s > 0 and view.after_s > 0):
            raise LimitError(f"{self.label} can't show {view}: zero and the trigger must lie inside it.")
        if view.height > self.tallest_view:
            raise LimitError(
                f"The pulse needs a range of {show(view.height, 'V', 3)}, and the input of {self.label} "
                f"takes {show(self.tallest_view, 'V')}. Fit an attenuator."
            )

    def set_up(self, view: View, speed: Speed) -> None:
        """Set up for single-shot captures, and read back the bandwidth and sample rate.

        Args:
            view: The range of volts and time to capture, and the trigger level.
            speed: The bandwidth and sample rate that the measurement needs.

        Raises:
            LimitError: The model is too slow, or the view is outside its input range.
            InstrumentError: The scope does not reach the speed with these settings.
        """
        self.check_speed(speed)
        self.check_view(view)
        is_first, self._settings, self._armed = self._settings is None, None, False
        if is_first:  # an earlier user's averaging, inversion or probe factor would pass for the pulse's
            self.link.query("*RST;*OPC?", number, takes_s=_RESET_S)
        self._set_up(view, speed)
        self.bandwidth, rate = self._read_speed()
        if self.bandwidth < speed.bandwidth or _too_fast(self.bandwidth, speed) or rate < speed.sample_rate:
            raise InstrumentError(
                f"{self.label} is at {show(self.bandwidth, 'Hz')} and {show(rate, 'S/s')}, where "
                f"{show(speed.bandwidth, 'Hz')} and {show(speed.sample_rate, 'S/s')} are needed. "
                "Use a scope that has them."
            )
        self._view, self._settings = view, self._read_settings()

    def verify(self) -> None:
        if self._settings not in (None, self._settings and self._read_settings()):
            self._settings = None
            raise InstrumentError(
                f"{self.label} has lost its settings. Did it lose power, or was it touched?"
            )

    def arm(self) -> None:
        """Returns once the scope itself says that it waits for a trigger. Only then may the pulse come."""
        if self._settings is None:
            raise InstrumentError(f"{self.label} is not set up for a pulse.")
        for _ in range(2):  # some say so only once, and that reply can be lost
            self.verify()
            self._stop()
            self._start_single()
            if self._await(self._is_armed, _ARMING_S):
                self._armed = True
                return
        raise InstrumentError(f"{self.label} does not stay armed. Does noise trigger it? Check the probe.")

    def fetch(self, patience_s: float = 2.0) -> Record | None:
        """Transfer the capture made since `arm`, and never an earlier one.

        Args:
            patience_s: How long to wait for the trigger, in seconds.

        Returns:
            The capture, or None if nothing triggered the scope.
        """
        if not self._armed or self._view is None:
            raise InstrumentError(f"{self.label} was not armed, so all that it holds is an old capture.")
        self._armed = False
        done = self._await(self._is_done, patience_s)
        self.verify()
        if not done:
            self._stop()
            return None
        record = self._read_whole_record(self._view) if self._was_triggered() else None
        if record is None or record.codes.tobytes() == self._last_codes:
            raise InstrumentError(f"{self.label} stopped without a new capture. Was its panel touched?")
        self._last_codes = record.codes.tobytes()
        # Not every family marks clipping, and past the edge of the screen none promises to be linear.
        off_screen = np.abs(record.volts - self._view.centre).max() >= 0.495 * self._view.height
        return replace(record, clipped=record.clipped or bool(off_screen))

    def capture_baseline(self) -> Record:
        """Arm, force a trigger and transfer the capture, to try the whole path without a pulse.

        Raises:
            LimitError: The driver has no command to force a trigger.
            InstrumentError: No capture was made, or it did not arrive whole.
        """
        self.arm()
        self._armed = False
        self._force_trigger()
        if self._view is None or not self._await(self._is_done, _ARMING_S):
            raise InstrumentError(f"{self.label} made no capture when its trigger was forced.")
        record = self._read_whole_record(self._view)
        self._last_codes = record.codes.tobytes()
        return record

    def _read_whole_record(self, view: View) -> Record:
        """A record that the transfer has cut short must not be taken for the tester's fault."""
        record = self._read_record()
        if (span := len(record.codes) * record.interval_s) < _MIN_SPAN * view.span_s:
            raise InstrumentError(
                f"{self.label} sent {len(record.codes):,} points, which cover {show(span, 's', 3)} of the "
                f"{show(view.span_s, 's', 3)} that it was set to. Check its memory depth."
            )
        return record

    def _force_trigger(self) -> None:
        """Make the armed scope capture whatever is at its input."""
        raise LimitError(f"{self.label} can't force a trigger, so no capture was transferred.")

    def _await(self, reached: Callable[[], bool], patience_s: float) -> bool:
        deadline = self.clock.now() + patience_s
        while True:
            overdue = self.clock.now() > deadline  # before asking, since an exchange can take long
            if reached():
                return True
            if overdue:
                return False
            self.clock.sleep(_POLL_S)

    def _numbers(self, *queries: str) -> list[float]:
        return [self.link.query(query, number) for query in queries]

    def _read_block(self, query: str, points: int, code_type: str) -> NDArray[Any]:
        """A definite-length block of `points` codes. It is read by count, since a code can be a line feed."""
        if not 0 < points <= MAX_POINTS:
            raise InstrumentError(f"{self.label} holds {points:,} points; 1 to {MAX_POINTS:,} can be read.")
        size = points * np.dtype(code_type).itemsize

        def talk() -> bytes:
            self.link.send(query)
            head = self.link.receive_bytes(2)
            if head[:1] != b"#" or head[1:] not in b"123456789":
                raise garbled(head.decode("latin-1"))
            announced = self.link.receive_bytes(int(head[1:]))
            if not announced.isdigit() or int(announced) != size:
                raise BadReply(f"it announces {announced.decode('latin-1')!r} bytes where {size} are due")
            content = self.link.receive_bytes(size + 1)
            if content[-1:] != b"\n":
                raise BadReply("the block does not end where it should")
            return content[:-1]

        return np.frombuffer(self.link.exchange(talk, takes_s=size / _SLOWEST_TRANSFER), code_type)

    @abstractmethod
    def _model_bandwidth(self) -> float | None:
        """Of the connected model, without any exchange. None if only its settings can tell."""

    @abstractmethod
    def _set_up(self, view: View, speed: Speed) -> None:
        """From a reset, or an earlier set-up: one channel, plain samples, an edge trigger and no auto."""

    @abstractmethod
    def _read_speed(self) -> tuple[float, float]:
        """The channel's bandwidth and the sample rate, as set now."""

    @abstractmethod
    def _read_settings(self) -> list[float]:
        """Enough of them to tell that the scope has lost power or been touched."""

    @abstractmethod
    def _stop(self) -> None: ...

    @abstractmethod
    def _start_single(self) -> None:
        """Clear every sign of an earlier trigger first."""

    @abstractmethod
    def _is_armed(self) -> bool: ...

    @abstractmethod
    def _is_done(self) -> bool: ...

    @abstractmethod
    def _was_triggered(self) -> bool:
        """Rather than stopped by hand, with the old capture still in memory."""

    @abstractmethod
    def _read_record(self) -> Record: ...


def _too_fast(bandwidth: float, speed: Speed) -> bool:
    return speed.exact and bandwidth > (1 + _SAME_BANDWIDTH) * speed.bandwidth


def next_step(value: float) -> float:
    """Round up to 1, 2, 10, 20, 100…: every time base has these steps, but not all have 5."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in (1, 2, 10) if step * decade >= value * (1 - 1e-9))
