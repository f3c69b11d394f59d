"""Checks a station's instruments one by one. A fault in one does not stop the others' checks."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import pairwise

from stressbench.core.errors import LimitError, StressbenchError
from stressbench.core.stations import StationSource
from stressbench.diagnostics.conversation import Message
from stressbench.diagnostics.diagnosis import MakeRig, connect_briefly, diagnose
from stressbench.diagnostics.exercises import exercise_order, exercises, is_harmless
from stressbench.diagnostics.findings import Caution, Check, Findings, Step
from stressbench.diagnostics.readonly_checks import readonly_checks
from stressbench.instruments.base import Instrument
from stressbench.instruments.rig import canonical_address
from stressbench.instruments.source import Source
from stressbench.instruments.switch.role import Switch
from stressbench.runner.signals import Interrupted

_DONE = "done"


class Examination:
    def __init__(self, source: StationSource, make_rig: MakeRig, roles: list[str] | None = None) -> None:
        self.rig = make_rig(source, roles)
        self.charts = {i.role: Findings(i.role, i.binding.driver, i.binding.resource) for i in self.rig}
        self.messages: list[Message] = []
        self.say: Callable[[str], None] = lambda text: None
        self._source, self._make_rig = source, make_rig
        self._began = self.rig.clock.now()
        self._current: Findings = next(iter(self.charts.values()))  # of the instrument in hand
        self.rig.on_event = self._on_event
        for instrument in self.rig:
            if instrument.framing:
                instrument.link.trace = partial(self._on_wire, canonical_address(instrument.binding.resource))

    def look(self) -> None:
        """Connect to each instrument and run the read-only checks. No output changes."""
        for instrument in sorted(self.rig, key=lambda i: i.binding.sensor is not None):  # after its meter
            self._current, first = self.charts[instrument.role], len(self.messages)
            self.say(f"Looking at {instrument.label}.")
            self._connect(instrument)
            if self._current.diagnosis is None:
                for check in readonly_checks(instrument):
                    self._run_check(check)
                exchanged = self.messages[first:]
                self._current.response_times = [
                    reply.at - question.at
                    for question, reply in pairwise(exchanged)
                    if (question.way, reply.way) == (">", "<")
                ]

    def would_energise(self) -> bool:
        """Whether the exercise has anything to do that needs the parts removed."""
        risky = [i for i in self.rig if self.charts[i.role].ok and not is_harmless(i)]
        return not self._unconfirmed_roles() and any(any(exercises(instrument)) for instrument in risky)

    def exercise(self, *, parts_removed: bool) -> None:
        if parts_removed:
            for kind in (Source, Switch):
                for instrument in self._wired(self.rig.all(kind)):
                    self._make_safe(instrument, "start safe")
        for instrument in sorted(self.rig, key=exercise_order):
            findings, checks = self.charts[instrument.role], list(exercises(instrument))
            if not (checks and findings.ok):
                continue
            if reason := self._reason_to_skip(instrument, parts_removed):
                findings.steps.append(Step("exercise", "skipped", reason))
                continue
            self._current = findings
            self.say(f"Exercising {instrument.label}.")
            all(self._run_check(check) for check in checks)  # each builds on those before it
            if not is_harmless(instrument):
                self._leave_safe(instrument)

    def stop_listening(self) -> None:
        """Before the safe state, whose threads talk in no fixed order."""
        for instrument in self.rig:
            if instrument.framing:
                instrument.link.trace = None

    def _unconfirmed_roles(self) -> list[str]:
        """The sources and switches that are not known to be under control. With any, nothing is energised."""
        paths = [instrument.role for instrument in self.rig if isinstance(instrument, Source | Switch)]
        return [role for role in paths if not self.charts[role].ok]

    def _reason_to_skip(self, instrument: Instrument, parts_removed: bool) -> str | None:
        if is_harmless(instrument):
            return None
        if unconfirmed := self._unconfirmed_roles():
            return f"nothing is energised until {', '.join(unconfirmed)} is in order"
        return None if parts_removed else "it was not confirmed that the parts are removed"

    def _leave_safe(self, exercised: Instrument) -> None:
        """With the sources and switches that it may have worked through."""
        members = [i for kind in (Source, Switch) for i in self.rig if isinstance(i, kind)]
        for instrument in self._wired([exercised] if exercised.framing else members):
            self._make_safe(instrument, "make safe")

    def _make_safe(self, instrument: Instrument, name: str) -> None:
        findings = self._current = self.charts[instrument.role]
        self._run_check((name, instrument.make_safe))
        *earlier, last = findings.steps
        if last.outcome == _DONE or last in earlier:  # nothing new to say
            findings.steps.pop()

    def _wired(self, instruments: Iterable[Instrument]) -> list[Instrument]:
        return [i for i in instruments if i.framing and not self.charts[i.role].diagnosis]

    def _connect(self, instrument: Instrument) -> None:
        findings, first = self._current, len(self.messages)
        for other in self.charts.values():  # another channel of a mainframe that did not answer
            if other.diagnosis and other.identity is None and other.resource == findings.resource:
                findings.diagnosis = other.diagnosis
                return
        try:
            connect_briefly(instrument)
        except Interrupted:
            raise
        except Exception as error:
            instrument.link.close()
            replied = any(message.way == "<" for message in self.messages[first:])
            findings.diagnosis = diagnose(instrument, error, replied, self._source, self._make_rig)
            findings.retries.clear()
        findings.identity = instrument.last_identity
        findings.errors = list(getattr(instrument, "errors_found", ()))

    def _run_check(self, check: Check) -> bool:
        name, action = check
        try:
            outcome = action() or _DONE
            step = Step(name, "warning" if isinstance(outcome, Caution) else "ok", str(outcome))
        except Interrupted:
            raise
        except LimitError as error:
            step = Step(name, "skipped", str(error))
        except StressbenchError as error:
            step = Step(name, "failed", str(error))
        except Exception as error:  # a driver that meets its instrument for the first time
            step = Step(name, "failed", f"The driver failed unexpectedly: {error!r}.")
        self._current.steps.append(step)
        return step.status in ("ok", "warning")

    def _on_wire(self, address: str, way: str, content: bytes) -> None:
        self.messages.append(Message(self.rig.clock.now() - self._began, address, way, content))

    def _on_event(self, kind: str, message: str) -> None:
        if kind == "retry":
            self._current.retries.append(message.removesuffix("; trying again"))
