"""The contract of the `LatchupTester` role. Give it a `station` fixture: a `StationSource` with the role
`tester`, which allows 10 V and 300 mA, and can test six pins with two supplies and two logic highs."""

import json
from dataclasses import replace
from typing import Any

import pytest

from stressbench.core.documents import Document
from stressbench.core.errors import InstrumentError, LimitError, RunStopped
from stressbench.core.stations import StationSource
from stressbench.instruments.latchup_tester.role import Bias, Outcome, Setup
from stressbench.procedures.latchup.sequence import data_sheet
from stressbench.runner.dry_run import dry_rig
from stressbench.runner.operator import simulated_answer
from stressbench.runner.safe_state import SafeState, make_safe
from stressbench.sim.bench import build_bench
from stressbench.sim.circuit import OverstressStats
from stressbench.standards.device import Device, Pin
from stressbench.standards.latchup import plan_latchup
from stressbench.testing.contract import DriverContract

_PINS = (
    Pin("1", "supply", "VIO", vmax=5.0, power_up=2),
    Pin("2", "input", supplies=("VIO",)),
    Pin("3", "output", supplies=("VIO",)),
    Pin("4", "ground", "GND"),
    Pin("5", "input", supplies=("VCORE",)),
    Pin("6", "supply", "VCORE", vmax=3.0, power_up=1),
)
PLAN = plan_latchup(Device("contract", _PINS), [0.1])
SETUP = Setup(PLAN, {"VIO": 0.1, "VCORE": 0.1}, input_limit=0.01, width=0.004, wait=0.01)
POSITIVE = "pin 2 +100 mA, inputs low"


class LoadedTester:
    """A connected tester, with a simulated unit in its socket."""

    def __init__(
        self, station: StationSource, faults: Any = (), left_over: bool = False, **parts: Any
    ) -> None:
        if left_over:
            roles = build_bench(station, None, "cmos", seed=0).twins
            faults = [*faults, *({"kind": "left_over_state", "role": role} for role in roles)]
        recipe = Document("contract", json.dumps({"simulation": {"parts": parts, "faults": faults}}))
        bench = self.bench = build_bench(station, recipe, "cmos", seed=0)
        self.part: Any = bench.parts
        self.rig = dry_rig(station, bench)
        self.rig.ask = lambda request: simulated_answer(bench, request)
        self.rig.connect()
        if left_over:  # as a run does before the first unit goes in
            make_safe(self.rig, SafeState())
            bench.overstress = OverstressStats()
        bench.operate("load", {"unit": "U", "pins": data_sheet(PLAN)})
        self.tester = self.rig["tester"]
        self.tester.prepare(SETUP)

    def power_for(self, name: str) -> Any:
        pulse = next(pulse for pulse in PLAN.pulses if pulse.name == name)
        self.tester.power_up(Bias.before(pulse, PLAN))
        return pulse

    def pulse(self, name: str) -> Outcome:
        return self.tester.trigger(self.power_for(name))


class LatchupTesterContract:
    left_over = False
    starting_state = DriverContract.starting_state

    def load(self, station: StationSource, **parts: Any) -> LoadedTester:
        return LoadedTester(station, left_over=self.left_over, **parts)

    def test_the_whole_plan_is_gentle_and_in_order(self, station: StationSource) -> None:
        loaded = self.load(station)
        outcomes = [loaded.pulse(pulse.name) for pulse in PLAN.pulses]
        loaded.tester.power_off()
        part = loaded.part
        assert not any(outcome.latched or outcome.clamped for outcome in outcomes)
        assert sum(part.pulses.values()) == len(outcomes) == 16
        assert part.widths == {0.004}
        assert part.power_ups == ["VCORE", "VIO"] * max(len(part.power_ups) // 2, 1)
        assert part.back_powered == loaded.bench.overstress.switched_under_bias == 0

    @pytest.mark.parametrize(
        ("name", "volts", "amperes", "clamped"),
        [
            (POSITIVE, 5.85, 0.1, False),  # a diode of 0.7 V and 1.5 ohms above the supply
            ("pin 3 -100 mA, inputs high", -0.85, -0.1, False),
            ("pin 5 +100 mA, inputs high", 4.5, 0.0, True),
            ("pin 5 -100 mA, inputs high", -1.5, -0.004, True),
        ],
    )
    def test_it_reports_what_was_reached(
        self, station: StationSource, name: str, volts: float, amperes: float, clamped: bool
    ) -> None:
        outcome = self.load(station, clamp_only=["5"]).pulse(name)
        assert (outcome.voltage, outcome.current) == pytest.approx((volts, amperes), rel=0.01, abs=5e-5)
        assert (outcome.clamped, outcome.latched, list(outcome.after)) == (clamped, None, ["VCORE", "VIO"])

    def test_the_overvoltage_is_clamped_by_the_measured_inom(self, station: StationSource) -> None:
        outcome = self.load(station, weak_pins=[{"pin": 1, "voltage": "7 V"}]).pulse(
            "supply VIO overvoltage, inputs low"
        )
        assert outcome.current == pytest.approx(outcome.before["VIO"] + 0.1, rel=0.006)
        assert (outcome.clamped, outcome.latched) == (True, "VIO")

    def test_a_latch_is_ended_before_it_does_harm(self, station: StationSource) -> None:
        loaded = self.load(station, weak_pins=[{"pin": 2, "trigger": "80 mA"}])
        assert loaded.pulse(POSITIVE).latched == "VIO"
        assert 0.01 < loaded.part.longest_latch < 0.06
        assert loaded.pulse("pin 3 +100 mA, inputs low").latched is None
        assert not loaded.part.damaged

    @pytest.mark.parametrize(
        ("inom", "added", "latched"),
        [(20, 9.5, False), (20, 10.5, True), (5, 9.5, False), (40, 14, False), (40, 18, True)],
    )
    def test_the_criterion_on_both_sides_of_25_milliamps(
        self, station: StationSource, inom: float, added: float, latched: bool
    ) -> None:
        weak = [{"pin": 2, "trigger": "80 mA"}]
        loaded = self.load(station, weak_pins=weak, inom=f"{inom} mA", latch_current=f"{added} mA")
        assert bool(loaded.pulse(POSITIVE).latched) == latched

    @pytest.mark.parametrize("pins", [[], ["2"], ["1", "3", "4"]])
    def test_open_contacts_are_found(self, station: StationSource, pins: list[str]) -> None:
        assert self.load(station, open_pins=pins).tester.open_contacts() == pins

    def test_no_pulse_is_made_where_a_latch_could_not_show(self, station: StationSource) -> None:
        loaded = self.load(station, inom="80 mA")
        with pytest.raises(RunStopped, match="hide a latch"):
            loaded.pulse(POSITIVE)
        assert not loaded.part.pulses

    def test_no_pulse_is_made_with_another_pin_set_up(self, station: StationSource) -> None:
        loaded = self.load(station)
        loaded.power_for(POSITIVE)
        with pytest.raises(InstrumentError, match="not powered as"):
            loaded.tester.trigger(PLAN.pulses[0])
        assert not loaded.part.pulses

    def test_the_stations_limits_hold(self, station: StationSource) -> None:
        with pytest.raises(LimitError, match="station's limit"):
            self.load(station).tester.prepare(replace(SETUP, plan=plan_latchup(PLAN.device, [0.31])))
