"""`demo --standard`: a whole qualification on the simulated bench, from `init` to its PDF."""

import contextlib
import itertools
from pathlib import Path

from stressbench.commands.init import write_qualification
from stressbench.commands.post_test import post_test
from stressbench.commands.qualify import qualify
from stressbench.commands.run import run
from stressbench.commands.units import import_readout
from stressbench.procedures.catalogue import read_recipe
from stressbench.procedures.common.tested_at import ROOM_C
from stressbench.procedures.life_test.recipe import LifeTestRecipe
from stressbench.qualification.plan import Plan, load_plan
from stressbench.qualification.result import Qualification
from stressbench.qualification.starter import FOLDER, StarterRecipe, starter_recipes
from stressbench.runfile.reader import RunFile
from stressbench.runner.terminal import Terminal

REPORT = "qualification.pdf"
_MISSION = "hours,temperature_c\n600,25\n7800,55\n2800,75\n700,95\n100,115\n"
_TITLE_BLOCK = {"lab": "Example reliability lab", "number": "QR-0001", "revision": "A"}
_NOT_APPLICABLE = {
    "PTC": "under 1 W",
    **dict.fromkeys(("EDR", "NVM", "SER"), "no memory"),
    **dict.fromkeys(("SBS", "LI", "CAVITY"), "a moulded gull-wing package"),
    **dict.fromkeys(("EM", "TDDB", "HCI", "NBTI", "SM", "CHAR", "LTOL"), "a qualified process"),
    "SC": "no power stage",
    "EMC": "not asked for",
}


def demo_qualification(out: Path, standard: str, grade: int | None, quiet: bool) -> Qualification:
    plan = load_plan(standard, grade)
    names = (FOLDER if number == 1 else f"{FOLDER}-{number}" for number in itertools.count(1))
    folder = out / next(name for name in names if not (out / name).exists())
    write_qualification(folder, plan)
    recipes = starter_recipes(plan)
    runs = []
    with contextlib.closing(Terminal(quiet=quiet)) as terminal:
        for number, recipe in enumerate(recipes, start=1):
            terminal.say(f"Dry run {number} of {len(recipes)}: {recipe.test.rule.name}")
            runs.append(_rehearse(folder, recipe, plan))
    (folder / "mission.csv").write_text(_MISSION, "utf-8")
    _enter_example_results(folder / "plan.yaml", plan)
    result = qualify(*runs, plan=folder / "plan.yaml")
    result.write_report(folder / REPORT, title_block=_TITLE_BLOCK)
    return result


def _rehearse(folder: Path, starter: StarterRecipe, plan: Plan) -> Path:
    """No production tester is simulated. A stand-in passes each unit that the run has not found bad."""
    path = (folder / starter.file).with_suffix(".run")
    stations = folder / "stations.yaml"
    run(folder / starter.file, starter.station, stations=stations, dry_run=True, out=path, quiet=True)
    record = RunFile(path)
    source = read_recipe(record.document("recipe"))
    rows = [
        f"{unit.serial},{'fail' if unit.counts_as_failure else 'pass'}\n"
        for unit in source.procedure.units(record, source.recipe)
    ]
    results = path.with_name(f"{path.stem}-results.csv")
    results.write_text("".join(["unit,result\n", *rows]), "utf-8")
    temperatures = [getattr(plan.temperatures, word, ROOM_C) for word in starter.test.rule.tested_at]
    if isinstance(recipe := source.recipe, LifeTestRecipe):
        import_readout(
            path, results, at=recipe.schedule[-1] / recipe.age_scale, made="20 h", tested_at=temperatures
        )
    else:
        post_test(path, file=results, tested_at=temperatures)
    return path


def _enter_example_results(file: Path, plan: Plan) -> None:
    text, numbers = file.read_text("utf-8").replace("# mission: ", "mission: "), itertools.count(101)
    for test in (test for test in plan.tests if f"  {test.key}: {{}}" in text):
        if reason := _NOT_APPLICABLE.get(test.key):
            entry = f"not_applicable: {reason}"
        else:
            entry = f"outside: {{result: pass, lab: Example lab, reference: EX-{next(numbers)}}}"
        text = text.replace(f"  {test.key}: {{}}", f"  {test.key}: {{{entry}}}")
    file.write_text(text, "utf-8")
