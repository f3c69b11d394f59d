"""The options of a life analysis, checked before any data are read or fitted."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from stressbench.analysis.life.compare import POPULATIONS
from stressbench.analysis.life.distributions import DISTRIBUTIONS
from stressbench.analysis.life.fit import BOUNDS
from stressbench.analysis.life.laws import law_named
from stressbench.analysis.life.projection import SMALLEST_RATIO, field_column
from stressbench.core.errors import InputError, check_confidence, check_range, suggest

METHODS = ("likelihood", "rank-regression", "rank-regression-y", "rhie", "weibayes")


@dataclass(frozen=True)
class FitOptions:
    dist: str = "weibull"
    laws: Mapping[str, str] = field(default_factory=dict)
    use: Mapping[str, float] = field(default_factory=dict)
    confidence: float = 0.9
    bounds: str = "calibrated"
    method: str = "likelihood"
    beta: float | None = None
    compare: bool = False
    area_ratio: float | None = None
    mission: float | None = None  # in the data's unit of time
    target: float | None = None  # the fraction that may have failed by the end of the mission

    def __post_init__(self) -> None:
        for option, value, known in (
            ("dist", self.dist, (*DISTRIBUTIONS, *POPULATIONS)),
            ("bounds", self.bounds, BOUNDS),
            ("method", self.method, METHODS),
        ):
            if value not in known:
                raise InputError(f"There is no --{option} '{value}'. {suggest(value, known)}")
        check_confidence(self.confidence)
        for option, given, low, high in (
            ("--beta", self.beta, 0.01, 100),
            ("--area-ratio", self.area_ratio, 1e-15, 1e15),
            ("--mission", self.mission, 1e-100, 1e100),
        ):
            if given is not None:
                check_range(option, given, low, high)
        for column, law in self.laws.items():
            law_named(law).checked(column, self.use.get(column, 1.0))
        self._check_method()
        self._check_projection()

    @property
    def at(self) -> dict[str, float] | None:
        """The conditions that life is given at, or None if it depends on some that were not stated."""
        if any(column not in self.use for column in self.laws):
            return None
        return {column: self.use[column] for column in self.laws}

    def _check_method(self) -> None:
        if (self.method == "weibayes") != (self.beta is not None):
            raise InputError("Weibayes assumes a shape: give both --method weibayes and --beta, or neither.")
        if self.method in ("weibayes", "rhie") and self.dist != "weibull":
            raise InputError(f"--method {self.method} fits a Weibull. Leave out --dist {self.dist}.")
        if self.dist in POPULATIONS and self.method != "likelihood":
            raise InputError(f"--dist {self.dist} is fitted by likelihood only. Leave out --method.")
        if self.laws and (self.dist in POPULATIONS or self.method == "weibayes"):
            option = "--method weibayes" if self.method == "weibayes" else f"--dist {self.dist}"
            raise InputError(
                f"{option} takes no --law. Fit each level alone with --by {next(iter(self.laws))}."
            )

    def _check_projection(self) -> None:
        if (self.area_ratio or 1) < SMALLEST_RATIO and self.dist != "weibull":
            raise InputError(f"An area ratio under {SMALLEST_RATIO:g} needs --dist weibull.")
        solved = None
        if self.target is not None:
            if not 1e-15 <= self.target <= 0.5:
                raise InputError(
                    f"--target is a fraction up to 0.5, such as 0.01% or 100ppm, not {self.target:g}."
                )
            if self.mission is None:
                raise InputError("--target needs the time that it applies to, such as --mission '10 years'.")
            if (solved := field_column(self.laws)) is None:
                raise InputError(
                    "--target finds Vmax, so it needs a voltage law, such as "
                    "--law voltage_v=power. --mission alone gives the fraction failed."
                )
        needed = self.use or self.mission is not None or self.area_ratio is not None
        if needed and (
            missing := [column for column in self.laws if column not in self.use and column != solved]
        ):
            raise InputError(
                f"Life depends on '{missing[0]}' too. Give its level in use: --use {missing[0]}=VALUE."
            )
