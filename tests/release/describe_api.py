"""The Python interface of the installed Stressbench, in the form that compare.py reads."""

import contextlib
import dataclasses
import functools
import inspect
import json
from importlib import import_module
from unittest import mock

import pydantic
from release.compare import ANY, AT_LEAST, AT_MOST, SIGNATURE
from release.using import EXTENSION

import stressbench
from stressbench.extend import Recipe, Section

CONTRACTS = ("chamber", "esd_tester", "latchup_tester", "scanner", "scope", "smu", "supply", "switch")
_SPECIAL_METHODS = {"__call__", "__contains__", "__getitem__", "__iter__", "__len__", "_repr_html_"}
_MADE_BY_THE_RUNNER = {"Needs", "Run"}  # their constructors take internals


def exports():
    """Each public module's names."""
    names = {
        "stressbench": [*stressbench.__all__, "__version__"],
        "stressbench.extend": import_module("stressbench.extend").__all__,
        "stressbench.testing.replay": ["replay"],
    }
    for role in CONTRACTS:
        names[f"stressbench.testing.{role}"] = [f"{role.title().replace('_', '')}Contract"]
    return names


def module(name, names, documented=frozenset()):
    """`documented` has the docs' words: a method with a leading underscore is public if it is among them."""
    imported = import_module(name)
    values = {key: getattr(imported, key) for key in names if hasattr(imported, key)}
    classes = {key: value for key, value in values.items() if inspect.isclass(value)}
    described = {key: _member(value) for key, value in values.items()}
    for key, cls in classes.items():
        if name.startswith("stressbench.testing"):  # all that a user does is to derive from it
            described[key] = ANY
            continue
        bases = [other for other, base in classes.items() if other != key and issubclass(cls, base)]
        bases += [base.__name__ for base in cls.__mro__[1:-1] if base.__module__ == "builtins"]
        described[key] = _members(cls, documented) | {
            "(bases)": {AT_LEAST: bases},
            "(abstract)": {AT_MOST: sorted(getattr(cls, "__abstractmethods__", ()))},
        }
        if key not in _MADE_BY_THE_RUNNER:
            with contextlib.suppress(ValueError):  # an exception with the built-in constructor has none
                described[key][SIGNATURE] = _signature(cls)
    return described


def instance(value, documented=frozenset()):
    cls = type(value)
    attributes = {name: ANY for name in getattr(value, "__dict__", ()) if not name.startswith("_")}
    return attributes | _members(cls, documented)


def _members(cls, documented):
    ours = [base for base in cls.__mro__ if base.__module__.partition(".")[0] == "stressbench"]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    hooks = {name for name in documented if not name.startswith("__")} | _SPECIAL_METHODS
    hooks |= getattr(cls, "__abstractmethods__", set())
    return {
        name: _member(inspect.getattr_static(cls, name, None), of_class=True)
        for name in sorted(names - {"model_config"})
        if not name.startswith("_") or name in hooks
    }


def _member(value, of_class=False):
    bound = of_class and not isinstance(value, staticmethod)
    function = value.__func__ if isinstance(value, staticmethod | classmethod) else value
    if not inspect.isfunction(function):
        return ANY
    return {SIGNATURE: _signature(functools.partial(function, None) if bound else function)}


def _signature(function):
    if function in (Recipe, Section):
        # Their signatures list their fields only once something has built them.
        function = functools.partial(function.__init__, None)
    parts, last_kind = [], None
    for parameter in inspect.signature(function).parameters.values():
        kind = parameter.kind
        if last_kind == parameter.POSITIONAL_ONLY != kind:
            parts.append("/")
        if kind == parameter.KEYWORD_ONLY and last_kind not in (kind, parameter.VAR_POSITIONAL):
            parts.append("*")
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(kind, "")
        default = "" if parameter.default is parameter.empty else f"={_default(parameter.default)}"
        parts.append(stars + parameter.name + default)
        last_kind = kind
    return [*parts, "/"] if last_kind == inspect.Parameter.POSITIONAL_ONLY else parts


