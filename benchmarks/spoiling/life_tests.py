"""Ways to spoil a life or environmental test on its bench. The parts keep their own count of their stress."""

from functools import partial
from unittest import mock

from spoiling.lab import fault_of, roles, seed
from stressbench.sim.parts import chips

UNITS, DURATION_S, CYCLES = 4, 7200.0, 2
_TOO_MILD_C, _TOO_DRY_PCT, _TOO_LOW, _ENOUGH = 5.0, 5.0, 0.95, 0.98
_EXTREMES_C = {"temperature-cycling": (-55.0, 85.0), "thermal-shock": (-40.0, 85.0)}  # of condition A


class Dose:
    """What each part really got, over a run and its resumptions."""

    def __init__(self, recipe):
        self.seconds, self.visits = [0.0] * UNITS, []
        self._extremes = _EXTREMES_C.get(recipe["procedure"])
        self._celsius, self._humidity = (_number(recipe.get(key)) for key in ("temperature", "humidity"))
        self._rails = {rail["name"]: _number(rail["voltage"]) for rail in recipe.get("rails", ())}

    def add(self, parts, seconds):
        if self._extremes:
            cold, hot = self._extremes
            side = (parts.temperature >= hot - _TOO_MILD_C) - (parts.temperature <= cold + _TOO_MILD_C)
            self.visits += [side] if side and [side] != self.visits[-1:] else []
            return
        sources = parts.bench.circuit.sources
        if (
            parts.temperature >= self._celsius - _TOO_MILD_C
            and parts.bench.climate.humidity >= self._humidity - _TOO_DRY_PCT
            and all(
                name in sources and sources[name].volts >= _TOO_LOW * v for name, v in self._rails.items()
            )
        ):
            for socket in range(UNITS):
                if parts.volts[socket] >= _TOO_LOW * self._rails.get("core", 0.0):
                    self.seconds[socket] += seconds

    @property
    def is_whole(self):
        return len(self.visits) >= 2 * CYCLES if self._extremes else min(self.seconds) >= _ENOUGH * DURATION_S


def _number(quantity):
    return float(quantity.split()[0]) if quantity else 0.0


def _counted_run(lab, unplugged=(), **planted):
    """`unplugged` gives the times between which the board's cable is off."""
    dose = Dose(lab.test.recipe)

    class CountingChips(chips.Chips):
        is_unplugged = False

        def __init__(self, bench, settings):
            super().__init__(bench, settings)
            for at, state in zip(unplugged, (True, False), strict=False):
                bench.agenda.add(max(at, bench.now), partial(self._unplug, state), abrupt=True)

        def _unplug(self, state):
            self.is_unplugged = state
            self.bench.circuit.solve()
            self.bias(self.bench.circuit.volts)

        def bias(self, volts):
            super().bias([0.0] * len(volts) if self.is_unplugged else volts)

        def load(self, sockets, volts):
            return 0.0 if self.is_unplugged else super().load(sockets, volts)

        def age(self, seconds):
            dose.add(self, seconds)
            return super().age(seconds)

    with mock.patch.object(chips, "Chips", CountingChips):
        analysis = lab.run(**planted)
    return lab.judged(f"{planted} {unplugged}", "ridden out" if dose.is_whole else "spoiled", analysis)


def _span_s(lab):
    """The stress is certainly under way between these times."""
    return (200, 400) if "cycles" in lab.test.recipe else (1500, DURATION_S)


def _mishap(lab, rng):
    modes = ["open", "short", "drift", *(["runaway"] if "rails" in lab.test.recipe else [])]
    at, mode = rng.uniform(*_span_s(lab)), rng.choice(modes)
    at = min(at, DURATION_S / 2) if mode == "runaway" else at  # it needs time under bias to show
    return {"mishaps": [{"socket": rng.randint(1, UNITS), "at": f"{at:.0f} s", "mode": mode}]}


def part_fails(lab, rng):
    return lab.case("spoiled", seed=seed(rng), parts=_mishap(lab, rng))


def part_fails_behind_a_fault(lab, rng):
    """A dead meter, scanner or relay must not hide it."""
    among = ("meter", "scanner", "switch")
    fault = fault_of(lab, rng, rng.uniform(*_span_s(lab)), rng.choice([60, 1e5]), among)
    return lab.case("spoiled", seed=seed(rng), parts=_mishap(lab, rng), faults=[fault])


def part_fails_beside_a_stuck_relay(lab, rng):
    relay = {"channel": rng.choice(lab.test.station["wiring"]["lines"]["meter"]), "visible": False}
    fault = {"kind": "stuck-relay", "role": "switch", "stuck": rng.choice(["open", "closed", "closed"])}
    parts = _mishap(lab, rng)
    return lab.case("spoiled", parts=parts, faults=[fault | relay | {"at": parts["mishaps"][0]["at"]}])


def part_missing(lab, rng):
    """A socket is empty from the start, so the sample is one short."""
    return lab.case("spoiled", parts={"mishaps": [{"socket": rng.randint(1, UNITS), "mode": "open"}]})


def stress_withheld(lab, rng):
    among = ("chamber", *(("core", "io", "switch") if roles(lab, "core") else ()))
    at = rng.choice([1, rng.uniform(*_span_s(lab))])
    fault = fault_of(lab, rng, at, rng.choice([0.2, 0.6, 20]) * _span_s(lab)[1], among)
    return _counted_run(lab, seed=seed(rng), faults=[fault])


def board_unplugged(lab, rng):
    """For longer than `log_every`: a shorter loss between two readings can't be seen."""
    begins = rng.choice([0, round(rng.uniform(1500, DURATION_S / 2))])
    return _counted_run(lab, (begins, begins + rng.choice([2500, 1e6])), seed=seed(rng))
