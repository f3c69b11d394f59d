"""The Keysight B2200A, with as many cards of 14 inputs by 12 outputs as the wiring needs."""

import math
import re
from collections.abc import Iterable
from typing import Any

from stressbench.core.documents import ConfigError
from stressbench.core.stations import Binding, Station
from stressbench.sim.twins.channel_lists import channel_list
from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.ieee488 import ScpiTwin
from stressbench.sim.twins.scpi import command
from stressbench.sim.twins.scpi_syntax import Choice, Flag, Kind, count
from stressbench.sim.twins.switches import move_contacts, shown_closed

_INPUTS, _OUTPUTS, _MOST_CARDS = 14, 12, 4
_SETTLING_S = 0.03
_LOW_LEAKAGE_INPUTS, _LOW_LEAKAGE_OHMS, _OTHER_OHMS = 8, 1e14, 1e9
_MODES: dict[str, tuple[str, Kind, Any]] = {
    "CONNection:RULE": ("rule", Choice("FREE", "SROUte"), "FREE"),
    "CONNection:SEQuence": ("sequence", Choice("BBM", "NSEQ", "MBBR"), "BBM"),
    "BIAS[:STATe]": ("BIAS", Flag(), False),
    "BIAS:PORT": ("BIAS port", count(-1, _INPUTS, 10), 10),
    "AGND[:STATe]": ("AGND", Flag(), False),
    "AGND:PORT": ("AGND port", count(-1, _INPUTS, 12), 12),
    "COUPle[:STATe]": ("couple", Flag(), False),
}
_PORT_LISTS = {"COUPle:PORT": "coupled", "AGND:UNUSED": "unused"}

Crosspoint = tuple[int, int]  # an input, and an output counted through all the cards


def _for_each(headers: Iterable[tuple[str, tuple[Any, ...]]]) -> Any:
    def mark(method: Any) -> Any:
        for header, fixed in headers:
            command(f"[:ROUTe]:{header}", *fixed)(method)
        return method

    return mark


def _enabling(ending: str) -> list[tuple[str, tuple[Any, ...]]]:
    return [
        (f"{mode}:CHANnel:{verb}{ending}", (mode, verb == "ENABle"))
        for mode in ("BIAS", "AGND")
        for verb in ("ENABle", "DISable")
    ]


def _name(point: Crosspoint) -> str:
    return f"0{point[0]:02d}{point[1]:02d}"


