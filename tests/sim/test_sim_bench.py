import json
import math

import pytest
from pytest import approx
from scipy import stats
from sim_bench import Rig, make_bench, numbers

from stressbench.core.errors import InputError
from stressbench.sim.net import Drive, Source, solve_net

ALL = 'channel.close("1A01:1A12,2A01:2A08")'
SHORT_LIVED = "parts: {beta: 1, eta: 100 s, at: {voltage: 7 V, temperature: 25 C}}"


def stressed(simulation="", seed=1, volts=7):
    rig = Rig("tddb", simulation, seed)
    rig["switch"].write(ALL)
    rig["stress"].write(f":SENS:FUNC 'VOLT';:FORM:ELEM VOLT,CURR;:SOUR:VOLT {volts};:OUTP ON")
    return rig


def life(bench, name, volts):
    bench.operate("load", {"units": [name]})
    bench.circuit.drive(bench.circuit.source("stress"), Drive("VOLT", volts, 1e-4))
    return bench.advance_while_quiet(1e12)


@pytest.mark.parametrize(
    ("law", "factor"), [("voltage_acceleration: 2 /V", math.exp(-2)), ("voltage_exponent: 30", (7 / 8) ** 30)]
)
def test_lives_are_weibull_as_planted(law, factor):
    parts = "beta: 0.53, eta: 1317 h, at: {voltage: 7 V, temperature: 170 C}, activation_energy: 0.894 eV"
    bench = make_bench("probe", f"parts: {{{parts}, {law}}}, chamber: {{ambient: 250 C}}")
    lives = [life(bench, f"part {n}", -8) for n in range(2000)]
    eta = 1317 * 3600 * factor * math.exp(0.894 / 8.617333262e-5 * (1 / 523.15 - 1 / 443.15))
    assert stats.kstest(lives, stats.weibull_min(0.53, scale=eta).cdf).pvalue > 0.01


def test_damage_adds_up_over_changes_of_voltage_and_reloading():
    whole = life(make_bench("probe", SHORT_LIVED), "A", 7)
    bench = make_bench("probe", SHORT_LIVED)
    life(bench, "B", 7)
    bench.operate("load", {"units": ["A"]})
    bench.advance(whole / 4)
    life(bench, "C", 7)
    assert life(bench, "A", 8) == approx(0.75 * whole * math.exp(-3.5))


def test_a_life_in_a_warming_chamber_does_not_depend_on_reading():
    def breakdown(pause):
        rig = stressed("parts: {beta: 5, eta: 10 min}")
        rig["chamber"].write(":UNIT:TEMP C;:SOURCE:CLOOP1:SPOINT 200")
        while rig.bench.now < 2400:
            rig["chamber"].query(":SOURCE:CLOOP1:PVALUE?")
            rig["stress"].query(":READ?")
            rig.bench.advance(pause)
        return min(part.broke_at for part in rig.bench.parts.units.values() if part.broke_at)

    assert breakdown(7.3) == approx(breakdown(2500), rel=1e-9)


