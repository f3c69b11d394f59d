"""`model solder`: from measured joints to a life distribution."""

from pathlib import Path

from stressbench.analysis.models import solder as model
from stressbench.core.documents import Attachment, Document
from stressbench.core.errors import CannotFit, InputError, check_confidence
from stressbench.studies.solder.model_file import SolderFile, Tested
from stressbench.studies.solder.result import INPUTS, Projection, SolderLife, TestedLot

VALID_CELSIUS = (0, 100)
_FLATTEST_EXPONENT = -0.15
_LOW_CYCLE_LIMIT = 1e5


def model_solder(file: Path | str, *, seed: int | None = None, confidence: float = 0.9) -> SolderLife:
    """Predict a solder joint's fatigue life, and its distribution by Monte Carlo from the measured inputs.

    Args:
        file: The model's YAML file.
        seed: Replaces the file's random seed.
        confidence: The confidence of the two-sided bounds on a tested lot, as a fraction.

    Returns:
        The life in cycles, its B-lives, and its sensitivity to each input.

    Raises:
        InputError: The file is wrong, or its values are outside what the model covers.
    """
    check_confidence(confidence)
    if seed is not None and seed < 0:
        raise InputError(f"--seed is a whole number of 0 or more, not {seed}.")
    document = Document.read(file)
    spec = document.validate(SolderFile)
    joint, notes = _joint(document, spec)
    seed = spec.seed if seed is None else seed
    log_lives = joint.simulate(spec.draws, seed)
    if log_lives.max() > 100 or log_lives.min() < 0:
        raise document.error("these inputs give lives that no joint has. Check their units", "distance")
    tested = _tested(spec.tested, confidence) if spec.tested else None
    warnings = [*notes, *_warnings(spec, model.Lognormal.of_logs(log_lives))]
    return SolderLife(spec.title, joint, seed, log_lives, tested, _projections(spec), warnings)


def _joint(document: Document, spec: SolderFile) -> tuple[model.Joint, list[str]]:
    inputs, notes = {}, []
    for name in INPUTS:
        with document.locate_errors(name):
            inputs[name], input_notes = getattr(spec, name).triangle()
        notes += input_notes
    if not model.has_finite_life(inputs):
        message = (
            "this range meets the board's, and with no mismatch the model's life is infinite. Check both"
        )
        raise document.error(message, "package_expansion")
    cycle = model.Cycle(spec.cycle.cold, spec.cycle.hot, spec.cycle.dwell)
    if cycle.exponent > _FLATTEST_EXPONENT:
        message = f"the fatigue exponent is {cycle.exponent:.2f}, far outside the model. Use a warmer cycle"
        raise document.error(message, "cycle")
    return model.Joint(inputs, cycle, spec.ductility), list(dict.fromkeys(notes))


def _tested(given: Tested, confidence: float) -> TestedLot:
    if given.file:
        return _fitted(given.file, confidence)
    assert given.mu is not None and given.sigma and given.units
    fit = model.Lognormal(given.mu, given.sigma)
    return TestedLot(fit, *fit.bounds(given.units, confidence), given.units, confidence)


def _fitted(file: Attachment, confidence: float) -> TestedLot:
    from stressbench.analysis.life.fit import fit_life
    from stressbench.readers.life.table import read_life_table

    table = read_life_table(file)
    if table.time_unit and "cycle" not in table.time_unit.lower().replace("kcycle", ""):
        raise InputError(f"{file.name} gives lives in {table.time_unit}. Give them in cycles.")
    try:
        parameters = fit_life(table.data, "lognormal").parameters(confidence)
    except CannotFit as error:
        raise CannotFit(f"{file.name}: {error}") from None
    mu, sigma = parameters["mu"], parameters["sigma"]
    fit, bounds = model.Lognormal(mu.estimate, sigma.estimate), [(e.lower, e.upper) for e in (mu, sigma)]
    return TestedLot(fit, bounds[0], bounds[1], table.data.units, confidence, table.facts())


def _projections(spec: SolderFile) -> list[Projection]:
    if not spec.cycle.period:
        return []
    law, tested = spec.norris_landzberg, model.Service(spec.cycle.cold, spec.cycle.hot, spec.cycle.period)
    constants = (law.swing_exponent, law.frequency_exponent, law.activation_energy)
    others = [(other.name, model.Service(other.cold, other.hot, other.period)) for other in spec.other_cycles]
    return [Projection(name, s, model.norris_landzberg(tested, s, *constants)) for name, s in others]


def _warnings(spec: SolderFile, fit: model.Lognormal) -> list[str]:
    low, high = VALID_CELSIUS
    warnings = [
        f"cycle.{key}: {value:g} °C is outside the {low}–{high} °C in which the model holds. "
        "Model a cycle inside it, and put this one under other_cycles."
        for key, value in (("cold", spec.cycle.cold), ("hot", spec.cycle.hot))
        if not low <= value <= high
    ]
    if fit.quantile(0.5) > _LOW_CYCLE_LIMIT:
        warnings.append(
            f"The life is over {_LOW_CYCLE_LIMIT:,.0f} cycles. The model is one of low-cycle fatigue, "
            "and leaves out the elastic strain that matters at such lives."
        )
    return warnings
