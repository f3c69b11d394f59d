"""What a BTI or a hot-carrier recipe says. Voltages are against the source, so a p-channel's are negative."""

from typing import ClassVar, Literal

from pydantic import Field, model_validator

from stressbench.core.documents import ConfigError, Section
from stressbench.core.quantities import Amperes, Fraction, Meters, Seconds, Volts, show
from stressbench.procedures.common.cells import Cell, CellRecipe, LifeTarget, Stress

Parameter = Literal["vt", "vt_ci", "vt_ext", "gm", "idlin", "idsat"]
Law = Literal["power", "exponential", "reciprocal", "sqrt"]

NAMES: dict[Parameter, str] = {
    "vt": "Vt",
    "vt_ci": "Vt(ci)",
    "vt_ext": "Vt(ext)",
    "gm": "gm(max)",
    "idlin": "Id(lin)",
    "idsat": "Id(sat)",
}
THRESHOLDS = ("vt", "vt_ci", "vt_ext")
MIN_READOUTS, MAX_READOUTS = 3, 200
_THRESHOLD_CURRENT_A = {"n": 0.1e-6, "p": 0.025e-6}  # JESD28-A and JESD60A
_MAX_SWEEP_POINTS = 2000


class Transistor(Section):
    channel: Literal["n", "p"]
    width: Meters = Field(gt=0, le=10)
    length: Meters = Field(gt=0, le=1e-2)


class Measure(Section):
    """How a readout is made. Its voltages and currents are sizes, except for `sweep_from`."""

    delay: Seconds = Field(default=0.0, ge=0, le=100)  # from the end of stress to the start of Vt's reading
    linear_drain: Volts = Field(default=0.1, ge=0.005)
    step: Volts = Field(default=0.02, ge=0.001)
    sweep_from: Volts = 0.0  # a gate voltage at which the transistor is off
    threshold_current: Amperes | None = Field(default=None, gt=0)  # for W = L


class Compliance(Section):
    gate: Amperes = Field(gt=0)
    drain: Amperes = Field(gt=0)


class Criterion(Section):
    """A unit's life ends when `parameter` has moved this far, either way."""

    parameter: Parameter = "vt"
    shift: Volts | None = Field(default=None, gt=0)  # of a threshold voltage
    change: Fraction | None = Field(default=None, gt=0, lt=1)  # of gm or a current
    stop: bool = False  # a unit's stress ends once it is there

    @model_validator(mode="after")
    def _limit_suits_parameter(self) -> "Criterion":
        wanted, example = ("shift", "50 mV") if self.parameter in THRESHOLDS else ("change", "10 %")
        if [key for key in ("shift", "change") if getattr(self, key)] != [wanted]:
            raise ConfigError(
                f"the limit of {self.parameter} is a `{wanted}` alone, as in `{wanted}: {example}`"
            )
        return self

    @property
    def unit(self) -> str:
        return "mV" if self.shift else "%"

    @property
    def limit(self) -> float:
        """In `unit`."""
        return 1000 * self.shift if self.shift else 100 * (self.change or 0.0)

    @property
    def limit_in_words(self) -> str:
        return f"a shift of {self.limit:g} mV" if self.shift else f"a change of {self.limit:g}%"


class Recovery(Section):
    """What is left of the recoverable shift goes as 1/(1 + (delay/stress time)^exponent)."""

    exponent: float = Field(default=0.17, ge=0.05, le=1)
    correct: bool = False  # project the shifts as they would be with no delay


