"""What verifying an ESD tester and classifying a part on it share: the tester, its plate and its air."""

from pydantic import Field

from stressbench.core.documents import ConfigError, Section
from stressbench.core.errors import RunStopped
from stressbench.core.quantities import Seconds, Volts, parse
from stressbench.core.recipe import Recipe
from stressbench.instruments.esd_tester.role import MIN_INTERVAL_S, EsdTester, Model, Zap
from stressbench.procedures.common.editions import StandardRecipe
from stressbench.results import operator_word
from stressbench.runfile.reader import RunFile
from stressbench.runner.procedure import Needs
from stressbench.runner.run import Run
from stressbench.standards import cdm

PROMPT_S = 60.0  # for a plan's duration: an operator's move
_TRIES = 3


class EsdRecipe(StandardRecipe):
    interval: Seconds = Field(default=MIN_INTERVAL_S, ge=MIN_INTERVAL_S, le=3600)  # between pulses


class Correction(Section):
    factor: float = Field(default=1.0, ge=0.5, le=2)
    offset: Volts = Field(default=0.0, ge=-100, le=100)  # added to the magnitude


class Plate(Correction):
    """From a CDM test condition to the field plate's voltage."""

    negative: Correction | None = None  # if that polarity has its own

    def volts(self, condition: float) -> float:
        used = self.negative if condition < 0 and self.negative else self
        return max(abs(condition) * used.factor + used.offset, 0.0) * (1 if condition > 0 else -1)

    def __str__(self) -> str:
        def words(used: Correction) -> str:
            return f"the test condition × {used.factor:g}" + (f" {used.offset:+g} V" if used.offset else "")

        return words(self) + (f"; if negative, {words(self.negative)}" if self.negative else "")


def need_tester(needs: Needs, model: Model, recipe: Recipe) -> EsdTester:
    tester: EsdTester = needs.role("tester", EsdTester)
    if tester.model != model:
        message = f"this needs a tester for {model}, and {tester.label} is for {tester.model}"
        raise ConfigError(f"{message}. Choose another station", "procedure")
    if recipe.safe_state.mode != "off":
        raise ConfigError("no part is under bias in an ESD test. Remove this", "safe_state")
    return tester


def need_zap(needs: Needs, zap: Zap, *place: str | int) -> None:
    needs.ability("tester", lambda tester: tester.check_zap(zap), *place)


def check_humidity(run: Run) -> None:
    """A spark in damp air is another spark, so JS-002 wants it dry. Asked again after any interruption."""
    question = "What is the relative humidity at the test head, in percent?"
    for _ in range(_TRIES):
        try:
            typed = run.ask(question, "humidity", expects_text=True)
            percent = parse(typed if "%" in typed else f"{typed} %", "percent", "20 %")
        except ValueError:
            continue
        if not 0 <= percent <= 100:
            continue
        run.record("test head", "humidity_pct", percent)
        if percent > cdm.MAX_HUMIDITY:
            raise RunStopped(
                f"At {percent:g}% RH the test head is too damp: {cdm.MAX_HUMIDITY:g}% is the most. Purge it."
            )
        return
    raise RunStopped("The humidity at the test head was not given. Type a number, such as 20.")


def humidity_facts(run: RunFile) -> list[tuple[str, str]]:
    read = ", ".join(f"{reading.value:g}% RH" for reading in run.readings("humidity_pct"))
    return [("Humidity at the head", f"{read}, as entered ({cdm.MAX_HUMIDITY:g}% at most)")] if read else []


def instrument_name(run: RunFile, role: str) -> str:
    about = run.sessions[-1].details["instruments"].get(role, {}) if run.sessions else {}
    if "model" not in about:
        if role == "tester" and (typed := operator_word.tester_name(run)):
            return f"{typed}, worked by the operator"
        return "worked by the operator" if about else "not recorded"
    return f"{about['maker']} {about['model']}".strip() + (
        f", serial {about['serial']}" if about["serial"] else ""
    )
