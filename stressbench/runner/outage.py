"""Waiting for an instrument that does not answer, as while a network switch reboots."""

from collections.abc import Callable

from stressbench.core.errors import InstrumentError, RunStopped
from stressbench.core.quantities import show_duration
from stressbench.instruments.chamber.role import Chamber
from stressbench.instruments.link import Unreachable
from stressbench.instruments.rig import Rig
from stressbench.instruments.source import Source
from stressbench.instruments.supply.role import Tripped
from stressbench.runner.conditions import Conditions
from stressbench.runner.job import Job
from stressbench.runner.journal import Journal
from stressbench.runner.safe_state import SafeOutcome, biased_sources

LONGEST_OUTAGE_S = 900.0
_MAX_FRACTION_OF_RUN = 0.1  # a short run is attended, so it stops sooner
_MAX_OUTAGES_PER_DAY = 3
_POLL_S = 2.0


class Outages:
    """Nothing is stressed unwatched: what can be reached is switched off for the wait. Only a life test's
    protected bias stays, and only while its chamber can be watched."""

    def __init__(
        self,
        job: Job,
        rig: Rig,
        journal: Journal,
        conditions: Conditions,
        switch_off: Callable[[], SafeOutcome],
    ) -> None:
        self._rig, self._journal, self._conditions = rig, journal, conditions
        self._switch_off = switch_off
        self._timeout_s = min(LONGEST_OUTAGE_S, _MAX_FRACTION_OF_RUN * job.plan.duration_s)
        self._wants_bias = job.safe_state.cool_to is not None
        self._began: list[float] = []
        self._keeping_bias = False
        self._unsafe: dict[str, str] = {}  # by role: why it could not be switched off

    def wait_out(self, outage: Unreachable) -> None:
        """Returns once every instrument answers, and is as it was left. Otherwise raises RunStopped."""
        journal, began = self._journal, self._journal.elapsed()
        self._began = [*(at for at in self._began if began - at < 86_400), began]
        if len(self._began) > _MAX_OUTAGES_PER_DAY:
            raise RunStopped(f"{outage} This is outage {len(self._began)} within a day.")
        journal.add_event("hold", f"{outage} Holding for up to {show_duration(self._timeout_s)}.")
        journal.activity = "Waiting for an instrument to answer"
        self._keeping_bias = self._wants_bias and bool(self._rig.live_sources())
        if risk := self._keeping_bias and self._risk_in_keeping_bias():
            self._remove_bias(risk)
        elif not self._keeping_bias:
            self._unsafe = self._switch_off().failed
        while silent := self._poll():
            journal.flush()
            self._conditions.control.attend(busy="waiting for an instrument to answer")
            if (waited := journal.elapsed() - began) > self._timeout_s:
                raise RunStopped(f"{silent[0]} The run held for {show_duration(round(waited))}.")
            self._rig.clock.sleep(_POLL_S)
        if self._unsafe:  # one that has no wire of its own
            raise InstrumentError(" ".join(self._unsafe.values()))
        waited = round(journal.elapsed() - began)
        journal.add_event("settled", f"Every instrument answers again, after {show_duration(waited)}.")

    def _poll(self) -> list[Unreachable]:
        """Watch whatever answers, which also feeds its watchdog. Returns why the others don't."""
        silent: dict[object, Unreachable] = {}  # by link: a mainframe is tried once, not for each output
        for instrument in self._rig:
            if not instrument.framing or instrument.link in silent:
                continue
            try:
                instrument.connect()
                if instrument.role in self._unsafe:
                    self._unsafe = self._switch_off().failed
                if instrument.role in self._unsafe:
                    kind = Unreachable if instrument.link.is_failing else InstrumentError
                    raise kind(self._unsafe[instrument.role])
                instrument.verify()
                if isinstance(instrument, Chamber):
                    self._conditions.read_within_limit()
            except Unreachable as error:
                silent[instrument.link] = error
                if self._keeping_bias and isinstance(instrument, Chamber):
                    self._remove_bias(f"{instrument.label} does not answer")
            except Tripped as trip:  # its watchdog; or a unit, which will trip it again and be found
                self._remove_bias(f"{trip.role} has tripped: {trip.cause}")
        return list(silent.values())

    def _risk_in_keeping_bias(self) -> str:
        if unsteady := [source.label for source in self._rig.all(Source) if not source.is_steady]:
            return f"{unsteady[0]} was being set"
        try:
            biased_sources(self._rig)
        except InstrumentError as error:
            return str(error).rstrip(".")
        return ""

    def _remove_bias(self, why: str) -> None:
        self._keeping_bias = False
        self._journal.add_event("warning", f"The bias is removed for now, so damage may anneal ({why}).")
        self._unsafe = self._switch_off().failed
