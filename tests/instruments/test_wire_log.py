import logging
import re

import pytest
from rehearsal import STATIONS

import stressbench
from stressbench.instruments.wire_log import show_bytes

DOCTOR = ("doctor", "--station", "probe", "--stations", STATIONS, "--dry-run", "--json")


@pytest.mark.parametrize(
    "arguments", [("--verbose", *DOCTOR), (*DOCTOR, "--verbose"), ("--verbose", *DOCTOR, "--verbose")]
)
def test_verbose_shows_the_wire_on_stderr_and_leaves_the_json_alone(cli, arguments):
    verbose, plain = cli(*arguments), cli(*DOCTOR)
    assert verbose.json == plain.json
    assert len(re.findall(r"^2000-01-01 00:00:00\.\d{3}Z stress > \*IDN\?$", verbose.err, re.MULTILINE)) == 1
    assert "stress < KEITHLEY INSTRUMENTS INC.,MODEL 2400" in verbose.err
    assert "*IDN?" not in plain.err


@pytest.mark.parametrize("command", ["demo", "run", "resume", "safe", "doctor"])
def test_every_command_that_opens_instruments_takes_it(cli, command):
    assert "--verbose" in cli(command, "--help").out


def test_a_script_gets_the_records_through_logging(caplog):
    caplog.set_level(logging.DEBUG, "stressbench.wire")
    with stressbench.open_station("tddb", stations=STATIONS, dry_run=True):
        pass
    assert {record.role for record in caplog.records} == {"stress", "meter", "switch", "chamber"}


@pytest.mark.parametrize(
    ("content", "shown"),
    [
        (b":OUTP ON\r\n", ":OUTP ON"),
        (b"\x01\x03\x00\x64", "[01 03 00 64]"),
        (b"\x1b[2J", "[1b 5b 32 4a]"),
        (bytes(range(256)) * 40, "[10,240 bytes of binary data]"),
        (b"1," * 1000, "1," * 250 + "... [2,000 bytes]"),
        (b"1\xb62\r", "1\\xb62"),
    ],
    ids=range(6),
)
def test_a_message_takes_one_short_line(content, shown):
    assert show_bytes(content) == shown
