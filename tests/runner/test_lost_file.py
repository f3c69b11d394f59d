"""A run file that is deleted, moved or replaced while its run goes on."""

import os
import shutil
import sys
from contextlib import closing

import pytest
from made_runs import MadeRun
from rehearsal import ROOT, STATIONS

import stressbench
from stressbench.runfile.reader import RunFile
from stressbench.runfile.writer import RunWriter

posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows won't delete or rename an open run file")
OTHER = b"someone's other file" * 1000


def replace(path):
    (other := path.with_name("other")).write_bytes(OTHER)
    other.replace(path)


LOSSES = {
    "deleted": lambda path: path.unlink(),
    "deleted with its journal": lambda path: [file.unlink() for file in path.parent.glob("a.run*")],
    "journal deleted": lambda path: path.with_name("a.run-wal").unlink(),
    "folder deleted": lambda path: shutil.rmtree(path.parent),
    "moved": lambda path: path.rename(path.with_name("moved.run")),
    "replaced": replace,
}


def dry_run(path):
    options = {"stations": STATIONS, "dry_run": True, "out": path, "quiet": True}
    return stressbench.run(ROOT / "recipes/tddb-quick.yaml", "probe", **options)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return list(RunFile(dry_run(tmp_path_factory.mktemp("whole") / "a.run").run_files[0]).readings())


@posix
@pytest.mark.parametrize("loss", LOSSES)
def test_no_reading_is_lost_and_the_run_says_where_they_are(tmp_path, monkeypatch, undisturbed, loss):
    path, commit = tmp_path / "runs" / "a.run", RunWriter.commit

    def commit_and_lose(writer, *arguments):
        commit(writer, *arguments)
        if writer.scan == 9:
            LOSSES[loss](path)

    monkeypatch.setattr(RunWriter, "commit", commit_and_lose)
    analysis = dry_run(path)
    saved = path.with_name("a-recovered.run") if loss == "replaced" else path
    assert analysis.complete and list(analysis.run_files) == [saved]
    record = RunFile(saved)
    assert list(record.readings()) == undisturbed
    (warning,) = [event.message for event in record.events if "during the run" in event.message]
    assert str(saved) in warning
    assert not list(path.parent.glob("*-wal")) and (loss != "replaced" or path.read_bytes() == OTHER)
    if loss == "moved":
        assert 0 < RunFile(path.with_name("moved.run")).reading_count < len(undisturbed)


@pytest.mark.parametrize("content", ["nothing", "another file", "an older copy"])
def test_a_file_that_is_overwritten_in_place_is_saved_from_the_spare_copy(tmp_path, content):
    run = MadeRun(tmp_path / "a.run").start()
    run.writer.keep_spare_copy()
    written = {"nothing": b"", "another file": OTHER, "an older copy": run.path.read_bytes()}[content]
    for number in range(450):
        run.read("A", "current_a", float(number)).commit()
    run.path.write_bytes(written)
    assert "a-recovered.run" in run.writer.recover_if_lost()
    run.read("A", "current_a", 450.0).finish()
    assert [reading.value for reading in RunFile(tmp_path / "a-recovered.run").readings()] == list(range(451))
    assert run.path.read_bytes() == written


def test_a_file_that_was_only_touched_is_left_where_it_is(tmp_path):
    run = MadeRun(tmp_path / "a.run").start()
    with closing(run.writer):
        run.writer.keep_spare_copy()
        run.read("A", "current_a", 1.0).commit()
        os.utime(run.path, (0, 0))
        assert run.writer.recover_if_lost() == run.writer.recover_if_lost(thorough=True) == ""
