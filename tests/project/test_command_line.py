"""What all commands have in common."""

import os
import re
import subprocess
import sys
from unittest import mock

import pytest
from rehearsal import ROOT

from stressbench.cli.main import app

LOT = ROOT / "recipes" / "data" / "temperature-cycles.csv"


@pytest.mark.parametrize("group", [[], *([group.name] for group in app.registered_groups)], ids=str)
def test_help_gives_each_command_a_whole_line(cli, monkeypatch, group):
    monkeypatch.setenv("COLUMNS", "80")
    lines = cli(*group, "-h").out.split("Options:\n")[1].split("\n\n", 1)[1].splitlines()
    assert lines and [line for line in lines if line.endswith("...") or line.startswith("   ")] == []


def test_help_lists_every_command_once_under_a_heading(cli):
    sections = cli("--help").out.split("Options:\n")[1].split("\n\n")[1:]
    listed = {text.split(":")[0]: re.findall(r"^  (\S+)", text, re.MULTILINE) for text in sections}
    assert {"run", "resume", "safe"} <= set(listed["Run a test"])
    assert {"life", "failure-rate"} <= set(listed["Analyse data files"])
    names = [command.name for command in (*app.registered_commands, *app.registered_groups)]
    assert sorted(name for section in listed.values() for name in section) == sorted(names)


def test_help_explains_the_exit_statuses(cli):
    assert "1 a verdict of fail" in cli("--help").out


def test_a_bug_does_not_exit_as_a_verdict_of_fail(cli):
    with mock.patch("stressbench.cli.life.emit", side_effect=ZeroDivisionError("planted")):
        outcome = cli("life", LOT)
    assert outcome.status == 70 and "ZeroDivisionError: planted" in outcome.err


def test_html_is_not_written_under_another_formats_name(cli, tmp_path):
    outcome = cli("life", LOT, "--report", tmp_path / "lot.DOCX")
    assert outcome.status == 2 and "Name it lot.html" in outcome.err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("code_page", ["cp1252", "cp949", "ascii"])
def test_a_windows_pipe_loses_no_minus_sign_and_no_symbol(tmp_path, code_page):
    rows = [
        f"{t},{t * hours}" for t, hours in [(150, 9), (150, 14), (150, 20), (200, 1), (200, 2), (200, 0.6)]
    ]
    (tmp_path / "lot.csv").write_text("\n".join(["temperature_c,hours", *rows]), encoding="utf-8")
    command = [sys.executable, "-m", "stressbench", "life", tmp_path / "lot.csv"]
    command += ["--law", "temperature_c=arrhenius"]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": code_page}, capture_output=True)
    text = done.stdout.decode(code_page)
    assert "?" not in text and re.search(r"Intercept\W+-\d", text)
    assert ("Shape β" if code_page == "cp949" else "Shape beta") in text
