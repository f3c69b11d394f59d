from dataclasses import replace

import pytest

import stressbench
from stressbench.core.errors import InstrumentError, LimitError
from stressbench.instruments.scope.role import Speed
from stressbench.testing.scope import SPEED, VIEW, ScopeContract, capture, largest_error, send_pulse


class TestScopes(ScopeContract):
    @pytest.fixture(params=["tektronix-scope", "keysight-infiniivision", "keysight-infiniium", "rigol-scope"])
    def driver(self, request):
        return request.param


def wired(driver, model=None):
    return ScopeContract().wire(driver, parts={"scope": model})


def sent_by(scope):
    sent = []
    scope.link.trace = lambda way, data: sent.append(data.decode().strip()) if way == ">" else None
    return sent


@pytest.mark.parametrize(
    ("driver", "model"),
    [("tektronix-scope", "MSO64B"), ("tektronix-scope", "DPO7254C"), ("rigol-scope", "DHO4804")],
)
def test_other_generations_scale_alike(driver, model):
    assert largest_error(capture(wired(driver, model), 1.0), 1.0) < 0.05


@pytest.mark.parametrize(
    ("driver", "model", "speed", "words"),
    [
        ("tektronix-scope", "MDO3024", SPEED, "200 MHz. That is too slow"),
        ("tektronix-scope", "DPO7254C", Speed(6e9, 20e9), "2.5 GHz. That is too slow"),
        ("keysight-infiniivision", "DSO-X 3024T", SPEED, "200 MHz. That is too slow"),
        ("keysight-infiniivision", "DSO-X 4154A", Speed(1e9, 5e9, exact=True), "higher peak"),
        ("keysight-infiniium", "MSOS254A", Speed(6e9, 20e9), "2.5 GHz. That is too slow"),
        ("rigol-scope", "DS1104Z", SPEED, "100 MHz. That is too slow"),
    ],
)
def test_the_model_that_answers_decides(driver, model, speed, words):
    with pytest.raises(LimitError, match=words):
        wired(driver, model).instrument.check_speed(speed)


@pytest.mark.parametrize(("driver", "model"), [("tektronix-scope", "MSO64B"), ("keysight-infiniium", None)])
def test_a_fast_scope_is_limited_to_the_bandwidth_of_the_table(driver, model):
    bench = wired(driver, model)
    bench.instrument.set_up(VIEW, Speed(1e9, 5e9, exact=True))
    assert bench.bench.twins["tested"].front().bandwidth == bench.instrument.bandwidth == 1e9


def test_a_rigol_sends_a_long_record_in_chunks():
    bench = wired("rigol-scope")
    sent = sent_by(bench.instrument)
    record = capture(bench, 1.0, replace(VIEW, before_s=10e-6, after_s=90e-6), decay_s=40e-6)
    assert len(record.codes) == 800_000
    assert [line.split()[1] for line in sent if line.startswith(":WAV:STOP")] == [
        "250000",
        "500000",
        "750000",
        "800000",
    ]
    assert largest_error(record, 1.0, 40e-6) < 0.05


def test_a_rigols_origin_is_in_codes():
    bench = wired("rigol-scope")
    ask = bench.instrument.link.ask
    literal = "0,2,8000,1,1.250000E-10,-1.000000E-7,0,8.000000E-3,-62,127"
    bench.instrument.link.ask = lambda sent: literal if sent == ":WAV:PRE?" else ask(sent)
    record = capture(bench, 1.0)
    assert 200 * record.scale + record.zero == pytest.approx((200 + 62 - 127) * 0.008)


def test_a_tektronix_is_fired_on_only_once_it_says_ready():
    scope = wired("tektronix-scope").instrument
    scope.set_up(VIEW, SPEED)
    said = []
    scope.link.trace = lambda way, data: said.append(data.decode().strip())
    scope.arm()
    assert said[said.index("ACQ:STATE 1") :] == [
        *("ACQ:STATE 1", "*ESR?", "0"),
        *("TRIG:STATE?", "ARMED", "TRIG:STATE?", "ARMED", "TRIG:STATE?", "READY"),
    ]


