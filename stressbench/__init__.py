"""Semiconductor reliability tests on bench instruments, from recipe to lifetime.

The names below are the whole public API. Each is imported on first use, so that the command line
and the guardian start without loading the numerical libraries.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_PUBLIC = {
    "StressbenchError": "core.errors",
    "InputError": "core.errors",
    "CannotFit": "core.errors",
    "InstrumentError": "core.errors",
    "LimitError": "core.errors",
    "RunStopped": "core.errors",
    "init": "commands.init",
    "schema": "commands.schema",
    "doctor": "diagnostics.doctor",
    "demo": "commands.demo",
    "check": "commands.check",
    "run": "commands.run",
    "resume": "commands.run",
    "analyze": "commands.analyze",
    "post_test": "commands.amend",
    "import_readout": "commands.units",
    "pull_unit": "commands.units",
    "diagnose_unit": "commands.units",
    "discount_unit": "commands.units",
    "safe": "commands.station_access",
    "open_station": "commands.station_access",
    "export": "commands.export",
    "load_run": "commands.load_run",
    "watch_folder": "watch.server",
    "life": "studies.life.study",
    "failure_rate": "studies.failure_rate.study",
    "plan_hbm_pins": "studies.pins.study",
    "plan_latchup_pins": "studies.pins.study",
    "model_wafer_burn_in": "studies.wafer_burn_in.study",
    "model_burn_in_yield": "studies.burn_in_yield.study",
    "model_solder": "studies.solder.study",
    "plan_fit": "studies.plan.study",
    "plan_ltpd": "studies.plan.study",
    "plan_b_life": "studies.plan.study",
    "rehearse": "rehearsal.entry",
    "show_waveform": "studies.waveform.study",
    "check_hbm": "studies.waveform.study",
    "check_cdm": "studies.waveform.study",
    "check_mm": "studies.waveform.study",
    "check_iec": "studies.waveform.study",
    "analyze_tlp": "studies.tlp.study",
    "serve_simulator": "commands.simulator",
}
__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'stressbench' has no attribute {name!r}")
    return getattr(import_module(f"stressbench.{_PUBLIC[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