class KeysightB2200A(ScpiTwin):
    """Its modes are kept once for all the cards, even in the normal configuration."""

    own_faults = frozenset({"stuck-relay"})
    no_error = '0,"No error"'

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        wired = [int(name[3:]) for line in self.bench.station.wiring.lines.values() for name in line]
        self._cards = math.ceil(max(wired) / _OUTPUTS) if wired else _MOST_CARDS
        self._outputs = range(1, self._cards * _OUTPUTS + 1)

    @classmethod
    def check(cls, roles: dict[str, Binding], station: Station) -> None:
        for line, names in station.wiring.lines.items():
            for name in names:
                parts = re.fullmatch(r"0(\d\d)(\d\d)", name)
                if not (
                    parts and 0 < int(parts[1]) <= _INPUTS and 0 < int(parts[2]) <= _MOST_CARDS * _OUTPUTS
                ):
                    message = f"a simulated B2200A has no channel {name}. It has 00101 to 01448"
                    raise ConfigError(message, "wiring", "lines", line)

    def identity(self) -> str:
        return "AGILENT TECHNOLOGIES,B2200A,0,A.01.00"

    def power_on(self) -> None:
        circuit = self.bench.circuit
        self.closed = circuit.closed_channels()
        for name in circuit.crosspoints:
            is_guarded = int(name[1:3]) <= _LOW_LEAKAGE_INPUTS
            circuit.add_switch_leakage(name, _LOW_LEAKAGE_OHMS if is_guarded else _OTHER_OHMS)
        super().power_on()

    def reset(self) -> None:
        super().reset()
        self._configuration = "ACON"
        self._modes: dict[str, Any] = {name: initial for name, _, initial in _MODES.values()}
        self._modes |= {name: [] for name in _PORT_LISTS.values()}
        self._served = {"BIAS": set(self._outputs), "AGND": set[int]()}  # the outputs enabled for each mode
        self._asked: set[Crosspoint] = set()
        self._settle()

    def leave_in_foreign_state(self) -> None:
        self.execute(
            ":FUNC NCON;:CONN:RULE ALL,SROU;:COUP:PORT ALL,'1';:COUP ALL,ON;:CLOS (@10102);:BIAS ALL,ON"
        )

    def faults_changed(self) -> None:
        self._settle()

    def _settle(self) -> None:
        """The bias and ground modes join their port to each enabled output that has no other input."""
        points, taken = set(self._asked), {output for _, output in self._asked}
        for mode, outputs in self._served.items():
            if self._modes[mode] and (port := self._modes[f"{mode} port"]) > 0:
                points |= {(port, output) for output in outputs - taken}
        self.commanded = set(map(_name, points))
        self.closed = move_contacts(self, self.closed, set(self.commanded))

    def _card(self, text: str, allows_all: bool = True) -> range:
        """Its outputs."""
        if text.upper() == "ALL" and allows_all:
            return self._outputs
        card = int(count(0, _MOST_CARDS, 0).parse(text))
        if card > self._cards or (card == 0) != (self._configuration == "ACON"):
            raise Refusal(2000, "Invalid card number")
        return self._outputs[(card - 1) * _OUTPUTS : card * _OUTPUTS] if card else self._outputs

    def _number(self, point: Crosspoint) -> int:
        if self._configuration == "ACON":
            return 100 * point[0] + point[1]
        card, output = divmod(point[1] - 1, _OUTPUTS)
        return 10_000 * (card + 1) + 100 * point[0] + output + 1

    def _points(self, text: str) -> list[Crosspoint]:
        points = []
        for number in channel_list(text, range(101, 41_413)):
            card, port, output = number // 10_000, number // 100 % 100, number % 100
            outputs = self._card(str(card))
            if not (0 < port <= _INPUTS and 0 < output <= len(outputs)):
                raise Refusal(2001, "Invalid channel number")
            points.append((port, outputs[output - 1]))
        return points

    def _with_couples(self, text: str) -> list[Crosspoint]:
        """For a Kelvin pair, the next input goes to the next output."""
        points = self._points(text)
        coupled = self._modes["coupled"] if self._modes["couple"] else ()
        return points + [(port + 1, output + 1) for port, output in points if port in coupled]

    def _move(self, asked: set[Crosspoint]) -> None:
        if asked != self._asked:
            self._asked = asked
            self._settle()
            self.bench.wait(_SETTLING_S)

    @command("[:ROUTe]:FUNCtion")
    def _configure(self, text: str) -> None:
        if (configuration := Choice("ACONfig", "NCONfig").parse(text)) != self._configuration:
            self._configuration = configuration
            self._move(set())

    @command("[:ROUTe]:FUNCtion?")
    def _configured(self) -> str:
        return self._configuration

    @command("[:ROUTe]:CLOSe[:LIST]")
    def _close(self, text: str) -> None:
        asked = set(self._asked)
        for port, output in self._with_couples(text):
            if self._modes["rule"] == "SROU":
                asked = {point for point in asked if point[0] != port and point[1] != output}
            asked.add((port, output))
        self._move(asked)

    @command("[:ROUTe]:OPEN[:LIST]")
    def _open(self, text: str) -> None:
        self._move(self._asked.difference(self._with_couples(text)))

    @command("[:ROUTe]:OPEN:CARD")
    def _open_card(self, card: str) -> None:
        outputs = self._card(card)
        self._move({point for point in self._asked if point[1] not in outputs})

    @command("[:ROUTe]:CLOSe[:LIST]?", True)
    @command("[:ROUTe]:OPEN[:LIST]?", False)
    def _states(self, closed: bool, text: str) -> list[bool]:
        shown = shown_closed(self, self.closed, self.commanded)
        return [(_name(point) in shown) == closed for point in self._points(text)]

    @command("[:ROUTe]:CLOSe:CARD?")
    def _closed_on_card(self, card: str) -> str:
        outputs = self._card(card, allows_all=False)
        points = [(int(name[1:3]), int(name[3:])) for name in shown_closed(self, self.closed, self.commanded)]
        return (
            f"(@{','.join(f'{self._number(point):05d}' for point in sorted(points) if point[1] in outputs)})"
        )

    @_for_each((header, (name, kind)) for header, (name, kind, _) in _MODES.items())
    def _set_mode(self, name: str, kind: Kind, card: str, text: str) -> None:
        self._card(card)
        value = kind.parse(text)
        if value is True and {name, *(m for m in self._served if self._modes[m])} >= self._served.keys():
            raise Refusal(-221)
        self._modes[name] = value
        self._settle()

    @_for_each((f"{header}?", (name,)) for header, (name, _, _) in _MODES.items())
    def _mode(self, name: str, card: str) -> Any:
        self._card(card, allows_all=False)
        return self._modes[name]

    @_for_each((header, (name,)) for header, name in _PORT_LISTS.items())
    def _set_ports(self, name: str, card: str, text: str) -> None:
        self._card(card)
        ports = filter(str.strip, text.strip("'\"").split(","))
        self._modes[name] = [int(count(1, _INPUTS, 1).parse(port.strip())) for port in ports]

    @_for_each((f"{header}?", (name,)) for header, name in _PORT_LISTS.items())
    def _ports(self, name: str, card: str) -> str:
        self._card(card, allows_all=False)
        return f"'{','.join(map(str, self._modes[name]))}'"

    @_for_each(_enabling("[:LIST]"))
    def _enable_listed(self, mode: str, enabled: bool, text: str) -> None:
        self._enable_outputs(mode, enabled, {output for _, output in self._points(text)})

    @_for_each(_enabling(":CARD"))
    def _enable_card(self, mode: str, enabled: bool, card: str) -> None:
        self._enable_outputs(mode, enabled, set(self._card(card)))

    def _enable_outputs(self, mode: str, enabled: bool, outputs: set[int]) -> None:
        self._served[mode] = self._served[mode] | outputs if enabled else self._served[mode] - outputs
        self._settle()
