"""What holds for every driver. Subclass a role's contract, and give it a `driver` fixture with the name."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pytest

from stressbench.core.documents import Document
from stressbench.core.errors import InstrumentError
from stressbench.core.stations import StationSource
from stressbench.instruments.base import WrongInstrument
from stressbench.instruments.rig import Rig
from stressbench.runner.dry_run import dry_rig
from stressbench.sim.bench import Bench, build_bench

ROLE = "tested"
RESOURCES = (
    "GPIB0::7::INSTR",
    "USB0::0x0001::0x0002::3::INSTR",
    "TCPIP::bench.invalid::5025::SOCKET",
    "ASRL1::INSTR",
)
PASSING_FAULTS = ("timeout", "late-reply", "garbled-reply", "partial-reply", "dropped-connection")
FAULT_AT_S = 1000.0


@dataclass
class Wired:
    """A connected driver, and the simulated bench that witnesses what it does."""

    instrument: Any
    rig: Rig
    bench: Bench
    events: list[str]

    def meet_fault(self) -> None:
        self.bench.advance(FAULT_AT_S + 0.001 - self.bench.now)


def station_of(instruments: dict[str, Any], **more: Any) -> StationSource:
    text = json.dumps({"stations": {"contract": {"instruments": instruments, **more}}})
    return StationSource.from_document(Document("contract", text), "contract")


class DriverContract:
    simulated_parts = "oxide"
    left_over = False  # whether the instrument starts as another program left it

    @pytest.fixture(autouse=True, params=["power-on", "left-over"])
    def starting_state(self, request: pytest.FixtureRequest) -> None:
        """Every test runs twice, since a driver must assume nothing about the state that it finds."""
        self.left_over = request.param == "left-over"

    def take_over(self, wired: Wired) -> None:
        """Do what a run does first with an instrument that another program left, if the tests rely on it."""

    def station(self, driver: str, binding: dict[str, Any]) -> StationSource:
        return station_of({ROLE: {"driver": driver, **binding}})

    def observe(self, wired: Wired) -> Callable[[], Any]:
        """Set the instrument up, and return a question whose answer does not change."""
        raise NotImplementedError

    def passing_fault(self, driver: str, kind: str) -> dict[str, Any]:
        """A fault that the question of `observe` can't just wait out."""
        return {"kind": kind}

    def wire(
        self,
        driver: str,
        faults: Sequence[dict[str, Any]] = (),
        parts: dict[str, Any] | None = None,
        **binding: Any,
    ) -> Wired:
        source = self.station(driver, {"resource": RESOURCES[0], **binding})
        timed = [{"role": ROLE, "at": f"{FAULT_AT_S} s", **fault} for fault in faults]
        if self.left_over:
            timed.append({"role": ROLE, "kind": "left_over_state"})
        recipe = Document("contract", json.dumps({"simulation": {"parts": parts or {}, "faults": timed}}))
        bench = build_bench(source, recipe, self.simulated_parts, seed=0)
        rig = dry_rig(source, bench)
        wired = Wired(rig[ROLE], rig, bench, [])
        rig.on_event = lambda kind, message: wired.events.append(kind)
        rig.connect()
        if self.left_over:
            self.take_over(wired)
        return wired

    def test_it_says_who_it_is(self, driver: str) -> None:
        identity = self.wire(driver).instrument.identity
        assert identity.maker and identity.model

    def test_another_model_is_refused_and_left_alone(self, driver: str) -> None:
        other = "keysight-b2900" if driver != "keysight-b2900" else "keithley-2400"
        twin = station_of({ROLE: {"driver": other, "resource": RESOURCES[0]}})
        rig = dry_rig(
            self.station(driver, {"resource": RESOURCES[0]}), build_bench(twin, None, "oxide", 0), [ROLE]
        )
        with pytest.raises((WrongInstrument, InstrumentError)):
            rig.connect()
        assert rig[ROLE].identity is None

    @pytest.mark.parametrize("resource", RESOURCES, ids=lambda name: name[:4])
    @pytest.mark.parametrize("kind", PASSING_FAULTS)
    def test_a_passing_fault_is_retried_and_changes_no_answer(
        self, driver: str, kind: str, resource: str
    ) -> None:
        wired = self.wire(driver, [self.passing_fault(driver, kind)], resource=resource)
        question = self.observe(wired)
        answer = question()
        wired.meet_fault()
        assert [question() for _ in range(3)] == [answer] * 3
        assert "retry" in wired.events

    def test_lasting_silence_is_an_error_that_names_the_instrument(self, driver: str) -> None:
        wired = self.wire(driver, [{"kind": "timeout", "duration": "1 h"}])
        question = self.observe(wired)
        wired.meet_fault()
        with pytest.raises(InstrumentError, match=driver):
            question()

    def test_a_power_cycle_is_noticed(self, driver: str) -> None:
        wired = self.wire(driver, [{"kind": "power-cycle"}])
        self.observe(wired)
        wired.instrument.verify()
        wired.meet_fault()
        with pytest.raises(InstrumentError):
            wired.instrument.verify()