class TransistorRecipe(CellRecipe):
    recovers: ClassVar[bool]  # whether the shift falls once the stress is off

    transistor: Transistor
    use: Stress
    measure: Measure = Measure()
    compliance: Compliance
    criterion: Criterion
    distribution: Literal["lognormal", "weibull"] = "lognormal"  # unless `--dist` names a third
    voltage_law: Law
    voltage_law_basis: str = ""  # the study that established that law for this process
    target: LifeTarget | None = None

    @property
    def sign(self) -> int:
        return 1 if self.transistor.channel == "n" else -1

    @property
    def vdd(self) -> float:
        return abs(self.use.voltage)

    @property
    def threshold_current(self) -> float:
        """The drain current that defines Vt(ci)."""
        per_square = self.measure.threshold_current or _THRESHOLD_CURRENT_A[self.transistor.channel]
        return per_square * self.transistor.width / self.transistor.length

    def stress_of(self, cell: Cell) -> tuple[float, float]:
        """The sizes of its gate and drain voltages."""
        raise NotImplementedError

    @model_validator(mode="after")
    def _voltages_suit_channel(self) -> "TransistorRecipe":
        side = "above" if self.sign > 0 else "below"
        wrong = f"for channel {self.transistor.channel}, this is {side} 0 V. Correct it, or the channel"
        if self.use.voltage * self.sign <= 0:
            raise ConfigError(wrong, "use", "voltage")
        for number, cell in enumerate(self.cells):
            for key in ("voltage", "gate"):
                if (volts := getattr(cell, key, None)) is not None and volts * self.sign <= 0:
                    raise ConfigError(wrong, "cells", number, key)
            if abs(cell.voltage) < self.vdd:
                message = f"the readouts, at the use voltage of {self.use.voltage:g} V, would be more stress"
                raise ConfigError(f"{message} than this. Raise it", "cells", number, "voltage")
        return self

    @model_validator(mode="after")
    def _readouts_can_be_made(self) -> "TransistorRecipe":
        measure, start = self.measure, self.sign * self.measure.sweep_from
        if measure.linear_drain > self.vdd / 2:
            message = "this is over half the use voltage, so not in the linear region. Lower it"
            raise ConfigError(message, "measure", "linear_drain")
        if abs(start) > self.vdd:
            raise ConfigError("this is past the use voltage. Bring it nearer 0 V", "measure", "sweep_from")
        if not 10 <= (self.vdd - start) / measure.step <= _MAX_SWEEP_POINTS:
            message = f"a sweep to the use voltage needs from 10 to {_MAX_SWEEP_POINTS:,} steps. Change this"
            raise ConfigError(message, "measure", "step")
        if self.threshold_current >= self.compliance.drain:
            message = f"Vt is found at {show(self.threshold_current, 'A')}, which this never lets flow"
            raise ConfigError(f"{message}. Raise it", "compliance", "drain")
        return self

    @model_validator(mode="after")
    def _cells_give_paths(self) -> "TransistorRecipe":
        for number, cell in enumerate(self.cells):
            if cell.area:
                raise ConfigError(
                    "the size is given under `transistor`. Remove this", "cells", number, "area"
                )
            if not MIN_READOUTS <= len((cell.readouts or self.readouts).times(cell.duration)) <= MAX_READOUTS:
                raise ConfigError(
                    f"each readout interrupts the stress, and a path needs several. Give from {MIN_READOUTS} "
                    f"to {MAX_READOUTS} within the duration, with `at` or `count`",
                    *(("cells", number, "readouts") if cell.readouts else ("readouts",)),
                )
        if self.target and self.cells[0].temperature is not None and self.use.temperature is None:
            raise ConfigError("a target needs the use temperature. Add `temperature` under `use`", "target")
        if self.safe_state.mode != "off":
            raise ConfigError(
                "a transistor must not be left under stress unwatched. Remove this", "safe_state"
            )
        return self


class BtiRecipe(TransistorRecipe):
    """A cell's `voltage` is the gate's, with the drain at 0 V."""

    recovers = True
    voltage_law: Law = "power"
    recovery: Recovery = Recovery()

    def stress_of(self, cell: Cell) -> tuple[float, float]:
        return abs(cell.voltage), 0.0

    @model_validator(mode="after")
    def _corrects_vt_alone(self) -> "BtiRecipe":
        if self.recovery.correct and self.criterion.parameter != "vt":
            message = "only `vt` is read at a known delay. Make it the criterion's parameter, or remove this"
            raise ConfigError(message, "recovery", "correct")
        return self


class HciCell(Cell):
    gate: Volts | None = None  # by default the drain's `voltage`

    def __str__(self) -> str:
        return super().__str__() + (f", gate at {self.gate:g} V" if self.gate else "")


class HciRecipe(TransistorRecipe):
    """A cell's `voltage` is the drain's."""

    recovers = False
    cells: list[HciCell] = Field(min_length=1, max_length=26)  # type: ignore[assignment]
    voltage_law: Law = "reciprocal"

    def stress_of(self, cell: Cell) -> tuple[float, float]:
        assert isinstance(cell, HciCell)
        return abs(cell.gate or cell.voltage), abs(cell.voltage)

    @model_validator(mode="after")
    def _one_gate_voltage_each(self) -> "HciRecipe":
        gates: dict[float, float] = {}
        for number, cell in enumerate(self.cells):
            gate, drain = self.stress_of(cell)
            if gates.setdefault(drain, gate) != gate:
                message = "life is fitted against the drain's voltage, and this one has two gate voltages"
                raise ConfigError(f"{message}. Give each a recipe of its own", "cells", number)
        return self
