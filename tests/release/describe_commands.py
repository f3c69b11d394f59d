"""The command line, its JSON, the schemas and the live page, in the form that compare.py reads."""

import http.client
import json
import re
import shutil
import time
from contextlib import closing
from pathlib import Path, PurePath
from unittest import mock

import typer
from prometheus_client.parser import text_string_to_metric_families
from release.compare import ANY, AT_LEAST, AT_MOST
from release.using import command, command_json

import stressbench


def command_line():
    """Every command's arguments and flags, from the Typer application that the program starts."""
    with mock.patch.object(typer.Typer, "__call__", autospec=True) as start:
        command("")
    return dict(_commands(typer.main.get_command(start.call_args.args[0]), "stressbench"))


def _commands(parent, name):
    described, required = {}, []
    arguments = [parameter for parameter in parent.params if parameter.param_type_name == "argument"]
    for parameter in parent.params:
        names = [*parameter.opts, *parameter.secondary_opts]
        if parameter in arguments:
            names = [f"argument {arguments.index(parameter) + 1}"]
        default = (
            parameter.default.as_posix() if isinstance(parameter.default, PurePath) else parameter.default
        )
        facts = {
            "takes_value": not getattr(parameter, "is_flag", False),
            "repeats": parameter.multiple or parameter.nargs == -1 or None,
            "default": default if isinstance(default, str | int | float) else None,
            "envvar": parameter.envvar,
        }
        for flag in names:
            described[flag] = {key: fact for key, fact in facts.items() if fact is not None}
        required += names[:1] if parameter.required else []
    yield name, described | {AT_MOST: required}
    for child_name, child in getattr(parent, "commands", {}).items():
        yield from _commands(child, f"{name} {child_name}")


def shape(value):
    """The nested keys and the type of each value. A list's items are merged under the key `[]`."""
    if isinstance(value, dict):
        return {str(key): shape(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        merged = ANY
        for item in value:
            merged = _merge(merged, shape(item))
        return {"[]": merged} if value else {}
    return {type(None): ANY, bool: "boolean", str: "text"}.get(type(value), "number")


def _merge(first, second):
    if isinstance(first, dict) and isinstance(second, dict):
        return {key: _merge(first.get(key, ANY), second.get(key, ANY)) for key in first | second}
    return second if first == ANY else first


def output(line):
    status, printed = command_json(line)
    return {"status": status, "json": shape(printed)}


def schema_keys(kind):
    """The keys that a file may have, those that it must have, and the choices of each."""
    schema = command_json(f"schema {kind}")[1]

    def keys(node):
        if "$ref" in node:
            return keys(schema["definitions"][node["$ref"].split("/")[-1]])
        described = {name: keys(child) for name, child in node.get("properties", {}).items()}
        if described:
            described[AT_MOST] = node.get("required", [])
        if choices := node.get("enum", [node["const"]] if "const" in node else []):
            described[AT_LEAST] = choices
        for keyword, key in (("items", "[]"), ("additionalProperties", "{}")):
            if isinstance(node.get(keyword), dict):
                described[key] = keys(node[keyword])
        for alternative in (*node.get("anyOf", ()), *node.get("oneOf", ())):
            described = keys(alternative) | described
        return described

    cases = schema.get("allOf", ())
    return keys(schema) | {
        case["if"]["properties"]["procedure"]["const"]: keys(case["then"]) for case in cases
    }


def _get(page, path):
    with closing(http.client.HTTPConnection(page.host, page.port, timeout=60)) as connection:
        connection.request("GET", path)
        reply = connection.getresponse()
        return reply.status, reply.headers.get_content_type(), reply.read().decode()


def _routes(page):
    key = re.search(r'href="/run/([^"/]+)"', _get(page, "/")[2])[1]
    routes = {}
    for route in ("/", "/run/KEY", "/run/KEY/plots", "/run/KEY/weibull", "/metrics", "/plotly.js"):
        status, content_type, body = _get(page, route.replace("KEY", key))
        routes[route] = {"status": status, "type": content_type}
        if content_type == "application/json":
            routes[route]["keys"] = {AT_LEAST: sorted(json.loads(body))}
    return routes


def _metrics(page):
    """Each metric's type and labels, and the values of the labels that an alert would name."""
    deadline = time.monotonic() + 60  # a verdict appears a moment after the page has opened
    while "_run_verdict{" not in (text := _get(page, "/metrics")[2]) and time.monotonic() < deadline:
        time.sleep(0.1)
    described = {}
    for family in text_string_to_metric_families(text):
        labels = {}
        for sample in family.samples:
            for label, value in sample.labels.items():
                values = labels.setdefault(label, {AT_LEAST: []})[AT_LEAST]
                if label in ("state", "verdict") and value not in values:
                    values.append(value)
        described[family.name] = {"type": family.type, "labels": labels}
    return described


def servers():
    """`watch` and `sim serve` block, so their JSON is taken from their Python calls."""
    watched = Path("watched")
    watched.mkdir()
    shutil.copy("tddb-life.run", watched)
    with stressbench.watch_folder(watched, port=0) as page:
        described = {"watch": shape(page.to_dict()), "routes": _routes(page)}
    shutil.copy("htol-killed.run", watched)
    with stressbench.watch_folder(watched, port=0) as page:
        described["metrics"] = _metrics(page)
    with stressbench.serve_simulator("probe", "served.yaml") as served:
        described["sim serve"] = shape(served.to_dict())
        described["safe"] = output("safe --station probe --stations served.yaml")
    return described
