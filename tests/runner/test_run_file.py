"""A run file that is changed, copied or put where it can't be written to."""

import math
import os
import shutil
import sqlite3
import struct
import zlib
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_runs import MadeRun
from small_study import UNDER_STRESS, small_study

import stressbench
from stressbench.runfile import format as run_format
from stressbench.runfile import writer as run_writer
from stressbench.runfile.reader import RunFile
from stressbench.runfile.writer import RunWriter


@pytest.fixture(scope="module")
def stopped(tmp_path_factory):
    opened = {"kind": "interlock-open", "role": "stress", "at": UNDER_STRESS}
    return small_study(tmp_path_factory.mktemp("stopped"), [opened]).path


def flip_a_bit(path, of, into):
    content = bytearray(path.read_bytes())
    content[content.rindex(of) + len(of) - 1] ^= 1
    into.write_bytes(content)
    return bytes(content)


@pytest.mark.parametrize("command", ["analyze", "resume"])
@pytest.mark.parametrize("table", ["readings", "files", "findings", "header"])
def test_one_changed_bit_is_noticed(cli, stopped, tmp_path, table, command):
    reading = next(each.value for each in RunFile(stopped).readings("current_a") if each.value)
    stored = {
        "readings": struct.pack(">d", reading),
        "files": b"duration: 2",
        "findings": b'"state": "s',
        "header": b'"MOS-90',
    }
    content = flip_a_bit(stopped, stored[table], tmp_path / "a.run")
    outcome = cli(command, tmp_path / "a.run")
    assert outcome.status == 2 and f"of its {table} has changed" in outcome.err
    assert (tmp_path / "a.run").read_bytes() == content


def test_every_row_is_sealed_as_the_manual_says(tmp_path):
    run = MadeRun(tmp_path / "a.run").start().read("A", "current_a", None, "compliance")
    run.read("한글", "current_a", 1e-9).capture("pulse", np.arange(9, dtype="<i2"), 0, 1e-9, 1, 0).commit()
    with closing(sqlite3.connect(run.record_result("unit", "A", state="failed").finish())) as database:
        seals = database.execute("SELECT of_table, first_id, last_id, crc FROM seals").fetchall()
        for table in run_format.TABLES:
            sealed = [i for name, first, last, _ in seals if name == table for i in range(first, last + 1)]
            assert sealed == [i for (i,) in database.execute(f"SELECT id FROM {table} ORDER BY id")]
        for table, first, last, crc in seals:
            content = b""
            for _, column, kind, *_ in database.execute(f"PRAGMA table_info({table})").fetchall()[1:]:
                query = f"SELECT {column} FROM {table} WHERE id BETWEEN {first} AND {last} ORDER BY id"
                values = [value for (value,) in database.execute(query)]
                if kind == "TEXT":
                    content += b"\0".join(b"\1" if text is None else text.encode() for text in values)
                elif kind == "BLOB":
                    content += b"".join(values)
                else:
                    null = bytes.fromhex("000000000000f87f")
                    content += b"".join(null if x is None else struct.pack("<d", x) for x in values)
            assert zlib.crc32(content) == crc


NUMBERS = st.none() | st.floats() | st.integers(-(2**63), 2**63 - 1) | st.sampled_from([-0.0, -math.nan])
NAMES = st.text(max_size=3) | st.integers(0, 9)


@given(st.lists(st.tuples(NAMES, NUMBERS, st.none() | NAMES), max_size=12), st.integers(1, 120))
def test_readings_come_back_as_plain_sql_stores_them_and_never_break_a_seal(tmp_path_factory, some, times):
    rows = [(1, 0.5, 2.0, unit, "current_a", value, flag, value, "") for unit, value, flag in some] * times
    run = MadeRun(tmp_path_factory.mktemp("odd") / "a.run")
    run.writer.pending["readings"] += rows
    with closing(sqlite3.connect(":memory:")) as plain:
        plain.execute(f"CREATE TABLE readings ({run_format.TABLES['readings']})")
        plain.executemany("INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)
        assert list(RunFile(run.finish()).readings()) == plain.execute("SELECT * FROM readings").fetchall()


def test_rows_that_a_crash_left_unsealed_are_sealed_by_the_next_writer(tmp_path):
    run = MadeRun(tmp_path / "a.run").start().read("A", "current_a", 1.234e-9).commit()
    run.writer._database.close()
    RunWriter(run.path).close()
    flip_a_bit(run.path, struct.pack(">d", 1.234e-9), run.path)
    with pytest.raises(stressbench.InputError, match="rows 1 to 1 of its readings"):
        RunFile(run.path)


def test_reading_a_stopped_run_leaves_nothing_beside_it(stopped):
    before = stopped.read_bytes()
    assert not stressbench.analyze(stopped).complete
    assert list(stopped.parent.glob("*.run*")) == [stopped] and stopped.read_bytes() == before


@pytest.mark.parametrize("writable", [True, False])
def test_a_copy_without_the_journal_says_so_and_knows_of_a_pulse(tmp_path, monkeypatch, writable):
    monkeypatch.setattr(run_writer, "_CHECKPOINT_EVERY_S", math.inf)
    run = MadeRun(tmp_path / "live.run")
    run.writer._synced = True
    run.start().writer.pending["steps"].append((2, "/pulse", "begun", "null"))
    run.commit().read("A", "current_a", 1e-9).commit()
    assert RunFile(run.path).caution == ""
    copy = shutil.copy(run.path, tmp_path / "copy.run")
    run.finish()
    monkeypatch.setattr(os, "access", lambda *_: writable)
    copied = RunFile(copy)
    assert "without copy.run-wal" in copied.caution
    assert copied.reading_count == 0 and copied.steps() == {"/pulse": ("begun", None)}
    assert list(tmp_path.glob("copy*")) == [copy]