def _default(value):
    """By its content, since the name of its class may change."""
    if isinstance(value, pydantic.BaseModel) or dataclasses.is_dataclass(value):
        return "..."
    try:
        return json.dumps(value, ensure_ascii=False)
    except TypeError:
        return "..."


def results():
    """What each call returns. Needs a release's inputs and runs in the working folder."""
    data, models, device = "recipes/data", "recipes/models", "recipes/devices/demo16.yaml"
    pulse = f"{data}/hbm-1kv.csv"
    returned = {
        "init": stressbench.init("lab"),
        "schema": stressbench.schema("stations"),
        "doctor": stressbench.doctor("probe", dry_run=True, quiet=True),
        "check": stressbench.check("recipes/tddb-quick.yaml", "probe"),
        "analyze": stressbench.analyze("hts.run"),
        "export": stressbench.export("hts.run", out="hts.csv"),
        "load_run": stressbench.load_run("hts.run"),
        "life": stressbench.life(f"{data}/temperature-cycles.csv", bounds="wald"),
        "failure_rate": stressbench.failure_rate(f"{data}/htol-lots.csv", use_temp=55, ea=0.7),
        "plan_hbm_pins": stressbench.plan_hbm_pins(device),
        "plan_latchup_pins": stressbench.plan_latchup_pins(device),
        "model_wafer_burn_in": stressbench.model_wafer_burn_in(f"{models}/wafer.yaml"),
        "model_burn_in_yield": stressbench.model_burn_in_yield(f"{models}/oxide.yaml"),
        "model_solder": stressbench.model_solder(f"{models}/bga.yaml"),
        "plan_ltpd": stressbench.plan_ltpd(5),
        "rehearse": stressbench.rehearse("recipes/htol.yaml", runs=20),
        "show_waveform": stressbench.show_waveform(pulse),
        "check_hbm": stressbench.check_hbm(pulse, 1000, amps_per_volt=0.2),
        "analyze_tlp": stressbench.analyze_tlp(f"{data}/tlp.csv"),
    }
    with stressbench.serve_simulator("probe", "served.yaml") as served:
        returned |= {"serve_simulator": served, "safe": stressbench.safe("probe", stations="served.yaml")}
    with stressbench.watch_folder("lab", port=0) as page:
        returned["watch_folder"] = page
    return returned


def handed_objects():
    """What a script or an extension is handed, by the expression that gives it. Needs the extension too."""
    procedure = import_module(f"{EXTENSION}.procedure").VRamp
    twin_class = import_module(f"{EXTENSION}.twin").Keithley6430Twin
    with (
        mock.patch.object(procedure, "plan", autospec=True, side_effect=procedure.plan) as plan,
        mock.patch.object(procedure, "sequence", autospec=True) as sequence,
        mock.patch.object(twin_class, "reset", autospec=True, side_effect=twin_class.reset) as reset,
    ):
        stations = "extension/stations.yaml"
        stressbench.run("extension/vramp.yaml", "femto", stations=stations, dry_run=True, quiet=True)
    run, twin = sequence.call_args.args[1], reset.call_args.args[0]
    run_file = import_module("stressbench.extend").RunFile("hbm-verify.run")
    handed = {
        "run": run,
        "needs": plan.call_args.args[2],
        "run_file": run_file,
        "run_file.events[0]": run_file.events[0],
        "run_file.waveforms()[0]": next(iter(run_file.waveforms())),
        "run_file.readings()[0]": next(type(run_file)("hts.run").readings()),
        "run.stress": run.stress,
        "needs.station": plan.call_args.args[2].station,
        "needs.station.wiring": plan.call_args.args[2].station.wiring,
        "driver": run["stress"],
        "driver.binding": run["stress"].binding,
        "driver.link": run["stress"].link,
        "twin": twin,
        "twin.bench": twin.bench,
        "twin.bench.circuit": twin.bench.circuit,
        "parts": twin.bench.parts,
    }
    with stressbench.open_station("tddb", dry_run=True) as station:
        station["meter"].source_voltage(1.0, limit=1e-4)
        handed |= {"station": station, "station.clock": station.clock}
        handed["smu.measure()"] = station["meter"].measure()
    return handed
