"""What a run file holds about each unit. The sequence writes it, and reads it back after a crash."""

from dataclasses import asdict, dataclass, field
from typing import Literal

from stressbench.instruments.latchup_tester.role import Outcome
from stressbench.runfile.reader import RunFile
from stressbench.runner.run import Run
from stressbench.standards.device import Level
from stressbench.standards.latchup import CurrentPulse, Pulse

Result = Literal["latched", "unknown", "clamped", "passed"]  # from the worst to the best
Currents = dict[str, float]  # by supply


@dataclass
class PulseHistory:
    name: str
    open_before: list[str] = field(default_factory=list)  # pins; such a unit gets no pulse
    inom: dict[Level, Currents] = field(default_factory=dict)  # before its first pulse
    open_after: list[str] = field(default_factory=list)
    damage: str = ""
    spoilt: bool = False  # the damage came after a fault of the bench that may have left it latched
    checked_after: bool = False  # whether its contacts were confirmed after its last pulse
    outcomes: dict[str, Outcome | None] = field(default_factory=dict)  # by pulse; None if cut short

    @property
    def stressed(self) -> bool:
        return bool(self.inom)

    def result(self, pulse: Pulse) -> Result | None:
        if pulse.name not in self.outcomes:
            return None
        if (outcome := self.outcomes[pulse.name]) is None:
            return "unknown"
        if outcome.latched:
            return "latched"
        return "unknown" if outcome.doubt else "clamped" if outcome.clamped else "passed"

    def save(self, run: Run) -> None:
        run.record_result("unit", self.name, **{key: v for key, v in vars(self).items() if key != "outcomes"})

    def add(self, run: Run, pulse: Pulse, outcome: Outcome | None) -> None:
        self.outcomes[pulse.name] = outcome
        kept = asdict(outcome) if outcome else None
        run.record_result(
            "pulse", f"{self.name}: {pulse.name}", unit=self.name, pulse=pulse.name, outcome=kept
        )
        if outcome:
            self.record(run, outcome.before, f"before {pulse.name}")
            run.record(self.name, "pulse_voltage_v", outcome.voltage, phase=pulse.name)
            run.record(self.name, "pulse_current_a", outcome.current, phase=pulse.name)
            self.record(run, outcome.after, f"after {pulse.name}")

    def record(self, run: Run, currents: Currents, phase: str) -> None:
        for supply, amperes in currents.items():
            run.record(self.name, f"{supply}_current_a", amperes, phase=phase)


def read_units(run: RunFile) -> dict[str, PulseHistory]:
    fields = PulseHistory.__dataclass_fields__  # `stressbench unit` adds other keys
    units = {
        name: PulseHistory(**{key: kept[key] for key in kept if key in fields})
        for name, kept in run.findings("unit").items()
    }
    for kept in run.findings("pulse").values():
        units[kept["unit"]].outcomes[kept["pulse"]] = kept["outcome"] and Outcome(**kept["outcome"])
    return units


def target(pulse: Pulse) -> tuple[str, str]:
    """What a pulse tests: a pin and a polarity, or a supply."""
    return (pulse.pin, pulse.polarity) if isinstance(pulse, CurrentPulse) else (pulse.supply, "overvoltage")