def test_the_twin_loses_a_pulse_that_comes_before_it_is_ready_and_keeps_the_old_one():
    bench = wired("keysight-infiniivision")
    capture(bench, 1.0)
    twin = bench.bench.twins["tested"]
    old = twin.memory
    bench.instrument.command(":SING")
    send_pulse(bench, 0.7)
    bench.bench.advance(1)
    assert (twin.phase, twin.memory) == ("waiting", old)


def test_a_dho_sends_its_whole_memory_though_its_preamble_counts_one_block():
    bench = wired("rigol-scope", "DHO4804")
    record = capture(bench, 1.0)
    assert bench.bench.twins["tested"].execute(":WAV:STOP 1000;:WAV:PRE?")[0].split(",")[2] == "1000"
    assert len(record.codes) == 10_000 and largest_error(record, 1.0) < 0.05


def test_a_record_that_arrives_cut_short_is_the_scopes_fault():
    bench = wired("rigol-scope")
    ask = bench.instrument.link.ask
    literal = "0,2,1000,1,1.250000E-10,-1.000000E-7,0,8.000000E-3,-62,127"
    bench.instrument.link.ask = lambda sent: literal if sent == ":WAV:PRE?" else ask(sent)
    with pytest.raises(InstrumentError, match="125 ns of the 1 µs"):
        capture(bench, 1.0)


@pytest.mark.parametrize("after_s", [50e-9, 300e-9, 900e-9, 9e-6])
def test_a_6_series_covers_the_view_at_whichever_rate_it_offers(after_s):
    record = capture(wired("tektronix-scope", "MSO64B"), 1.0, replace(VIEW, after_s=after_s))
    assert record.interval_s <= 1 / SPEED.sample_rate
    assert record.start_s <= -0.99 * VIEW.before_s
    assert record.start_s + len(record.codes) * record.interval_s > 0.98 * after_s


def test_an_mso5034b_has_350_mhz():
    bench = wired("tektronix-scope", "MSO5034B")
    assert largest_error(capture(bench, 1.0), 1.0) < 0.05
    assert bench.instrument.bandwidth == 350e6


@pytest.mark.parametrize("model", ["DPO4104B", "MSO64B", "DPO7254C"])
def test_a_probe_factor_that_outlasts_a_reset_does_not_scale_the_pulse(model):
    bench = wired("tektronix-scope", model)
    bench.bench.twins["tested"].leave_in_foreign_state()
    assert largest_error(capture(bench, 1.0), 1.0) < 0.05


def test_a_probe_that_the_scope_detects_is_refused():
    bench = wired("tektronix-scope", "MSO64B")
    bench.bench.twins["tested"].probe_gain = 0.1
    with pytest.raises(InstrumentError, match=r"gain of 0\.1"):
        bench.instrument.set_up(VIEW, SPEED)


@pytest.mark.parametrize(
    "driver", ["tektronix-scope", "keysight-infiniivision", "keysight-infiniium", "rigol-scope"]
)
def test_doctor_transfers_a_capture_with_no_tester(driver, tmp_path):
    stations = tmp_path / "stations.yaml"
    scope = f"{{driver: {driver}, resource: 'GPIB0::5::INSTR'}}"
    stations.write_text(f"stations:\n  own: {{simulated_parts: hbm, instruments: {{scope: {scope}}}}}")
    checkup = stressbench.doctor("own", stations=stations, dry_run=True, exercise=True, quiet=True)
    step = checkup.to_dict()["instruments"]["scope"]["steps"][-1]
    assert step["status"] == "ok" and int(step["outcome"].split(" points")[0].replace(",", "")) >= 1000


@pytest.mark.parametrize(
    "driver", ["tektronix-scope", "keysight-infiniivision", "keysight-infiniium", "rigol-scope"]
)
def test_after_a_forced_capture_it_waits_for_a_real_trigger_again(driver):
    bench = wired(driver)
    bench.instrument.set_up(VIEW, SPEED)
    assert largest_error(bench.instrument.capture_baseline(), 0.0) < 0.05
    bench.instrument.arm()
    assert bench.instrument.fetch() is None
    assert largest_error(capture(bench, 1.0), 1.0) < 0.05
