"""A run in the terminal: its progress, and its questions to the operator."""

import contextlib
import queue
import sys
import threading
import time
from collections.abc import Callable

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from stressbench.core.errors import RunStopped
from stressbench.core.quantities import show_duration
from stressbench.instruments.rig import Request
from stressbench.report.terminal import plain

_REDRAW_S = 0.25
_LOG_S = 5.0  # into a file or a pipe, progress goes as a line for each percent, but no more often than this


class NoOperator(RunStopped):
    """A question was asked, and standard input is closed."""


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Rich would discard standard output too, where the result is still wanted."""
        self.quiet = True


class Terminal:
    """Everything is written by a thread of its own. A console can block for hours (on Windows a click in
    its window is enough), and the run must not stand still meanwhile."""

    def __init__(self, *, quiet: bool = False) -> None:
        self.status: Callable[[], tuple[str, float, float]] | None = None  # activity, s left, fraction done
        self._quiet = quiet
        self._asking = False
        self._reading = False  # a hold can abandon a question, and leave its reader waiting for the next
        self._logged = (-1.0, -_LOG_S)  # the percent done at the last line of progress, and when
        self._console = _Console(file=sys.stderr, highlight=False)
        self._lines: queue.SimpleQueue[tuple[str, str] | None] = queue.SimpleQueue()  # signal-safe
        self._typed: queue.Queue[str] = queue.Queue()
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()

    def say(self, text: str, style: str = "") -> None:
        if not self._quiet:
            self._lines.put((text, style))

    def ask(self, request: Request, while_waiting: Callable[[], None]) -> str:
        if request.choices:
            hint = f"Type {' or '.join(request.choices)}."
        else:
            hint = "Type the answer." if request.expects_text else "Then press Enter."
        with contextlib.suppress(queue.Empty):  # typed after the last question was answered elsewhere
            self._typed.get_nowait()
            self._reading = False
        self._asking = True
        try:
            while True:
                self._lines.put((f"{request.text} {hint}", "bold"))
                answer = self._read_line(request, while_waiting)
                if not request.choices:
                    return answer
                matches = [choice for choice in request.choices if choice.lower() == answer.lower()]
                if matches:
                    return matches[0]
        finally:
            self._asking = False

    def close(self) -> None:
        self._lines.put(None)
        self._writer.join(2.0)

    def _read_line(self, request: Request, while_waiting: Callable[[], None]) -> str:
        if not self._reading:
            _discard_type_ahead()
            self._reading = True
            threading.Thread(target=lambda: self._typed.put(_next_line()), daemon=True).start()
        while True:
            try:
                line = self._typed.get(timeout=0.1)
                break
            except queue.Empty:
                while_waiting()
        self._reading = False
        if not line:
            while_waiting()  # on Windows, Ctrl-C also ends the reading of a line
            raise NoOperator(f"Nobody can answer this, as there is no terminal: {request.text}")
        return line.strip()

    def _write(self) -> None:
        live = Live(
            console=self._console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        with contextlib.suppress(OSError, ValueError), contextlib.ExitStack() as stack:  # it may be closed
            stack.callback(live.stop)
            while True:
                with contextlib.suppress(queue.Empty):
                    if (line := self._lines.get(timeout=_REDRAW_S)) is None:
                        return
                    if self._asking:
                        live.stop()
                    self._console.print(plain(*line), soft_wrap=True)
                if self.status and not self._quiet and not self._asking:
                    self._show_status(live, *self.status())

    def _show_status(self, live: Live, activity: str, left_s: float, fraction_done: float) -> None:
        percent = round(100 * fraction_done)
        progress = f"{percent}% done, about {show_duration(round(left_s))} left."
        if self._console.is_terminal:
            line = Table.grid(padding=(0, 1))
            line.add_row(
                ProgressBar(total=1.0, completed=fraction_done, width=20), progress, plain(activity, "dim")
            )
            live.start()
            live.update(line, refresh=True)
        elif activity and percent != self._logged[0] and time.monotonic() > self._logged[1] + _LOG_S:
            self._logged = (percent, time.monotonic())
            self._console.print(plain(f"{progress} {activity}"), soft_wrap=True)


def _next_line() -> str:
    """Unbuffered, since a thread that is still inside `sys.stdin` makes Python abort as it exits."""
    try:
        raw = getattr(getattr(sys.stdin, "buffer", None), "raw", None)
        return raw.readline().decode(sys.stdin.encoding, "replace") if raw else sys.stdin.readline()
    except (OSError, ValueError, AttributeError):
        return ""


def _discard_type_ahead() -> None:
    """An Enter pressed last week must not answer "load the next parts" today."""
    if not (sys.stdin and sys.stdin.isatty()):
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with contextlib.suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
