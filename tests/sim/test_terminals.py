"""Parts with several terminals, against Ohm's law."""

import pytest

from stressbench.core.documents import Section
from stressbench.core.stations import Station
from stressbench.sim.bench import Bench
from stressbench.sim.net import Drive
from stressbench.sim.parts.base import TerminalParts
from stressbench.sim.settings import Simulation


class KelvinResistors(TerminalParts):
    """100 Ω times the part's number, behind leads of 2 Ω."""

    settings_model = Section
    terminals = ("force", "sense", "low")

    def currents(self, socket, volts):
        siemens = (0.5, 0.5, 1 / (100 * (socket + 1)))
        middle = sum(v * g for v, g in zip(volts, siemens, strict=True)) / sum(siemens)
        return [(v - middle) * g for v, g in zip(volts, siemens, strict=True)]

    def snapshot(self):
        return None

    def restore(self, state):
        pass


def circuit_of(*roles):
    station = Station.model_validate({"instruments": {role: {"driver": "keithley-2400"} for role in roles}})
    parts = lambda bench: KelvinResistors(bench, None)  # noqa: E731
    return Bench(station, [], Simulation(), parts, 1, KelvinResistors.terminals).circuit


def test_a_sense_terminal_sees_the_part_without_its_leads():
    circuit = circuit_of("force", "sense", "force-2", "sense-2")
    for role in ("force", "force-2"):
        circuit.drive(circuit.source(role), Drive("CURR", 0.01, 20.0))
    circuit.drive(circuit.source("sense"), Drive("CURR", 0.0, 20.0))  # the second part's is open
    assert circuit.volts == pytest.approx([1.02, 1.0, 0.0, 2.02, 2.0, 0.0], abs=1e-6)


def test_current_returns_through_a_terminal_at_zero_and_compliance_holds():
    circuit = circuit_of("force", "sense", "low")
    force, low = circuit.source("force"), circuit.source("low")
    circuit.drive(low, Drive("VOLT", 0.0, 0.1))
    circuit.drive(force, Drive("VOLT", -1.02, 0.1))
    assert (force.amps, low.amps) == pytest.approx((-0.01, 0.01), rel=1e-5)
    circuit.drive(low, Drive("VOLT", 0.0, 0.005))
    assert (low.volts, force.amps) == pytest.approx((-0.51, -0.005), rel=1e-5)
    assert low.limited
    assert not force.limited
