"""A Keithley 3706A's multimeter and scan engine, with 96-channel multiplexers."""

import re
from functools import lru_cache, partial
from typing import Any

from stressbench.sim.twins.accuracy import Accuracy
from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.scanner_inputs import OVERLOAD, MeterSpec, ScannerInputs, ranges
from stressbench.sim.twins.tsp import Attribute, ScriptError, Series, TspTwin, constants, number

_FITTED = frozenset(1000 * slot + channel for slot in range(1, 7) for channel in range(1, 97))
_FUNCTIONS = {"dcvolts": "V", "twowireohms": "R", "temperature": "T"}
_BUFFERS = 8  # the oldest is taken to have been collected
_CELSIUS, _KELVIN, _FAHRENHEIT = 2, 3, 4
_SCALES = {_CELSIUS: (1.0, 0.0), _KELVIN: (1.0, 273.15), _FAHRENHEIT: (1.8, 32.0)}
_WITH_3722_CARDS = MeterSpec(
    volts=ranges(
        1e-6,
        (0.1, 0.003, 0.0009, 0.001),
        (1, 0.003, 0.0002, 0.001),
        (10, 0.0025, 0.0002, 0.001),
        (100, 0.004, 0.0006, 0.005),
        (300, 0.004, 0.0006, 0.005),
    ),
    ohms=ranges(
        1e-6,
        (1e1, 0.006, 0.0009, 0.003),
        (1e2, 0.0065, 0.0004, 0.003),
        (1e3, 0.006, 0.0004, 0.003),
        (1e4, 0.006, 0.0004, 0.013),
        (1e5, 0.006, 0.0005, 0.025),
        (1e6, 0.006, 0.0005, 0.1),
        (1e7, 0.04, 0.001, 0.25),
        (1e8, 0.2, 0.003, 0.375),
    ),
    thermocouple=Accuracy(0.0, 1.0, 0.03, 0.001),
    card_volts=4.5e-6,
    path_ohms=1.5,
    relay_s=0.004,
    range_change_s=0.01,
)


@lru_cache(maxsize=64)
def _channels(text: Any) -> tuple[int, ...]:
    if not isinstance(text, str):
        raise ScriptError("a channel list was expected")
    channels: list[int] = []
    for item in re.split("[,;]", text):
        ends = [int(end) if re.fullmatch(r" *[0-9]{4} *", end) else 0 for end in item.split(":")]
        if len(ends) > 2 or not _FITTED.issuperset(ends) or ends[0] > ends[-1]:
            raise Refusal(1115, "Parameter error: invalid specified channel")
        channels += [channel for channel in range(ends[0], ends[-1] + 1) if channel in _FITTED]
    return tuple(channels)


