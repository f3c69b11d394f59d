"""The runner's end of `pause`, `resume`, `stop`, `answer`, `note` and amendments.

Requests are taken only at a wait, at a prompt or between steps. Each takes effect in the commit of an event
that has its token, so it is applied once or not at all, whoever is killed.
"""

import contextlib
import math
import time
from collections.abc import Callable, Iterator

from stressbench.core.documents import Document
from stressbench.core.errors import InputError
from stressbench.instruments.rig import Request
from stressbench.runfile.requests import ControlRequest
from stressbench.runner.amendment import Additions
from stressbench.runner.journal import Journal
from stressbench.runner.signals import StopRequest

OUTDATED = "The run has recorded more meanwhile."
CHECKED_TABLES = ["findings", "steps", "files"]  # an amendment holds only if these have not grown
_POLL_S = 0.1
_READOUT_MOVED_S = 20.0


class Reenter(BaseException):
    """The sequence must start again from the top, as after a hold: it was paused or amended."""


class Answered(BaseException):
    """The prompt was answered from another terminal."""

    def __init__(self, answer: str, request: ControlRequest) -> None:
        self.answer, self.request = answer, request


class Control:
    def __init__(
        self,
        journal: Journal,
        session: int,
        stop: StopRequest,
        say: Callable[[str], None],
        revise: Callable[[str | None], dict[str, Document]],
    ) -> None:
        """`revise` takes up a recipe's new text, or raises InputError. It returns the stored documents."""
        self.pause: ControlRequest | None = None  # that is in force, or about to be
        self.prompt: Request | None = None
        self.prompts = 0  # so far in this session
        self._journal, self._session, self._stop, self._say, self._revise = (
            journal,
            session,
            stop,
            say,
            revise,
        )
        self._polled_at = 0.0
        self._can_reenter = False
        self._waiting: list[ControlRequest] = []
        self._published_readout: float | None = math.inf

    @contextlib.contextmanager
    def interruptible(self) -> Iterator[None]:
        """Around what may be left by Reenter."""
        self._can_reenter = True
        try:
            yield
        finally:
            self._can_reenter = False

    def has_request(self) -> bool:
        if not self._waiting and time.monotonic() - self._polled_at > _POLL_S:
            self._polled_at = time.monotonic()
            self._waiting = self._journal.writer.inbox.waiting(self._session)
            self._publish_next_readout()
        return bool(self._waiting)

    def wants_attention(self) -> bool:
        """Within a step that must not be cut short, requests wait, unless that would be for a person."""
        return (self.prompt is not None or not self._stop.deferred) and self.has_request()

    def attend(self, stress_confirmed: bool = False, busy: str = "") -> None:
        """Carry out what was asked. Raises Reenter, Answered or Interrupted if that ends the wait.

        Args:
            stress_confirmed: The bench has just been seen in order, so all stress until now is certain.
            busy: What the run is doing, if its sequence can't be left now.
        """
        if not (busy or self.wants_attention()):
            return
        if self._stop.deferred:
            busy = busy or "in a step that must not be cut short"
        if not self._can_reenter:
            busy = busy or "waiting for the operator to make the bench safe"
        while self.has_request():
            request, inbox = self._waiting.pop(0), self._journal.writer.inbox
            try:
                if inbox.take(request):
                    self._carry_out(request, stress_confirmed, busy)
            except InputError as error:
                inbox.refuse(request, str(error))

    def acknowledge(self, request: ControlRequest, kind: str, message: str) -> None:
        self._journal.add_event(kind, message, user=request.user, request=request.token)
        self._journal.commit()

    def _carry_out(self, request: ControlRequest, stress_confirmed: bool, busy: str) -> None:
        command = request.command
        if command == "answer":
            raise Answered(self._checked_answer(request), request)
        if command == "stop":
            self._stop_clocks(stress_confirmed)
            self._stop.request(f"`stressbench stop`, from {request.user}", self._say)
            self.acknowledge(request, "stop", f"{request.user} asked the run to stop.")
            self._stop.raise_if_requested()
        elif command == "add":
            self._add(request, stress_confirmed, busy)
        elif busy:
            raise InputError(f"The run is {busy}. Try again after that.")
        elif command == "pause":
            if self.pause and (self.pause.arguments["cool"] or not request.arguments["cool"]):
                raise InputError("The run is paused already.")
            self._stop_clocks(stress_confirmed)
            self.pause = request
            raise Reenter
        elif command == "resume" and self.pause:
            self.pause, self._journal.activity = None, "Going on after a pause"
            self.acknowledge(request, "continued", f"{request.user} ended the pause.")
        else:
            raise InputError("The run is not paused." if command == "resume" else f"It knows no '{command}'.")

    def _checked_answer(self, request: ControlRequest) -> str:
        prompt, typed = self.prompt, request.arguments["text"].strip()
        if prompt is None or request.arguments["prompt"] != self.prompts:
            raise InputError("The run is no longer at that prompt. `stressbench status` shows where it is.")
        matches = [choice for choice in prompt.choices if choice.lower() == typed.lower()]
        if prompt.choices and not matches:
            raise InputError(f"Answer {' or '.join(prompt.choices)}: {prompt.text}")
        return matches[0] if matches else typed

    def _add(self, request: ControlRequest, stress_confirmed: bool, busy: str) -> None:
        journal, additions = self._journal, Additions(**request.arguments["additions"])
        interrupts = additions.impact != "analysis only"
        if interrupts and busy:
            raise InputError(f"The run is {busy}. Try again after that.")
        if additions.impact == "sources off" and not self.pause:
            raise InputError("This needs the sources off. Pause the run first, with `stressbench pause`.")
        journal.flush()
        if request.arguments["last_ids"] not in (None, journal.writer.inbox.last_ids(CHECKED_TABLES)):
            raise InputError(OUTDATED)
        stored = self._revise(additions.documents.get("recipe"))
        additions.add_to(journal.writer, stored, journal.elapsed(), request=request.token)
        journal.steps |= dict.fromkeys(additions.reopened_steps, ("reopened", None))
        if interrupts:
            self._stop_clocks(stress_confirmed)
        journal.commit()
        for kind, message, _ in additions.events:
            journal.on_event(kind, message)
        if interrupts and not self.pause:
            raise Reenter

    def _stop_clocks(self, stress_confirmed: bool) -> None:
        """Otherwise the time since the last check becomes uncertain, as in a hold."""
        stress = self._journal.stress
        if stress_confirmed:
            stress.stop([unit for unit in stress.active if stress.state(unit) == "on"])

    def _publish_next_readout(self) -> None:
        at, was = self._journal.next_readout_at, self._published_readout
        moved = at != was if at is None or was is None else abs(at - was) > _READOUT_MOVED_S
        if moved and not self._journal.clock.virtual:
            self._published_readout = at
            self._journal.writer.inbox.set_next_readout(at)
