from pathlib import Path
from unittest import mock

import pytest
from rehearsal import STATIONS

import stressbench
from stressbench.diagnostics.conversation import Conversation
from stressbench.instruments.smu import keithley_2400
from stressbench.testing.replay import replay

SAVED = sorted((Path(__file__).parent / "conversations").glob("*.jsonl"))
SAMPLE = Path(__file__).parent / "conversations/simulated-keithley-2400.jsonl"


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_each_kept_conversation_replays_and_is_named_for_what_it_is(path):
    replay(path)
    assert Conversation.read(path).header.simulated == path.name.startswith("simulated-")


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (":OUTP ON", ":OUTP:STAT ON", "was sent b':OUTP ON"),
        ("MODEL 2400,", "MODEL 2450,", "no longer connects"),
        ("+9.000000E-11", "+9.000000E-08", "and now gives"),
    ],
)
def test_a_driver_that_departs_from_the_conversation_fails(tmp_path, old, new, complaint):
    text = SAMPLE.read_text("utf-8")
    assert old in text
    (tmp_path / "c.jsonl").write_text(text.replace(old, new), "utf-8")
    with pytest.raises(AssertionError, match=complaint):
        replay(tmp_path / "c.jsonl")


def test_a_driver_that_misreads_a_reply_fails():
    with (
        mock.patch.object(keithley_2400, "_COMPLIANCE", 1 << 4),
        pytest.raises(AssertionError, match="gives"),
    ):
        replay(SAMPLE)


def test_a_command_that_is_no_longer_sent_fails(tmp_path):
    lines = SAMPLE.read_text("utf-8").splitlines()
    last_setting = next(line for line in reversed(lines) if ":OUTP OFF" in line)
    (tmp_path / "c.jsonl").write_text("\n".join([*lines, last_setting]), "utf-8")
    with pytest.raises(AssertionError, match="never sent"):
        replay(tmp_path / "c.jsonl")


@pytest.mark.parametrize("poll_s", [0.005, 0.07])
def test_a_driver_may_poll_more_or_less_often(tmp_path, poll_s):
    stressbench.doctor("hbm", stations=STATIONS, dry_run=True, exercise=True, save=tmp_path / "c", quiet=True)
    with mock.patch("stressbench.instruments.scope.role._POLL_S", poll_s):
        replay(tmp_path / "c")


@pytest.mark.parametrize(
    ("tail", "line"), [(None, 1), ("[" * 100_000, 2), ('{"at": 0}', 2), ("7", 2)], ids=range(4)
)
def test_another_file_is_refused_at_its_line(tmp_path, tail, line):
    header = SAMPLE.read_text("utf-8").splitlines()[0]
    (tmp_path / "c").write_text(f"{header}\n{tail}" if tail else "stations:", "utf-8")
    with pytest.raises(stressbench.InputError, match=f"line {line}"):
        replay(tmp_path / "c")