class Keithley3706ADmm(TspTwin):
    model = "3706A"
    revision = "01.56a"

    def identity(self) -> str:
        return f"KEITHLEY INSTRUMENTS INC.,MODEL {self.model},{self.serial_number},{self.revision}"

    def reset(self) -> None:
        super().reset()
        self._inputs = ScannerInputs(self.bench, self.roles, _WITH_3722_CARDS)
        self._scanning = False  # in the background
        self._function = "dcvolts"
        self._saved = {name: (kind, _CELSIUS) for name, kind in _FUNCTIONS.items()}
        self._assigned: dict[int, tuple[str, int]] = {}
        self._scan: tuple[int, ...] = ()
        self._buffers: dict[str, tuple[int, list[float]]] = {}
        self._buffers_made = 0

    def leave_in_foreign_state(self) -> None:
        super().leave_in_foreign_state()
        self.kept |= {"dmm.units": _FAHRENHEIT, "dmm.nplc": 15, "format.data": 2, "format.asciiprecision": 2}
        self._function, self._scanning = "temperature", True

    def members(self) -> dict[str, Any]:
        members = super().members() | {
            "dmm.func": Attribute(lambda: self._function, self._set_function),
            "dmm.reset": self._reset_meter,
            "dmm.configure.set": self._save,
            "dmm.setconfig": self._assign_configuration,
            "dmm.makebuffer": self._make_buffer,
            "scan.create": self._create,
            "scan.reset": partial(self._create, ""),
            "scan.abort": self._abort_scan,
            "scan.execute": self._execute,
            **self.plain("dmm.nplc", 1, 0.0005, 15),
            **self.plain("dmm.autorange", 1, 0, 1),
            **self.plain("dmm.transducer", 1, 1, 4),
            **self.plain("dmm.thermocouple", 1, 0, 7),
            **self.plain("dmm.refjunction", 1, 0, 2),
            **self.plain("dmm.opendetector", 1, 0, 1),
            **self.plain("dmm.units", _CELSIUS, _CELSIUS, _FAHRENHEIT),
            "dmm.DC_VOLTS": "dcvolts",
            "dmm.TWO_WIRE_OHMS": "twowireohms",
            "dmm.TEMPERATURE": "temperature",
            **constants("dmm", OFF=0, ON=1, TEMP_THERMOCOUPLE=1, REF_JUNCTION_INTERNAL=1),
            **constants("dmm", THERMOCOUPLE_J=0, THERMOCOUPLE_K=1, THERMOCOUPLE_T=3),
            **constants("dmm", UNITS_CELSIUS=_CELSIUS, UNITS_KELVIN=_KELVIN, UNITS_FAHRENHEIT=_FAHRENHEIT),
        }
        for name in (f"_buffer{n}" for n in range(_BUFFERS)):
            readings = Series(partial(self._readings, name))
            length = Attribute(partial(lambda buffer: len(self._readings(buffer)), name))
            members |= {name: readings, f"{name}.readings": readings, f"{name}.n": length}
        return members

    def _readings(self, name: str) -> list[float]:
        return self._buffers.get(name, (0, []))[1]

    def _set_function(self, name: Any) -> None:
        if name not in _FUNCTIONS:
            raise Refusal(-224)
        self._function = name

    def _reset_meter(self, scope: Any) -> None:
        if scope not in ("all", "active"):
            raise Refusal(-224)
        self.kept = {path: value for path, value in self.kept.items() if not path.startswith("dmm.")}
        self._function = "dcvolts" if scope == "all" else self._function

    def _save(self, name: Any) -> None:
        if not isinstance(name, str) or len(name) > 30 or len(self._saved) > 1000:
            raise Refusal(-224)
        self._saved[name] = (_FUNCTIONS[self._function], int(self.kept.get("dmm.units", _CELSIUS)))

    def _assign_configuration(self, text: Any, name: Any) -> None:
        if name not in self._saved:
            raise Refusal(1115, "Parameter error: unknown configuration")
        self._assigned.update(dict.fromkeys(_channels(text), self._saved[name]))

    def _make_buffer(self, size: Any) -> str:
        name = f"_buffer{self._buffers_made % _BUFFERS}"
        self._buffers[name] = (int(number(size, 1, 650_000)), [])
        self._buffers_made += 1
        return "\0" + name

    def _abort_scan(self) -> None:
        self._scanning = False

    def _create(self, text: Any) -> None:
        if self._scanning:
            raise Refusal(5522, "Scan running, must abort scan")
        self._scan = _channels(text) if text else ()

    def _execute(self, buffer: Any) -> None:
        """A channel with no configuration is switched, and not measured."""
        if (name := self.path_of(buffer)) not in self._buffers:
            raise ScriptError("a reading buffer was expected")
        if not self._scan:
            raise Refusal(-221)
        channels = [channel for channel in self._scan if channel in self._assigned]
        functions = [self._assigned[channel][0] for channel in channels]
        values, seconds = self._inputs.read(channels, functions)
        if "T" in functions:
            for place, channel in enumerate(channels):
                gain, offset = _SCALES[self._assigned[channel][1]]
                if functions[place] == "T" and values[place] != OVERLOAD:
                    values[place] = values[place] * gain + offset
        size = self._buffers[name][0]
        self._buffers[name] = (size, values[:size])
        self.bench.wait(seconds)
