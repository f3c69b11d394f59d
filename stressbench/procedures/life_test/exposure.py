"""The stress between two readouts, which is all that tells one test from another."""

from abc import ABC, abstractmethod

from stressbench.procedures.life_test.unit_tracker import TrackedUnit, UnitTracker
from stressbench.runner.conditions import Soak
from stressbench.runner.run import Run

_LAGS_TO_REST = 3  # time constants of the load, which then has 5% of its way left to go
_ROOM_TOLERANCE_C = 5.0  # an oven with its heat off ends at whatever the room is


class Exposure(ABC):
    def __init__(self, run: Run, tracker: UnitTracker) -> None:
        self.run, self.tracker = run, tracker

    def screen(self) -> None:  # noqa: B027 (only where something is monitored)
        """Reject the units that the monitoring finds bad before any stress."""

    def find_open(self, units: list[TrackedUnit]) -> list[TrackedUnit] | None:
        """Those of a board's units that read open by the monitoring's own path. None if there is none."""
        return None

    @abstractmethod
    def stress_until(self, due: float) -> None:
        """Until every good unit has reached this age."""

    def come_to_rest(self) -> None:
        """Every readout is made at the room's temperature, or a shift would only show the chamber."""
        if "chamber" in self.run:
            chamber = self.run.station.instruments["chamber"]
            rest = Soak().model_copy(update={"time": _LAGS_TO_REST * chamber.load_lag})
            if self.run["chamber"].by_hand:
                rest = rest.model_copy(update={"tolerance": _ROOM_TOLERANCE_C})
            self.run.cool_for_handling(rest)
            self.run.soak(chamber.safe_temperature, rest)

    def show_progress(self, age: float, due: float, seconds_each: float = 1.0) -> None:
        tracker, show = self.tracker, self.tracker.recipe.show_age
        progress = f"{len(tracker.good)} of {len(tracker.units)} good, next readout at {show(due)}"
        self.run.set_status(
            f"Stress at {tracker.recipe.conditions}: {progress}",
            (tracker.recipe.schedule[-1] - age) * seconds_each,
            readout_in_s=(due - age) * seconds_each,
        )
