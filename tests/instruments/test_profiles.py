"""Supplies, SMUs and multimeters that are driven through command profiles."""

import json

import pytest
from rehearsal import ROOT, rehearse, resume, write_yaml

import stressbench
from stressbench.core.clock import Clock
from stressbench.core.documents import Document
from stressbench.core.errors import InputError, InstrumentError
from stressbench.core.stations import StationSource
from stressbench.instruments.rig import Rig
from stressbench.instruments.supply.role import Tripped
from stressbench.runner.dry_run import VirtualClock
from stressbench.sim.bench import build_bench
from stressbench.sim.visa import resource_manager
from stressbench.testing.contract import ROLE, station_of
from stressbench.testing.scanner import ScannerContract
from stressbench.testing.smu import SmuContract
from stressbench.testing.supply import SupplyContract

LIMITS = {"voltage": "20 V", "current": "1 A"}
AT = "GPIB0::7::INSTR"


def starter(name, model=None, without=()):
    profile = Document.read(ROOT / "recipes/profiles" / f"{name}.yaml").data
    if model:
        profile["identity"]["reply"] = f"{{maker}},{model},{{serial}},{{firmware}}"
    profile["commands"] = {key: value for key, value in profile["commands"].items() if key not in without}
    return profile


def with_profile(station, profile, role=ROLE):
    binding = station["instruments"][role]
    binding["profile"] = "mine.yaml"
    if binding["driver"] != "dmm-profile":
        binding.setdefault("limits", LIMITS)
    files = {"mine.yaml": json.dumps(profile).encode()}
    return StationSource.from_document(
        Document("s", json.dumps({"stations": {"s": station}}), None, files), "s"
    )


class WithStarter:
    @pytest.fixture(autouse=True)
    def starting_state(self):
        self.left_over = True  # the harder of the two

    def station(self, driver, binding):
        station = super().station(driver, binding).typed()
        return with_profile(station, starter(self.starter))

    @pytest.mark.parametrize("kind", ["timeout", "late-reply", "garbled-reply", "partial-reply"])
    def test_a_passing_fault_is_retried_and_changes_no_answer(self, driver, kind):
        super().test_a_passing_fault_is_retried_and_changes_no_answer(driver, kind, "ASRL1::INSTR")


class TestSupply(WithStarter, SupplyContract):
    starter, driver = "scpi-supply", pytest.fixture(lambda self: "supply-profile")


class TestSmu(WithStarter, SmuContract):
    starter, driver = "scpi-smu", pytest.fixture(lambda self: "smu-profile")

    def passing_fault(self, driver, kind):
        return {"kind": kind, "delay": "13 s"} if kind == "late-reply" else {"kind": kind}  # past `takes`

    def test_the_models_rating_holds(self, driver):
        """A profile knows no model, so the station must give limits."""
        with pytest.raises(InputError, match="how high"):
            Rig(
                with_profile(
                    {"instruments": {ROLE: {"driver": driver, "resource": AT, "limits": {}}}},
                    starter(self.starter),
                ),
                Clock(),
            )


class TestSmuWithChannels(TestSmu):
    starter = "scpi-smu-channels"


class TestDmm(WithStarter, ScannerContract):
    starter, driver = "scpi-dmm-channels", pytest.fixture(lambda self: "dmm-profile")

    @pytest.mark.parametrize("channel", ["1A01", "1);*RST", ""])
    def test_a_channel_that_it_can_not_have_is_never_sent(self, driver, channel):
        super().test_a_channel_that_it_can_not_have_is_never_sent(driver, channel)


def on_twin(twin, driver, profile, parts=None):
    """The owner's own profile, with no stand-in, on a vendor's twin."""
    recipe = Document("r", json.dumps({"simulation": {"parts": parts or {}}}))
    bench = build_bench(station_of({ROLE: {"driver": twin, "resource": AT}}), recipe, "chips", 0)
    source = with_profile({"instruments": {ROLE: {"driver": driver, "resource": AT}}}, profile)
    rig = Rig(source, VirtualClock(bench), resource_manager(bench))
    rig.connect()
    return rig[ROLE], bench


def test_a_supply_with_no_trip_is_marked_and_a_short_still_switches_it_off():
    trip = ("trip_on", "trip_off", "is_trip_on", "over_current_tripped", "clear_trip")
    short = {"mishaps": [{"socket": 1, "at": "10 s", "mode": "short"}]}
    supply, bench = on_twin(
        "keysight-e36300", "supply-profile", starter("scpi-supply", "E36312A", trip), short
    )
    assert "no over-current trip" in supply.limitations()[0]
    supply.apply(1.3, limit=0.5)
    bench.advance(11)
    for _ in range(2):
        with pytest.raises(Tripped, match="over-current"):
            supply.verify()
    assert bench.circuit.volts == [0.0]


def test_an_off_that_does_nothing_is_never_called_safe():
    profile = starter("scpi-supply", "E36312A")
    profile["commands"]["off"] = [":INST:NSEL {channel}"]
    supply, _ = on_twin("keysight-e36300", "supply-profile", profile)
    supply.apply(1.3, limit=0.5)
    with pytest.raises(InstrumentError, match="still on"):
        supply.make_safe()


