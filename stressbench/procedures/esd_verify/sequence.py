"""Verifying a tester: fit each load, and capture each pulse."""

from itertools import count

from stressbench.instruments.esd_tester.role import EsdTester
from stressbench.instruments.scope.role import Scope
from stressbench.procedures.common.esd_bench import check_humidity
from stressbench.procedures.esd_verify.recipe import Condition, VerifyRecipe
from stressbench.runner.run import Run


def sequence(run: Run, recipe: VerifyRecipe) -> None:
    if recipe.model == "CDM":
        check_humidity(run)
    fitted = None
    for condition in run.steps("condition", recipe.conditions):
        run.set_status(recipe.name(condition))
        run["scope"].set_up(recipe.view(condition), recipe.speed)
        if condition.load != fitted:
            fitted = condition.load
            run.ask(recipe.how_to_fit(fitted), "fit", load=fitted, volts_per_amp=recipe.volts_per_amp)
        _take_pulses(run, recipe, condition)
        _note_faults(run, recipe, condition)


def _note_faults(run: Run, recipe: VerifyRecipe, condition: Condition) -> None:
    """For the owner and the live page. The certificate judges the same captures again."""
    from stressbench.procedures.esd_verify.outcome import MISSED, Verification  # brings in the analysis

    checked = Verification(run.read_back(), recipe).check(condition)
    if faults := [fault for fault in checked.faults if fault != MISSED]:  # a miss was noted at once
        run.note("failure", f"{checked.name}: {', '.join(faults)}.")
    elif checked.anomalies:
        run.note("warning", f"{checked.name}: {', '.join(checked.anomalies)}.")


def _take_pulses(run: Run, recipe: VerifyRecipe, condition: Condition) -> None:
    """A pulse that an interruption left in doubt is not counted, so the series has one more at its end."""
    taken = 0
    for number in count(1):
        name = f"{recipe.name(condition)}, pulse {number}"
        taken += run.irreversible(name, _pulse, run, recipe, condition, name) is not None
        if taken == condition.pulses:
            return


def _pulse(run: Run, recipe: VerifyRecipe, condition: Condition, name: str) -> str:
    tester: EsdTester = run["tester"]
    scope: Scope = run["scope"]
    tester.aim(recipe.zap(condition), recipe.interval)
    scope.arm()
    tester.fire()
    record = scope.fetch()
    if record is None:
        run.record_result("missed", name, load=condition.load, volts=condition.volts)
        run.note("failure", f"{name}: the tester fired, and no pulse triggered the scope.")
        return "missed"
    run.record_waveform(
        name,
        record.codes,
        start_s=record.start_s,
        interval_s=record.interval_s,
        scale=record.scale / recipe.volts_per_amp,
        zero=record.zero / recipe.volts_per_amp,
        unit="A",
        clipped=record.clipped,
        bandwidth_hz=scope.bandwidth,
        load=condition.load,
        volts=condition.volts,
    )
    return "captured"
