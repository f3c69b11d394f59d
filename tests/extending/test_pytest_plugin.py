"""The `station` fixture, as another project's tests meet it."""

import subprocess
import sys

import pytest
from served import serving

pytest_plugins = ["pytester"]

FAILS_UNDER_BIAS = """
def test_fails(station):
    station["stress"].source_voltage(5, limit=1e-4)
    assert station["stress"].measure().voltage == 0

def test_finds_it_off(station):
    assert not station["stress"].is_on()
"""
ONE_SMU = "{instruments: {stress: {driver: %s, resource: 'TCPIP::smu.invalid::5025::SOCKET'}}}"


def real(stations):
    return "--stressbench-real", "--stressbench-station=probe", f"--stressbench-stations={stations}"


def test_with_no_setting_at_all_it_is_a_simulated_example(pytester):
    pytester.makepyfile("""
        def test_leakage(station):
            station["stress"].source_voltage(3.3, limit=1e-4)
            station.clock.sleep(3600)
            assert station.clock.virtual and abs(station["stress"].measure().voltage - 3.3) < 3e-3
    """)
    pytester.runpytest_inprocess().assert_outcomes(passed=1)


@pytest.mark.parametrize(
    ("ini", "options", "model"),
    [
        ("", [], "2400"),
        ("stressbench_station = b", [], "2450"),
        ("stressbench_station = b", ["--stressbench-station=a"], "2400"),
    ],
)
def test_the_station_is_chosen_by_option_then_ini_then_order(pytester, ini, options, model):
    a, b = ONE_SMU % "keithley-2400", ONE_SMU % "keithley-2450"
    pytester.makefile(".yaml", stations=f"stations: {{a: {a}, b: {b}}}")
    pytester.makeini(f"[pytest]\n{ini}")
    pytester.makepyfile(f"def test_it(station): assert {model!r} in station['stress'].identity.model")
    pytester.runpytest_inprocess(*options).assert_outcomes(passed=1)


def test_a_real_station_is_ramped_down_after_a_failed_test(pytester, tmp_path):
    pytester.makepyfile(FAILS_UNDER_BIAS)
    with serving("probe", tmp_path) as (server, stations):
        done = pytester.runpytest_inprocess(*real(stations))
        assert (server.bench.overstress.largest_voltage, server.bench.circuit.volts) == (5, [0])
        assert server.bench.overstress.largest_step <= 0.5 + 1e-9
    done.assert_outcomes(failed=1, passed=1)
    done.stdout.fnmatch_lines(["*REAL instruments of station probe*"])


def test_without_the_option_nothing_real_is_touched(pytester, tmp_path):
    pytester.makepyfile(FAILS_UNDER_BIAS)
    with serving("probe", tmp_path) as (server, stations):
        pytester.runpytest_inprocess(*real(stations)[1:]).assert_outcomes(failed=1, passed=1)
        assert server.bench.overstress.largest_voltage == 0


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signal")
def test_a_request_to_terminate_ends_the_session_safe(pytester, tmp_path):
    pytester.makepyfile("""
        import signal

        def test_is_terminated(station):
            station["stress"].source_voltage(2, limit=1e-4)
            signal.raise_signal(signal.SIGTERM)

        def test_never_runs(station):
            station["stress"].source_voltage(3, limit=1e-4)
    """)
    with serving("probe", tmp_path) as (server, stations):
        done = pytester.runpytest_inprocess(*real(stations), no_reraise_ctrlc=True)
        assert done.ret == pytest.ExitCode.INTERRUPTED
        assert (server.bench.overstress.largest_voltage, server.bench.circuit.volts) == (2, [0])


def test_no_test_follows_one_that_could_not_be_made_safe(pytester):
    pytester.makepyfile("""
        def test_jams_the_output(station):
            station["stress"].source_voltage(2, limit=1e-4)
            station["stress"]._set_output = lambda on: None

        def test_never_runs(station):
            pass
    """)
    done = pytester.runpytest_inprocess()
    done.assert_outcomes(passed=1, errors=1)
    done.stdout.fnmatch_lines(["*Check the bench by hand*"])


def test_mistakes_are_explained(pytester):
    pytester.makepyfile("def test_it(station): pass")
    assert "--stressbench-station NAME" in pytester.runpytest_inprocess("--stressbench-real").stderr.str()
    assert "Did you mean 'probe'?" in pytester.runpytest_inprocess("--stressbench-station=prob").stdout.str()
    no_file = pytester.runpytest_inprocess("--stressbench-real", "--stressbench-station=mine")
    assert "stations.yaml: no such file" in no_file.stdout.str()


def test_a_project_with_its_own_station_is_undisturbed(pytester):
    pytester.makeconftest("""
        import pytest

        def pytest_addoption(parser):
            parser.addoption("--station")

        @pytest.fixture
        def station(request):
            return request.config.getoption("station")
    """)
    pytester.makepyfile("def test_it(station): assert station == 'theirs'")
    done = pytester.runpytest_inprocess("--station", "theirs", "-W", "error")
    done.assert_outcomes(passed=1)
    done.stdout.no_fnmatch_line("stressbench:*")


def test_loading_the_plugin_imports_no_library():
    program = "import sys, pytest; old = set(sys.modules); import stressbench.pytest_plugin; "
    program += "print(*{name.split('.')[0] for name in set(sys.modules) - old} - sys.stdlib_module_names)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["stressbench"]