@pytest.mark.parametrize(
    ("name", "without", "binding", "message"),
    [
        ("scpi-supply", ["is_on"], {}, "'is_on' is missing"),
        ("scpi-supply", ["read_limit"], {}, "'read_limit' is missing"),
        ("scpi-supply", ["is_trip_on"], {}, "goes with is_trip_on"),
        ("scpi-supply", ["interlock_closed"], {"interlock": True}, "no command `interlock_closed`"),
        ("scpi-smu", [], {"channel": 2}, "which output it is for"),
        ("scpi-smu", [], {"terminals": "rear"}, "its own set-up"),
        ("scpi-smu", ["read_voltage_limit"], {}, "goes with read_voltage_limit"),
        ("scpi-dmm", ["volts", "ohms", "celsius"], {}, "could read nothing"),
    ],
)
def test_a_profile_that_can_not_read_back_or_address_its_output_is_refused(name, without, binding, message):
    role = {"driver": f"{name.split('-')[1]}-profile", "resource": AT, **binding}
    with pytest.raises(InputError, match=message):
        Rig(with_profile({"instruments": {ROLE: role}}, starter(name, without=without)), Clock())


def test_the_starters_pass_doctor_on_served_twins_of_real_models(tmp_path):
    models = {
        "scpi-supply": ("keysight-e36300", "E36312A"),
        "scpi-smu": ("keithley-2400", "MODEL 2400"),
        "scpi-smu-channels": ("keysight-b2900", "B2902A"),
        "scpi-dmm-channels": ("keysight-daq970a", "DAQ970A"),
    }
    wiring = {"boards": {"B": {"sockets": 1, "scanner": "scpi-dmm-channels", "thermocouples": "101"}}}
    real = {
        name: {"driver": models[name][0], "resource": f"GPIB0::{n}::INSTR"} for n, name in enumerate(models)
    }
    stations = write_yaml(
        {"stations": {"s": {"instruments": real, "wiring": wiring}}}, tmp_path / "real.yaml"
    )
    with stressbench.serve_simulator("s", tmp_path / "served.yaml", stations=stations):
        served = json.loads(json.dumps(Document.read(tmp_path / "served.yaml").data))
        for name, binding in served["stations"]["s"]["instruments"].items():
            write_yaml(starter(name, models[name][1]), tmp_path / f"{name}.yaml")
            binding |= {
                "driver": f"{name.split('-')[1]}-profile",
                "profile": f"{name}.yaml",
                "limits": LIMITS,
            }
        mine = write_yaml(served, tmp_path / "mine.yaml")
        result = stressbench.doctor("s", stations=mine, exercise=True, parts_removed=True)
    text = json.dumps(result.to_dict())
    assert result.to_dict()["ok"] and '"skipped"' not in text, text
    assert "protection armed" in text and "1 of 1 channels in range" in text


def test_a_run_on_profiles_says_that_they_were_not_checked_and_resumes_without_their_files(tmp_path):
    profiles = [write_yaml(starter(f"scpi-{n}", "XY-1"), tmp_path / f"{n}.yaml") for n in ("supply", "dmm")]
    limits = {"voltage": "60 V", "current": "1 A"}
    instruments = {
        "chamber": {"driver": "watlow-f4t", "resource": "GPIB0::1::INSTR"},
        "psu": {"driver": "supply-profile", "resource": AT, "profile": "supply.yaml", "limits": limits},
        "scanner": {"driver": "dmm-profile", "resource": "GPIB0::2::INSTR", "profile": "dmm.yaml"},
        "spare": {"driver": "keithley-2400", "resource": "GPIB0::3::INSTR"},
    }
    wiring = {"boards": {"B": {"sockets": 4, "supplies": {"vdd": "psu"}, "thermocouples": 1}}}
    stations = write_yaml(
        {"stations": {"s": {"instruments": instruments, "wiring": wiring}}}, tmp_path / "s.yaml"
    )
    recipe = {
        **{"procedure": "htol", "lots": {"A": 4}, "temperature": "85 C", "duration": "2 h"},
        "rails": [{"name": "vdd", "voltage": "48 V", "current_limit": "0.5 A"}],
        "simulation": {"parts": {"at": {"voltage": "48 V"}}},
    }
    recipe = write_yaml(recipe, tmp_path / "r.yaml")
    plan = stressbench.check(recipe, "s", stations=stations)
    assert plan.to_dict()["unused_roles"] == ["spare"] and "made safe: spare" in plan._repr_html_()
    run = rehearse(recipe, "s", tmp_path / "a.run", stations=stations, kill_after=[30])
    assert sum("NOT CHECKED" in warning for warning in run.events("warning")) == 2
    assert [row.value for row in run.file.readings("temperature_c", "B")] == pytest.approx([85] * 3, abs=2)
    for path in (*profiles, stations):
        path.unlink()
    assert resume(run.killed[30]).file.state == "finished"
