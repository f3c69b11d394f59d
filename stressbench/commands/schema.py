"""JSON Schemas, with which an editor completes and checks recipes and stations files as they are typed.

They are made from the models that read those files. They know keys and kinds of value; units, limits and
what must agree are left to `check`.
"""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from stressbench.core.errors import InputError, suggest
from stressbench.core.files import new_file
from stressbench.core.stations import StationsFile
from stressbench.instruments.catalogue import DRIVERS, driver_names, find_driver
from stressbench.instruments.profile import Profiled
from stressbench.instruments.smu.profiled import SmuProfile
from stressbench.procedures.catalogue import find_procedure, procedure_names
from stressbench.report.page import Page, Text
from stressbench.report.result import Result
from stressbench.sim.catalogue import find_parts, parts_names
from stressbench.sim.settings import FAULT_KEYS, Simulation

Json = dict[str, Any]

_DIALECT = "http://json-schema.org/draft-07/schema#"  # the newest that every editor knows
_SHORTHAND = {"type": ["string", "number", "array"]}
_BOUNDS = ("gt", "ge", "lt", "le")


class _InputSchema(GenerateJsonSchema):
    """Describes the values as written in a file, not as pydantic converts them."""

    def str_schema(self, schema: Any) -> Json:
        return super().str_schema(schema) | {"type": ["string", "number"]}  # a lot or a pin may be 12

    def function_before_schema(self, schema: Any) -> Json:
        generated = super().function_before_schema(schema)
        return generated if "json_schema_input_schema" in schema else {"anyOf": [generated, _SHORTHAND]}

    def model_schema(self, schema: Any) -> Json:
        generated = _strip_si(super().model_schema(schema))
        if "anyOf" in generated and "additionalProperties" in generated:  # a section that has a shorthand
            generated["anyOf"][0]["additionalProperties"] = generated.pop("additionalProperties")
        return generated

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _strip_si(node: Any) -> Any:
    """Drop a quantity's default and bounds: they are bare SI numbers, which a file may not contain."""
    if isinstance(node, list):
        return [_strip_si(item) for item in node]
    if not isinstance(node, dict):
        return node
    is_number = node.get("type") in ("number", "integer")
    keeps_default = is_number or isinstance(node.get("default"), str | bool)
    dropped = _BOUNDS if keeps_default else (*_BOUNDS, "default")
    return {
        key: {name: _strip_si(child) for name, child in value.items()}
        if key == "properties"
        else _strip_si(value)
        for key, value in node.items()
        if key not in dropped
    }


def _definitions(*models: type[BaseModel]) -> tuple[dict[type, str], Json]:
    """The name of each model's definition, and all the definitions."""
    references, generated = models_json_schema(
        [(model, "validation") for model in dict.fromkeys(models)],
        ref_template="#/definitions/{model}",
        schema_generator=_InputSchema,
    )
    names = {model: child["$ref"].split("/")[-1] for (model, _), child in references.items()}
    return names, generated["$defs"]


def _reference(name: str) -> Json:
    return {"$ref": f"#/definitions/{name}"}


def _keys(definition: Json) -> Json:
    return definition.get("anyOf", [definition])[0]["properties"]


def _stations_schema() -> Json:
    names, definitions = _definitions(StationsFile)
    _keys(definitions["Binding"])["driver"] = {"enum": driver_names()}
    _keys(definitions["Station"])["simulated_parts"] = {"enum": parts_names()}
    top = definitions.pop(names[StationsFile])
    return {"$schema": _DIALECT, **top, "title": "Stressbench stations", "definitions": definitions}


def _recipe_schema() -> Json:
    models = {}
    for name in procedure_names():
        try:
            procedure = find_procedure(name)
            models[name] = procedure.recipe, find_parts(procedure.simulated_parts).settings_model
        except ValueError as error:
            raise InputError(f"The schema of recipes can't be made: {error}.") from None
    names, definitions = _definitions(Simulation, *(model for pair in models.values() for model in pair))
    simulation = definitions.pop(names[Simulation])
    fault = _keys(simulation)["faults"]["items"]["$ref"].split("/")[-1]
    _keys(definitions[fault])["kind"] = {"enum": list(FAULT_KEYS)}
    cases = []
    for name, (recipe, parts) in models.items():
        keys = _keys(simulation) | {"parts": {"anyOf": [_reference(names[parts]), {"type": "null"}]}}
        _keys(definitions[names[recipe]])["simulation"] = simulation | {
            "type": ["object", "null"],
            "properties": keys,
        }
        condition = {"properties": {"procedure": {"const": name}}, "required": ["procedure"]}
        cases.append({"if": condition, "then": _reference(names[recipe])})
    return {
        "$schema": _DIALECT,
        "title": "Stressbench recipe",
        "type": "object",
        "properties": {"procedure": {"enum": list(models)}},
        "required": ["procedure"],
        "allOf": cases,
        "definitions": definitions,
    }


def _profile_schema() -> Json:
    names, definitions = _definitions(SmuProfile)  # which has every key of the others
    top = definitions.pop(names[SmuProfile])
    drivers = [find_driver(name, extensions=()) for name in DRIVERS if name.endswith("-profile")]
    commands = {name for driver in drivers if issubclass(driver, Profiled) for name in driver.signatures}
    _keys(definitions["Command"])["send"] = {"type": ["string", "array"], "items": {"type": "string"}}
    top["properties"]["commands"]["propertyNames"] = {"enum": sorted(commands)}
    return {"$schema": _DIALECT, **top, "title": "Stressbench command profile", "definitions": definitions}


_BUILDERS = {"recipe": _recipe_schema, "stations": _stations_schema, "profile": _profile_schema}


@dataclass(frozen=True)
class Schema(Result):
    _schema: Json

    def to_dict(self) -> Json:
        """The JSON Schema itself."""
        return self._schema

    def _page(self) -> Page:
        return Page(self._schema["title"], [Text(json.dumps(self._schema, indent=2))])


def schema(kind: str, *, out: Path | str | None = None, overwrite: bool = False) -> Schema:
    """Build a JSON Schema that includes the procedures and drivers of every installed package.

    Args:
        kind: "recipe", "stations" or "profile".
        out: A file to write it to.
        overwrite: Replace that file if it exists.

    Returns:
        A result whose `to_dict()` is the schema.

    Raises:
        InputError: The kind is unknown, or the file can't be written.
    """
    if kind not in _BUILDERS:
        raise InputError(f"There is no schema '{kind}'. {suggest(kind, _BUILDERS)}")
    content = _BUILDERS[kind]()
    if out is not None:
        with new_file(Path(out), overwrite) as draft:
            draft.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
    return Schema(content)
