"""The procedures, by the names that a recipe uses."""

from collections.abc import Callable, Sequence
from difflib import get_close_matches
from typing import Any

from stressbench.core.documents import Document
from stressbench.core.errors import InputError
from stressbench.core.plugins import Extensions, class_names, find_class
from stressbench.results.unit_record import UnitRecord, recorded_units
from stressbench.runfile.reader import RunFile
from stressbench.runner.procedure import Procedure, RecipeSource

PROCEDURES = {
    "tddb": "stressbench.procedures.tddb.procedure:Tddb",
    "v-ramp": "stressbench.procedures.ramp.procedure:VRamp",
    "j-ramp": "stressbench.procedures.ramp.procedure:JRamp",
    "bti": "stressbench.procedures.transistor.procedure:Bti",
    "hci": "stressbench.procedures.transistor.procedure:Hci",
    "htol": "stressbench.procedures.life_test.procedure:Htol",
    "burn-in": "stressbench.procedures.life_test.procedure:BurnIn",
    "htrb": "stressbench.procedures.life_test.procedure:Htrb",
    "htgb": "stressbench.procedures.life_test.procedure:Htgb",
    "thb": "stressbench.procedures.life_test.procedure:Thb",
    "hast": "stressbench.procedures.life_test.procedure:Hast",
    "unbiased-hast": "stressbench.procedures.life_test.procedure:UnbiasedHast",
    "pct": "stressbench.procedures.life_test.procedure:Pct",
    "hts": "stressbench.procedures.life_test.procedure:Hts",
    "temperature-cycling": "stressbench.procedures.life_test.procedure:TemperatureCycling",
    "thermal-shock": "stressbench.procedures.life_test.procedure:ThermalShock",
    "salt-atmosphere": "stressbench.procedures.life_test.procedure:SaltAtmosphere",
    "electromigration": "stressbench.procedures.electromigration.procedure:Electromigration",
    "latchup": "stressbench.procedures.latchup.procedure:Latchup",
    "hbm-verify": "stressbench.procedures.esd_verify.procedure:HbmVerify",
    "cdm-verify": "stressbench.procedures.esd_verify.procedure:CdmVerify",
    "hbm-classify": "stressbench.procedures.esd_classify.procedure:HbmClassify",
    "cdm-classify": "stressbench.procedures.esd_classify.procedure:CdmClassify",
}


def find_procedure(name: str, extensions: Extensions = None) -> Procedure[Any]:
    return find_class(name, "procedure", PROCEDURES, "stressbench.procedures", Procedure, extensions)()


def procedure_names() -> list[str]:
    return class_names(PROCEDURES, "stressbench.procedures")


def unit_reader(run: RunFile) -> Callable[[RunFile], Sequence[UnitRecord]]:
    """What reads this run's units, now or as it grows. It needs no procedure that is not installed."""
    try:
        source = read_recipe(run.document("recipe"))
    except InputError:
        return recorded_units
    return lambda run: source.procedure.units(run, source.recipe)


def read_recipe(document: Document) -> RecipeSource:
    if "procedure" not in document.data:
        misspelt = get_close_matches("procedure", [str(key).lower() for key in document.data], n=1)
        known = ", ".join(procedure_names())
        cure = f"Add a line such as `procedure: tddb`; the procedures are {known}"
        raise document.error(f"the key 'procedure' is missing. {cure}", *misspelt)
    try:
        name = str(document.data["procedure"])
        name = name.lower() if name != name.lower() and name not in procedure_names() else name
        procedure = find_procedure(name, document.extensions)
    except ValueError as error:
        raise document.error(str(error), "procedure") from None
    recipe = document.validate(procedure.recipe, without=["simulation"])
    return RecipeSource(procedure, recipe.model_copy(update={"procedure": name}), document)
