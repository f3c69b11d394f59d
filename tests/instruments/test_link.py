"""The link's faults, through pyvisa-py on every LAN protocol, and with whatever else a backend may raise."""

import json
from contextlib import closing, contextmanager
from unittest import mock

import pytest
import pyvisa
import serial
from pyvisa.resources import MessageBasedResource
from pyvisa_py.protocols.rpc import RPCError
from served import serving, until
from sim_bench import make_bench
from small_study import STURDY, UNDER_STRESS, assert_safe, small_study

from stressbench.core.clock import Clock
from stressbench.core.errors import InstrumentError, SimulatorError
from stressbench.instruments.link import Unreachable
from stressbench.instruments.replies import number
from stressbench.instruments.rig import Rig
from stressbench.runner.dry_run import dry_rig
from stressbench.runner.safe_state import SafeState, make_safe
from stressbench.runner.signals import Interrupted
from stressbench.sim import hislip
from stressbench.sim.served_station import served_resources
from stressbench.sim.server import Server
from stressbench.sim.settings import Fault
from stressbench.testing.contract import station_of

every_transport = pytest.mark.parametrize("transport", ["socket", "vxi11", "hislip"])
BACKEND_ERRORS = [
    ValueError("[Errno 19] No such device"),  # USBTMC
    RuntimeError("protocol synchronization error"),  # HiSLIP
    RPCError("wrong xid in reply"),  # VXI-11
    serial.SerialException("device reports readiness to read but returned no data"),
    AssertionError(),
]
every_error = pytest.mark.parametrize("error", BACKEND_ERRORS, ids=lambda error: type(error).__name__)


class NoPauses(Clock):
    def sleep(self, seconds):
        self.beat()


class Served:
    """One instrument on loopback, and a rig that is connected to it."""

    def __init__(self, server, rig):
        self.server, self.rig, self.link = server, rig, rig["smu"].link
        self.twin = server.bench.twins["smu"]
        self.retries = []
        rig.on_event = lambda kind, message: self.retries.append(message)

    def inject(self, kind, **keys):
        with self.server.lock:
            self.twin.faults.append(Fault(kind=kind, role="smu", **keys))

    def shorten_next_timeout(self):
        """As `takes_s`: what must time out is brief, while the handshake has all the time it needs."""
        return 0.1 - self.rig["smu"].binding.timeout


@contextmanager
def served(transport, driver="keithley-2400", timeout="60 s"):
    binding = {"driver": driver, "resource": "GPIB0::1::INSTR", "timeout": timeout}
    with Server(make_bench(json.dumps({"instruments": {"smu": binding}})), transport=transport) as server:
        binding["resource"] = served_resources(server)["smu"]
        with closing(Rig(station_of({"smu": binding}, visa_library="@py"), NoPauses())) as rig:
            rig.connect()
            yield Served(server, rig)


@every_transport
@pytest.mark.parametrize("kind", ["timeout", "late-reply", "partial-reply", "garbled-reply", "hang-up"])
def test_a_fault_is_retried_and_changes_no_reply(transport, kind):
    with served(transport) as smu:
        smu.rig["smu"].command(":SOUR:VOLT 1.5", ":SOUR:CURR 2e-5")
        if kind == "hang-up":
            with smu.server.lock:
                smu.twin.hang_up()
        else:
            smu.inject(kind, **{"delay": "1 h"} if kind == "late-reply" else {})
        is_silent = kind in ("timeout", "late-reply", "partial-reply")

        def talk():
            if is_silent and not smu.retries:
                smu.link._set_timeout(0.1)
            return number(smu.link.ask(":SOUR:VOLT?"))

        assert (smu.link.exchange(talk), smu.link.query(":SOUR:CURR?", number)) == (1.5, 2e-5)
        (retry,) = smu.retries
        assert ("no reply" if is_silent else "closed" if kind == "hang-up" else "makes no sense") in retry