def test_same_seed_same_readings():
    first, again, other = (stressed(seed=seed)["stress"].query(":READ?") for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(("ambient", "volts", "low", "high"), [(25, 3.3, 1e-10, 1e-9), (250, 7, 5e-8, 3e-7)])
def test_default_leakage_suits_the_shipped_recipes(ambient, volts, low, high):
    parts = make_bench("tddb", f"chamber: {{ambient: {ambient} C}}").parts
    assert all(low < parts.current(socket, volts) < high for socket in range(20))


def test_a_broken_part_pulls_the_bus_down_until_it_is_taken_off():
    rig = stressed(SHORT_LIVED)
    assert rig.bench.advance_while_quiet(1000) < 100
    rig.bench.advance(1000)
    volts, amps = numbers(rig["stress"].query(":READ?"))
    (broken,) = (n for n, part in enumerate(rig.bench.parts.units.values()) if part.broke_at)
    assert (volts < 1, amps) == (True, approx(105e-6, rel=1e-3))
    rig["switch"].write(f'channel.open("{rig.bench.station.wiring.lines["stress"][broken]}")')
    assert numbers(rig["stress"].query(":READ?"))[0] == approx(7, abs=3e-3)
    assert rig.bench.overstress.switched_under_load == 1


def test_soft_breakdown_is_a_noisy_step_before_the_hard_one():
    rig = Rig("probe", "parts: {eta: 1e6 s, at: {temperature: 25 C}, soft_breakdowns: 100 %}")
    rig["stress"].write(":SOUR:VOLT 7;:OUTP ON;:FORM:ELEM CURR;:TRIG:COUN 30;:CURR:NPLC 1")
    rig.bench.advance(1)
    stages = []
    for _ in range(3):
        stages.append(numbers(rig["stress"].query(":READ?")))
        rig.bench.advance_while_quiet(1e9)
    good, soft, hard = stages
    assert sum(soft) / sum(good) == approx(30, rel=0.1)
    assert (stats.variation(good), stats.variation(soft)) == approx((0.01, 0.15), rel=0.4)
    assert hard == approx([105e-6] * 30, rel=1e-3)


def test_shares_of_shorts_and_opens():
    parts = make_bench("probe", "parts: {shorts: 10 %, opens: 30 %}").parts
    states = [parts.unit(str(n)).state for n in range(2000)]
    assert (states.count("short"), states.count("open")) == approx((200, 600), rel=0.15)


def test_make_before_break_keeps_a_part_biased_and_break_first_does_not():
    rig = stressed(volts=0)
    for tenths in range(71):
        rig["stress"].write(f":SOUR:VOLT {tenths / 10}")
    rig["meter"].write("smua.source.limiti=1e-4 smua.source.levelv=7 smua.source.output=1")
    rig["meter"].timeout = 5000
    assert abs(float(rig["meter"].query("print(smua.measure.i())"))) < 2e-12
    rig["switch"].write('channel.close("1B03") channel.open("1A03")')
    assert 3e-9 < float(rig["meter"].query("print(smua.measure.i())")) < 8e-9
    overstress = rig.bench.overstress
    assert (overstress.largest_step, overstress.switched_under_load, overstress.switched_under_bias) == (
        approx(0.1),
        0,
        2,
    )
    rig["switch"].write('channel.open("1B03") channel.close("1A03")')
    assert (overstress.largest_step, overstress.largest_voltage, overstress.switched_under_load) == (7, 7, 2)


def test_a_meter_that_is_off_but_not_open_shorts_the_bus():
    rig = stressed()
    rig["switch"].write('channel.close("1B01")')
    assert numbers(rig["stress"].query(":READ?")) == [approx(0, abs=1.6e-3), approx(105e-6, rel=1e-3)]
    rig["meter"].write("smua.source.offmode=smua.OUTPUT_HIGH_Z")
    assert numbers(rig["stress"].query(":READ?"))[0] == approx(7, abs=3e-3)


@pytest.mark.parametrize(
    ("drives", "volts", "amps", "limited"),
    [
        ([("VOLT", -5, 1e-3)], -1, [-1e-3], [True]),
        ([("CURR", 2e-3, 10)], 2, [2e-3], [False]),
        ([("CURR", -2e-2, 10)], -10, [-1e-2], [True]),
        ([("VOLT", 4, 1), ("VOLT", 5, 1e-3)], 4, [3e-3, 1e-3], [False, True]),
        ([("VOLT", 5, 1e-3), ("VOLT", 5, 2e-3)], 3, [1e-3, 2e-3], [True, True]),
        ([("VOLT", 1, 1), ("CURR", 3e-3, 10)], 1, [-2e-3, 3e-3], [False, False]),
    ],
)
def test_sources_into_a_kilohm(drives, volts, amps, limited):
    sources = [Source("line", Drive(*drive)) for drive in drives]
    assert solve_net(sources, lambda v: v / 1000) == approx(volts)
    assert [source.amps for source in sources] == approx(amps)
    assert [source.limited for source in sources] == limited


def test_a_restored_bench_goes_on_where_the_other_was():
    simulation = SHORT_LIVED + ", faults: [{kind: timeout, role: stress, at: 1 ms, duration: 1 h}]"
    killed = Rig("probe", simulation)
    whole = life(make_bench("probe", SHORT_LIVED), "A", 7)
    killed.bench.operate("load", {"units": ["A"]})
    killed["stress"].write(":SOUR:VOLT 7;:OUTP ON")
    killed.bench.advance(whole / 2)
    rig = Rig("probe", simulation)
    rig.bench.restore(json.loads(json.dumps(killed.bench.snapshot())))
    assert rig["stress"].query(":OUTP?") == "0"
    rig["stress"].write(":SOUR:VOLT 7;:OUTP ON")
    rig.bench.advance_while_quiet(1e6)
    assert rig.bench.now == approx(whole)


@pytest.mark.parametrize(
    ("station", "simulation", "message"),
    [
        ("tddb", "parts: {betta: 1}", "recipe.yaml, line 2: simulation.parts.betta: .* 'beta'"),
        ("tddb", "parts: {eta: 7 V}", "wrong unit"),
        ("tddb", "parts: {shorts: 60 %, opens: 60 %}", "more than 100 %"),
        ("tddb", "faults: [{kind: timeot, role: stress}]", "Did you mean 'timeout'"),
        ("tddb", "faults: [{kind: timeout}]", "needs the key 'role'"),
        ("tddb", "faults: [{kind: timeout, role: stress, by: 3 C}]", "takes no 'by'"),
        (
            "probe",
            "faults: [{kind: timeout, role: meter}]",
            r"line 2: .*faults\[1\].role: .* 'meter'",
        ),
        ("tddb", "faults: [{kind: chamber-drift, role: meter}]", "Use one of: chamber"),
        ("tddb", "faults: [{kind: stuck-relay, role: switch, channel: 1C01}]", "not in the station's wiring"),
        (
            "{instruments: {a: {driver: keithley-24, resource: X}}}",
            "",
            "stations.yaml, .*no simulated twin",
        ),
        ("{instruments: {a: {driver: keithley-2400, resource: X, channel: 2}}}", "", "no channel 2"),
        (
            "{instruments: {a: {driver: keithley-707b, resource: X}}, wiring: {lines: {ground: 1A13}}}",
            "",
            "no channel 1A13",
        ),
    ],
)
def test_mistakes_name_their_place(station, simulation, message):
    with pytest.raises(InputError, match=message):
        make_bench(station, simulation)
