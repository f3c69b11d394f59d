"""The stress of parts that each have an SMU. Each is timed alone, and switched off when it breaks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from itertools import groupby
from typing import Any

from stressbench.core.errors import InstrumentError
from stressbench.core.quantities import show_duration
from stressbench.instruments.smu.role import Measurement
from stressbench.instruments.smu.sampling import SamplingSmu
from stressbench.procedures.common.batches import POLL_S, LoadedBatch
from stressbench.procedures.common.fixture import Direct
from stressbench.procedures.common.low_current import SETTLING_S
from stressbench.procedures.common.schedule import ON_TIME_S
from stressbench.procedures.tddb.contact import LOST_CONTACT, ContactTest
from stressbench.procedures.tddb.history import LeakageHistory
from stressbench.procedures.tddb.monitor import Fault, Monitor, Sample
from stressbench.procedures.tddb.recipe import TddbRecipe
from stressbench.runner.run import Run

_LOW_VOLTAGE = "low voltage"  # the phase of those readings
_SERIES_PER_AGE, _LONGEST_SERIES_S = 0.05, 3.0  # a broken part is in compliance until its series ends
_FALSE_ALARMS_NOTED = 3  # for each part


class DirectStress:
    def __init__(self, run: Run, recipe: TddbRecipe, loaded: LoadedBatch, fixture: Direct) -> None:
        self._run, self._recipe, self._loaded, self._batch = run, recipe, loaded, loaded.batch
        self._volts = loaded.batch.cell.voltage
        self._parts = self._still_good(fixture)  # shrinks as they fail
        self._noted: dict[str, tuple[Fault | None, int]] = {part.name: (part.soft, 0) for part in self._parts}

    def carry_out(self) -> None:
        duration, leakage = self._batch.cell.duration, self._recipe.breakdown.leakage
        if leakage:
            self._check_leakage()
        self._bias()
        due = 0.0
        while self._parts:
            is_last = self._loaded.is_done(self._names)
            if is_last and any(part.is_settling(self._run.stress.certain(part.name)) for part in self._parts):
                self._run.pause(SETTLING_S)
            if is_last or (self._loaded.is_due(due, self._names) and not (due and self._is_sampled)):
                self._read_out()
            if is_last or not self._parts:
                break
            due = duration if self._is_sampled else self._loaded.next_readout(self._names)
            check_at = leakage.next_after(self._least_stress + ON_TIME_S) if leakage else math.inf
            (self._sample_until if self._is_sampled else self._watch_until)(min(due, check_at))
            if self._parts and check_at < duration and self._loaded.is_due(check_at, self._names):
                self._check_leakage()
                self._bias()
        if leakage:
            self._check_leakage()
        for part in list(self._parts):
            self._leave(part, "survived")

    @property
    def _names(self) -> list[str]:
        return [part.name for part in self._parts]

    @property
    def _least_stress(self) -> float:
        return min(map(self._run.stress.certain, self._names))

    @property
    def _is_sampled(self) -> bool:
        return self._batch.readouts.is_sampling

    @property
    def _low_volts(self) -> float:
        check = self._recipe.breakdown.leakage
        return math.copysign((check and check.voltage) or self._recipe.use.voltage, self._volts)

    def _bias(self) -> None:
        """Each part is read as soon as its own ramp ends, since the next ramp may outlast its life."""
        for part in list(self._parts):
            if self._run.stress.state(part.name) != "on":
                part.smu.source_voltage(self._volts, limit=self._recipe.compliance)
                self._run.stress.start([part.name])
                part.begin_stress(self._run.stress.certain(part.name))
                self._take([part], self._measure)
                self._act_on_faults()

    def _read_out(self) -> None:
        for part in self._parts:
            part.begin_readout()
        count = self._recipe.breakdown.readings
        self._take(self._parts, lambda part: [self._measure(part)[0] for _ in range(count)], log_voltage=True)
        self._run.check()
        self._act_on_faults()

    def _watch_until(self, due: float) -> None:
        """Poll every part between readouts. Only a reading that meets a criterion is kept."""
        run = self._run
        alarms: dict[Monitor, list[Sample]] = {}

        def poll() -> bool:
            for part in self._parts:
                if part.is_abnormal((samples := self._measure(part))[0]):
                    alarms[part] = samples
            return bool(alarms)

        while self._parts and not self._loaded.is_due(due, self._names):
            stressed = {part: run.stress.certain(part.name) for part in self._parts}
            quiet_s = self._loaded.wait_until(due, self._names, watch=poll).quiet_s
            for part, seconds in stressed.items():
                if part.history.criteria.readings == 1 and not part.is_settling(seconds + quiet_s):
                    part.history.good_until = max(part.history.good_until, seconds + quiet_s)
            self._take(list(alarms), alarms.pop)
            for part in self._parts:
                if part.suspect and part.history.criteria.readings > 1:
                    # A poll can't see scatter, which may have begun at any time since the last readout. An
                    # interval that ended at the part's own alarm would shorten the fitted life.
                    found_s = part.suspect.failed_by_s
                    early = max(self._loaded.next_readout([part.name]) - run.stress.certain(part.name), 0.0)
                    part.suspect = replace(part.suspect, failed_by_s=found_s + early, found_s=found_s)
            self._act_on_faults()

    def _sample_until(self, due: float) -> None:
        """Every reading is kept. They are judged and committed in series of 1 s, and later of a few."""
        every = self._batch.readouts.every
        while self._parts and (left := due - self._least_stress) > ON_TIME_S:
            self._loaded.show_progress(self._names, f"a reading every {show_duration(every)}")
            seconds = min(left, max(POLL_S, _SERIES_PER_AGE * self._least_stress), _LONGEST_SERIES_S)
            smus = [part.smu for part in self._parts if isinstance(part.smu, SamplingSmu)]
            if len(smus) == len(self._parts):
                self._sample_on_own_clocks(smus, max(round(seconds / every), 1), every)
            else:
                self._sample_from_pc(seconds, every)
            self._act_on_faults()
            self._run.wait(max(every / 2, ON_TIME_S))

    def _sample_on_own_clocks(self, smus: Sequence[SamplingSmu], count: int, every: float) -> None:
        run, series = self._run, {}
        for part, smu in zip(self._parts, smus, strict=True):
            series[part] = (smu, run.elapsed)
            smu.start_sampling(count, every)

        def fetch(part: Monitor) -> list[Sample]:
            smu, began = series[part]
            return self._timed(part, began, smu.read_samples(count, every))

        self._take(self._parts, fetch, log_voltage=True)

    def _sample_from_pc(self, seconds: float, every: float) -> None:
        run, began = self._run, self._run.elapsed
        self._take(self._parts, self._measure, log_voltage=True)
        while not any(part.suspect or part.fault for part in self._parts):
            tick = began + every * (math.floor((run.elapsed - began) / every + 1e-6) + 1)
            if tick >= began + seconds - 1e-6:
                return
            run.pause(tick - run.elapsed)
            self._take(self._parts, self._measure)

    def _check_leakage(self) -> None:
        """Interrupt the stress, and measure at the low voltage. The interruption is not stress time."""
        run, volts = self._run, self._low_volts
        parts = [part for part in self._parts if part.history.criteria.leakage]
        for part in parts:
            run.stress.stop([part.name])
            part.smu.source_voltage(volts, limit=self._recipe.compliance)
        run.pause(SETTLING_S if parts else 0.0)
        for part in parts:
            reading = part.smu.measure()
            if part.leaks(reading, volts):  # a second reading must agree
                run.record(part.name, "low_voltage_a", reading.current, reading.flag, "breakdown")
                reading = part.smu.measure()
            phase = "breakdown" if part.leaks(reading, volts) else _LOW_VOLTAGE
            run.record(part.name, "low_voltage_a", reading.current, reading.flag, phase)
            stress_s = run.stress.certain(part.name), run.stress.at_most(part.name)
            part.add_low_voltage(Sample(run.elapsed, *stress_s, reading), volts)
        self._act_on_faults()

    def _measure(self, part: Monitor) -> list[Sample]:
        began = self._run.elapsed
        return self._timed(part, began, [(0.0, part.smu.measure())])

    def _timed(
        self, part: Monitor, began: float, series: Sequence[tuple[float, Measurement]]
    ) -> list[Sample]:
        """The first reading was taken after `began`, and the last before now."""
        stress = self._run.stress
        least = stress.certain(part.name) - (self._run.elapsed - began)
        most = stress.at_most(part.name) - series[-1][0]
        return [Sample(began + at, max(least + at, 0.0), most + at, reading) for at, reading in series]

    def _take(
        self, parts: Sequence[Monitor], read: Callable[[Monitor], list[Sample]], log_voltage: bool = False
    ) -> None:
        """Read each part, then judge and record. An SMU that fails costs the others no reading."""
        run, taken = self._run, {}
        try:
            for part in parts:
                taken[part] = read(part)
        except InstrumentError:
            run.stress.doubt(part.name for part in parts if part not in taken)
            raise
        finally:
            for part, samples in taken.items():
                for phase, alike in groupby(samples, part.add):
                    rows = [(s.elapsed, s.reading.current, s.reading.flag) for s in alike]
                    run.record_series(part.name, "current_a", rows, phase)
                if log_voltage:
                    last = samples[-1].reading
                    run.record(
                        part.smu.role, "voltage_v", last.voltage, None, "breakdown" if last.flag else "stress"
                    )

    def _act_on_faults(self) -> None:
        run, withdrawn = self._run, []
        while suspects := [part for part in self._parts if part.suspect]:
            self._take(suspects, self._measure)
        for part in list(self._parts):
            self._note_changes(part)
            history, fault = part.history, part.fault
            if fault is None:
                continue
            if fault.criterion != LOST_CONTACT:
                found_s, history.good_until = fault.found_s or fault.failed_by_s, fault.good_until_s
                fate = {
                    "criterion": fault.criterion,
                    "failed_by_s": fault.failed_by_s,
                    "charge_c": fault.charge_c,
                }
                if fault.found_s:
                    fate |= {"found_s": found_s, "charge_c": history.charge_at(found_s)}
                when = f"after {show_duration(found_s)} at {self._batch.cell}"
                run.note("failure", f"{part.name} broke down ({fault.criterion}) {when}.")
                self._leave(part, "failed", charge_at_most_c=history.charge_at(found_s), **fate)
            elif part.has_shown_contact:
                history.good_until = min(history.good_until, history.read_at)
                self._leave(part, "withdrawn", reason="has lost contact")
                withdrawn.append(
                    f"{part.name} on {part.smu.role} has lost contact. It is withdrawn, as a survivor of "
                    f"{show_duration(history.good_until)}."
                )
            else:
                history.good_until = 0.0
                self._leave(part, "open")
                why = f"at {self._volts:g} V its current can't be told from an empty socket's"
                run.note("screened", f"{part.name} is screened out: {why}.")
        if withdrawn:
            raise InstrumentError(f"{' '.join(withdrawn)} Check the fixture; the others can go on.")

    def _note_changes(self, part: Monitor) -> None:
        soft, false_alarms = self._noted[part.name]
        if part.false_alarms > false_alarms and false_alarms < _FALSE_ALARMS_NOTED:
            message = f"{part.name} gave one bad reading, then a good one. It stays under stress."
            self._run.note("warning", message)
        if part.soft and not soft:
            self._record(part, "stressed", precheck_a=part.history.at_use)
            when = f"after {show_duration(part.soft.found_s or part.soft.failed_by_s)}"
            self._run.note("soft breakdown", f"{part.name} broke down softly ({part.soft.criterion}) {when}.")
        self._noted[part.name] = (part.soft, part.false_alarms)

    def _leave(self, part: Monitor, state: str, **more: Any) -> None:
        history = part.history
        self._run.stress.stop([part.name])
        self._parts.remove(part)
        good = {"good_until_s": history.good_until, "charge_c": history.charge_at(history.good_until)}
        self._record(part, state, **good | more)
        try:
            part.smu.off()
        finally:
            self._run.commit()

    def _record(self, part: Monitor, state: str, **more: Any) -> None:
        where = {"cell": self._batch.cell_number, "socket": part.history.socket}
        soft = {"soft": asdict(part.soft)} if part.soft else {}
        self._run.record_result("unit", part.name, state=state, **where, **soft, **more)

    def _still_good(self, fixture: Direct) -> list[Monitor]:
        """With their histories, which after a resumption reach back before it."""
        record, parts = self._run.read_back(), {}
        fates = record.findings("unit")
        for name in self._batch.names:
            if (fate := fates[name])["state"] == "stressed":
                channel = fixture.channels[fate["socket"] - 1]
                history = LeakageHistory(
                    name, fate["socket"], self._recipe.breakdown, fate.get("precheck_a", 0.0)
                )
                contact = ContactTest.of(self._recipe, self._batch.cell, channel.empty)
                if "half_stress_a" in fate:
                    history.at_use, contact = fate["half_stress_a"], replace(contact, voltage_ratio=2.0)
                parts[name] = Monitor(history, channel, contact, self._volts)
                if "soft" in fate:
                    parts[name].go_on_after(Fault(**fate["soft"]))
        if any(map(self._run.stress.certain, parts)):
            for reading in record.readings():
                if (part := parts.get(reading.unit)) is None or reading.value is None:
                    continue
                stress_s = reading.stress_s or 0.0
                if reading.phase == "stress":
                    part.restore(reading.value, stress_s)
                elif reading.phase == _LOW_VOLTAGE:
                    part.accept_low_voltage(reading.value, stress_s, self._low_volts)
        return list(parts.values())