@every_transport
def test_an_instrument_that_goes_away_is_an_outage_that_can_end(transport):
    with served(transport) as smu:
        smu.inject("dropped-connection", duration="1 h")
        with smu.server.lock:
            smu.twin.hang_up()
        with pytest.raises(Unreachable, match="keithley-2400"):
            smu.rig["smu"].is_on()
        smu.twin.faults.clear()
        assert smu.rig["smu"].is_on() is False


@every_transport
def test_a_source_whose_replies_are_all_garbled_is_still_switched_off(transport):
    with served(transport) as smu:
        smu.rig["smu"].source_voltage(0.4, limit=1e-4)
        smu.inject("garbled-reply", duration="1 h")
        with mock.patch("stressbench.instruments.base.MAX_STALE_REPLIES", 1):
            assert "smu" in make_safe(smu.rig, SafeState()).failed
        until(lambda: smu.server.bench.circuit.volts == [0])


@every_transport
def test_a_block_that_is_cut_short_is_a_fault_and_no_endless_read(transport):
    with served(transport) as smu, pytest.raises(InstrumentError, match=r"no reply|bytes early"):

        def talk():
            smu.link.send("*IDN?")
            return smu.link.receive_bytes(5000)

        smu.link.exchange(talk, repeatable=False, takes_s=smu.shorten_next_timeout())


@every_transport
def test_giving_up_on_a_slow_command_frees_the_only_connection(transport):
    with served(transport, "keithley-2600b") as smu:
        with pytest.raises(InstrumentError, match="no reply"):
            slow = "delay(0.6) print(1)"
            smu.link.exchange(
                lambda: smu.link.ask(slow), repeatable=False, takes_s=smu.shorten_next_timeout()
            )
        assert (smu.link.query("print(2)", number), smu.retries) == (2, [])


@pytest.mark.parametrize("transport", ["vxi11", "hislip"])
def test_the_doctor_exercises_a_station_and_its_json_stays_clean(cli, tmp_path, transport):
    with (
        mock.patch.object(hislip, "_PREFERS_OVERLAP", 1),
        serving("hbm", tmp_path, transport=transport) as (_, stations),
    ):
        text = stations.read_text("utf-8")
        stations.write_text(text.replace("  driver:", "  timeout: 60 s\n        driver:"), "utf-8")
        options = ("--stations", stations, "--exercise", "--json")
        done = cli("doctor", "--station", "hbm", *options)
    assert "SOCKET" not in text
    assert done.status == 0 and all(
        role["ok"] and not role["retries"] for role in done.json["instruments"].values()
    )


@pytest.mark.parametrize("transport", ["vxi11", "hislip"])
def test_plain_pyvisa_has_end_device_clear_and_the_status_byte(transport):
    with Server(make_bench("probe"), transport=transport) as server:
        manager = pyvisa.ResourceManager("@py")
        with manager.open_resource(served_resources(server)["stress"], timeout=60_000) as smu:
            smu.write_raw(b":NO:SUCH")
            smu.write_raw(b":SOUR:VOLT 1;" * 7000 + b"*OPC?")
            assert (smu.read_raw(), smu.read_stb()) == (b"1\n", 4)
            smu.clear()
            assert smu.query(":SYST:ERR?").startswith("-113")


def test_an_unknown_transport_is_refused(cli, tmp_path):
    written = tmp_path / "served.yaml"
    done = cli("sim", "serve", "--station", "probe", "--write-stations", written, "--transport", "vxi-11")
    assert (done.status, "Did you mean 'vxi11'?" in done.err, written.exists()) == (2, True, False)


# The rest run on the virtual clock.


def simulated(instruments=None):
    source = station_of(instruments or {"smu": {"driver": "keithley-2400", "resource": "GPIB0::1::INSTR"}})
    bench = make_bench(json.dumps(source.document.data["stations"]["contract"]))
    rig = dry_rig(source, bench)
    rig.connect()
    return rig, bench


def failing(owner, method, error, when):
    """The backend's `method` raises `error` if `when(the resource)`."""
    original = getattr(owner, method)

    def call(self, *arguments, **options):
        if when(self):
            raise error
        return original(self, *arguments, **options)

    return mock.patch.object(owner, method, call)


