"""A recipe checked against a station, before any instrument is touched."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from stressbench.core.clock import Clock
from stressbench.core.documents import ConfigError
from stressbench.core.stations import Calibration, StationSource, load_station
from stressbench.instruments.base import Instrument
from stressbench.instruments.by_hand import SetByHand
from stressbench.instruments.chamber.role import Chamber
from stressbench.instruments.rig import Rig
from stressbench.instruments.smu.role import Smu
from stressbench.instruments.source import Source
from stressbench.runner.procedure import Needs, Plan, RecipeSource
from stressbench.runner.safe_state import SafeState
from stressbench.sim.bench import Bench, Demands, build_bench
from stressbench.standards.device import Device


def _with_recipes_smus(recipe: RecipeSource, station: StationSource) -> StationSource:
    if not recipe.recipe.smus:
        return station
    needs = Needs(Rig(station, Clock()))
    for role, settings in recipe.recipe.smus.items():
        with recipe.document.locate_errors():
            smu = needs.role(role, Smu, "smus", role)
        with recipe.document.locate_errors("smus", role):
            for key in settings.changed_measure_settings():
                smu.check_measure_setting(key)
            if settings.sense == "remote" != smu.binding.sense and "sense" in smu.binding.model_fields_set:
                problem = (
                    "the station says `sense: local`, and without sense leads the output would overshoot"
                )
                raise ConfigError(f"{problem}. Wire them and correct the station, or remove this", "sense")
    return station.with_measure_settings(recipe.recipe.smus)


def _warn_of_smus(recipe: RecipeSource, station: StationSource, needs: Needs) -> None:
    for role, settings in recipe.recipe.smus.items():
        if role not in needs.roles:
            needs.warn(f"the test does not use '{role}', so this has no effect", "smus", role)
        elif settings.sense == "remote" and "sense" not in station.typed()["instruments"][role]:
            problem = (
                "the station does not say that sense leads are wired, and without them the output overshoots"
            )
            needs.warn(f"{problem}. Check them, and add `sense: remote` to the role", "smus", role, "sense")


def _plan(recipe: RecipeSource, station: StationSource) -> tuple[Needs, Plan]:
    needs = Needs(Rig(station, Clock()))
    with recipe.document.locate_errors():
        plan = recipe.procedure.plan(recipe.recipe, needs)
        _warn_of_smus(recipe, station, needs)
        choice = recipe.recipe.safe_state
        if choice.mode == "cool_under_bias":
            chamber = needs.role("chamber", Chamber, "safe_state")
            if choice.cool_to <= chamber.binding.safe_temperature:
                problem = "the chamber's safe_temperature is not below this, so it would never get there"
                raise recipe.document.error(f"{problem}. Raise it", "safe_state", "cool_to")
            if roles := _set_by_hand(needs):
                needs.warn(
                    f"with {' and '.join(roles)} set by hand, a stop can't cool the parts under bias, so "
                    "damage may anneal",
                    "safe_state",
                )
    return needs, plan


def _set_by_hand(needs: Needs) -> list[str]:
    return [role for role in needs.roles if isinstance(needs.role(role, Instrument), SetByHand)]


_CENTURY_S = 3.2e9


@dataclass(frozen=True)
class Job:
    """A recipe and a station that go together."""

    recipe: RecipeSource
    station: StationSource
    needs: Needs
    plan: Plan

    @classmethod
    def of(cls, recipe: RecipeSource, station: StationSource) -> "Job":
        station = _with_recipes_smus(recipe, station)
        return cls(recipe, station, *_plan(recipe, station))

    @classmethod
    def on_station(
        cls, source: RecipeSource, station: str, stations: Path | str | None, rehearsal: bool
    ) -> "Job":
        job = cls.of(source, load_station(station, stations, rehearsal=rehearsal))
        if "simulation" in source.document.data:
            parts = job.bench(seed=0).parts  # a mistake in that section is refused like any other
            if isinstance(device := getattr(source.recipe, "device", None), Device):
                with source.document.locate_errors("simulation", "parts"):
                    parts.check_pins({pin.number: pin.type for pin in device.pins})
        return job

    def warnings(self, rig: Rig | None = None) -> list[str]:
        """What the station can't do quite as asked. A connected `rig` knows its models and firmware."""
        document = self.recipe.document
        warnings = [str(document.error(str(warning), *warning.place)) for warning in self.needs.warnings]
        as_owned = Rig(self.station, Clock(), roles=self.needs.roles)  # a dry run's has stand-in profiles
        warnings += [text for instrument in as_owned for text in instrument.limitations()]
        warnings += self._calibration_warnings()
        sources: list[Source] = (rig or as_owned).all(Source)
        return warnings + [caveat for source in sources if (caveat := source.interlock_caveat())]

    @property
    def calibrations(self) -> dict[str, Calibration]:
        bindings = self.station.station.instruments
        return {role: given for role in self.needs.roles if (given := bindings[role].calibration)}

    def _calibration_warnings(self) -> list[str]:
        now = datetime.now()
        end = (now + timedelta(seconds=min(self.plan.duration_s, _CENTURY_S))).date()
        return [
            f"The calibration of {role} is overdue: it was due on {given.due}."
            if given.due < now.date()
            else f"The calibration of {role} is due on {given.due}, before a run begun now would end ({end})."
            for role, given in self.calibrations.items()
            if given.due < end
        ]

    @property
    def set_by_hand(self) -> list[str]:
        """The chamber and supplies that the safe state can't reach."""
        return _set_by_hand(self.needs)

    @property
    def unused_roles(self) -> list[str]:
        return [role for role in self.station.station.instruments if role not in self.needs.roles]

    @property
    def safe_state(self) -> SafeState:
        choice = self.recipe.recipe.safe_state
        cool_to = choice.cool_to if choice.mode == "cool_under_bias" and not self.set_by_hand else None
        return SafeState(cool_to, choice.timeout, tuple(self.plan.power_down), tuple(self.plan.discharge))

    def bench(self, seed: int) -> Bench:
        procedure, document = self.recipe.procedure, self.recipe.document
        is_built_in = type(procedure).__module__.startswith("stressbench.")  # then so are its parts
        defaults = procedure.simulated_defaults(self.recipe.recipe)
        extensions = () if is_built_in else document.extensions
        demands = Demands(self.needs.volts, defaults, extensions, self.needs.amperes)
        return build_bench(self.station, document, procedure.simulated_parts, seed, demands)
