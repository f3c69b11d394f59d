"""Going through a station's instruments, each whatever became of the one before."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import pairwise

from stressbench.core.errors import LimitError, StressbenchError
from stressbench.core.stations import StationSource
from stressbench.diagnostics.conversation import Message
from stressbench.diagnostics.diagnosis import MakeRig, connect_briefly, diagnose
from stressbench.diagnostics.exercises import exercises, is_harmless, turn
from stressbench.diagnostics.findings import Caution, Chart, Step, Trial
from stressbench.diagnostics.readonly_checks import looks
from stressbench.instruments.base import Instrument
from stressbench.instruments.rig import canonical_address
from stressbench.instruments.source import Source
from stressbench.instruments.switch.role import Switch
from stressbench.runner.signals import Interrupted

_DONE = "done"


class Examination:
    def __init__(self, source: StationSource, make_rig: MakeRig, roles: list[str] | None = None) -> None:
        self.rig = make_rig(source, roles)
        self.charts = {
            each.role: Chart(each.role, each.binding.driver, each.binding.resource) for each in self.rig
        }
        self.messages: list[Message] = []
        self.say: Callable[[str], None] = lambda text: None
        self._source, self._make_rig = source, make_rig
        self._began = self.rig.clock.now()
        self._chart: Chart = next(iter(self.charts.values()))  # of the instrument in hand
        self.rig.on_event = self._on_event
        for instrument in self.rig:
            if instrument.framing:
                instrument.link.trace = partial(self._on_wire, canonical_address(instrument.binding.resource))

    def look(self) -> None:
        """Changes no output."""
        for instrument in self.rig:
            self._chart, first = self.charts[instrument.role], len(self.messages)
            self.say(f"Looking at {instrument.label}.")
            self._connect(instrument)
            if self._chart.diagnosis is None:
                for trial in looks(instrument):
                    self._try(trial)
                heard = self.messages[first:]
                self._chart.response_times = [
                    reply.at - question.at
                    for question, reply in pairwise(heard)
                    if (question.way, reply.way) == (">", "<")
                ]

    def would_energise(self) -> bool:
        """Whether the exercise has anything to do that needs the parts removed."""
        risky = [each for each in self.rig if self.charts[each.role].ok and not is_harmless(each)]
        return not self._unsound_paths() and any(any(exercises(each)) for each in risky)

    def exercise(self, *, parts_removed: bool) -> None:
        if parts_removed:
            for kind in (Source, Switch):
                for instrument in self._wired(self.rig.all(kind)):
                    self._make_safe(instrument, "start safe")
        for instrument in sorted(self.rig, key=turn):
            chart, trials = self.charts[instrument.role], list(exercises(instrument))
            if not (trials and chart.ok):
                continue
            if reason := self._reason_not_to(instrument, parts_removed):
                chart.steps.append(Step("exercise", "skipped", reason))
                continue
            self._chart = chart
            self.say(f"Exercising {instrument.label}.")
            all(self._try(trial) for trial in trials)  # each builds on those before it
            if not is_harmless(instrument):
                self._leave_safe(instrument)

    def stop_listening(self) -> None:
        """Before the safe state, whose threads talk in no fixed order."""
        for instrument in self.rig:
            if instrument.framing:
                instrument.link.trace = None

    def _unsound_paths(self) -> list[str]:
        """The sources and switches that are not known to be under control. With any, nothing is energised."""
        paths = [each.role for each in self.rig if isinstance(each, Source | Switch)]
        return [role for role in paths if not self.charts[role].ok]

    def _reason_not_to(self, instrument: Instrument, parts_removed: bool) -> str | None:
        if is_harmless(instrument):
            return None
        if unsound := self._unsound_paths():
            return f"nothing is energised until {', '.join(unsound)} is in order"
        return None if parts_removed else "it was not confirmed that the parts are removed"

    def _leave_safe(self, exercised: Instrument) -> None:
        """With the sources and switches that it may have worked through."""
        members: list[Instrument] = (
            [] if exercised.framing else [*self.rig.all(Source), *self.rig.all(Switch)]
        )
        for instrument in self._wired([exercised, *members]):
            self._make_safe(instrument, "make safe")

    def _make_safe(self, instrument: Instrument, name: str) -> None:
        chart = self._chart = self.charts[instrument.role]
        self._try((name, instrument.make_safe))
        if chart.steps[-1].outcome == _DONE or chart.steps[-1] in chart.steps[:-1]:  # nothing new to say
            chart.steps.pop()

    def _wired(self, instruments: Iterable[Instrument]) -> list[Instrument]:
        return [each for each in instruments if each.framing and not self.charts[each.role].diagnosis]

    def _connect(self, instrument: Instrument) -> None:
        chart, first = self._chart, len(self.messages)
        for other in self.charts.values():  # another channel of a mainframe that did not answer
            if other.diagnosis and other.identity is None and other.resource == chart.resource:
                chart.diagnosis = other.diagnosis
                return
        try:
            connect_briefly(instrument)
        except Interrupted:
            raise
        except Exception as error:
            instrument.link.close()
            replied = any(message.way == "<" for message in self.messages[first:])
            chart.diagnosis = diagnose(instrument, error, replied, self._source, self._make_rig)
            chart.retries.clear()
        chart.identity = instrument.heard
        chart.errors = list(getattr(instrument, "errors_found", ()))

    def _try(self, trial: Trial) -> bool:
        name, action = trial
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
        self._chart.steps.append(step)
        return step.status in ("ok", "warning")

    def _on_wire(self, address: str, way: str, content: bytes) -> None:
        self.messages.append(Message(self.rig.clock.now() - self._began, address, way, content))

    def _on_event(self, kind: str, message: str) -> None:
        if kind == "retry":
            self._chart.retries.append(message.removesuffix("; trying again"))