@every_error
@pytest.mark.parametrize("method", ["open", "write_raw", "read_raw", "clear", "close"])
def test_whatever_the_backend_raises_is_a_fault_of_the_link(error, method):
    rig, bench = simulated()
    bench.twins["smu"].faults.append(Fault(kind="timeout", role="smu"))  # so that it closes, opens and clears
    turns = iter([True])
    with failing(MessageBasedResource, method, error, lambda _: next(turns, False)):
        assert rig["smu"].is_on() is False
    assert next(turns, None) is None


@every_error
def test_the_blind_switch_off_follows_any_backend_error(error):
    rig, bench = simulated()
    rig["smu"].source_voltage(5, limit=1e-4)
    with (
        failing(MessageBasedResource, "read_raw", error, lambda _: True),
        failing(MessageBasedResource, "clear", error, lambda _: True),
    ):
        assert "smu" in make_safe(rig, SafeState()).failed
    assert bench.circuit.volts == [0]


def test_a_run_holds_through_minutes_of_backend_errors(tmp_path):
    def is_away(resource):
        twin = next(iter(resource.visalib.twins.values()))
        return "::24::" in resource._resource_name and 0 < twin.bench.now - hours * 3600 < 300

    hours = float(UNDER_STRESS.split()[0])
    with failing(MessageBasedResource, "write_raw", BACKEND_ERRORS[1], is_away):
        study = small_study(tmp_path, [], STURDY)
    assert study.stopped is None and len(study.events("hold")) == 1
    assert_safe(study.bench)


@pytest.mark.parametrize("error", [KeyboardInterrupt(), SystemExit(), Interrupted("Stopped.")], ids=repr)
@pytest.mark.parametrize("method", ["open", "write_raw", "read_raw", "clear", "close"])
def test_a_request_to_stop_is_not_retried(error, method):
    rig, bench = simulated()
    bench.twins["smu"].faults.append(Fault(kind="timeout", role="smu"))
    turns = iter([True])
    with (
        failing(MessageBasedResource, method, error, lambda _: next(turns, False)),
        pytest.raises(type(error)),
    ):
        rig["smu"].is_on()


@pytest.mark.parametrize("error", [ValueError("bug"), RuntimeError("bug"), OSError("bug")], ids=repr)
def test_a_bug_in_a_parser_is_not_retried(error):
    rig, _ = simulated()
    parse = mock.Mock(side_effect=error)
    with pytest.raises(type(error), match="bug"):
        rig["smu"].link.query("*OPC?", parse)
    assert parse.call_count == 1


def test_a_bug_in_a_twin_is_not_taken_for_a_bad_connection():
    rig, bench = simulated()
    bench.twins["smu"].respond = lambda message: {}["bug"]
    with pytest.raises(SimulatorError, match="KeyError"):
        rig["smu"].is_on()


@pytest.mark.parametrize("seconds", [3, 9])
def test_the_message_about_a_slow_instrument_gives_the_timeout_that_cures_it(seconds):
    def ask(takes_s=0.0, **keys):
        channel = {"driver": "keithley-2600b", "resource": "GPIB0::26::INSTR"}
        rig, _ = simulated({"a": channel, "b": channel | {"channel": 2} | keys})
        return rig["b"].link.query(f"delay({seconds}) print(1)", number, takes_s=takes_s)

    with pytest.raises(InstrumentError) as raised:
        ask()
    assert "raise `timeout` for a or b in the stations file from 2 s to 10 s" in str(raised.value)
    assert "delay(" in str(raised.value) and "cable" not in str(raised.value)
    assert ask(timeout="10 s") == ask(takes_s=seconds) == 1


def test_a_driver_states_how_long_a_setting_takes():
    rig, _ = simulated({"smu": {"driver": "keithley-2600b", "resource": "GPIB0::26::INSTR"}})
    rig["smu"].command("delay(5)", takes_s=5)
    with pytest.raises(InstrumentError, match="`timeout`"):
        rig["smu"].command("delay(5)")
