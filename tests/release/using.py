"""Using Stressbench as its users do, on the copies of a release's files."""

import contextlib
import functools
import io
import json
import runpy
import shlex
import shutil
import sys
import tarfile
import tomllib
from fnmatch import fnmatchcase
from importlib.util import find_spec
from pathlib import Path
from unittest import mock

import pytest
from release.compare import breaks

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/runs.tar.xz"))
EXTENSION = "stressbench_vramp"


def command(line):
    """Run `python -m stressbench LINE` in this process. Returns its status, output and errors."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", ["stressbench", *shlex.split(line)]),
        mock.patch.object(sys, "stdin", io.StringIO()),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            # By path, because pytest's import hook can't serve `run_module`.
            runpy.run_path(find_spec("stressbench.__main__").origin, run_name="__main__")
        except SystemExit as end:
            status = end.code or 0
    return status, out.getvalue(), err.getvalue()


def command_json(line):
    """The exit status and the JSON of a command that gives a result."""
    status, out, err = command(f"{line} --json")
    assert status in (0, 1), f"stressbench {line}\n{err}"
    return status, json.loads(out)


def copy_inputs(release, folder):
    for name in ("recipes", "extension"):
        shutil.copytree(release / name, folder / name)
    shutil.copy(release / "stations.yaml", folder)


def unpack_runs(release, folder):
    with tarfile.open(release / "runs.tar.xz") as archive:
        for member in archive:
            (folder / member.name).write_bytes(archive.extractfile(member).read())


@contextlib.contextmanager
def extension_from(site):
    """Make the extension in `site` the installed one. Today's example has the same name, so the modules of
    one must not outlast it in `sys.modules`."""

    def take_modules():
        return {name: sys.modules.pop(name) for name in list(sys.modules) if name.startswith(EXTENSION)}

    others = take_modules()
    try:
        with mock.patch.object(sys, "path", [str(site), *sys.path]):
            yield
    finally:
        take_modules()
        sys.modules.update(others)


@functools.cache
def frozen(release, name):
    return json.loads((release / f"{name}.json").read_text("utf-8"))


def entries(name):
    """Each release with each key of one of its descriptions, as pytest's parameters."""
    return [
        pytest.param(release, key, id=f"{release.name}-{key}")
        for release in RELEASES
        for key in frozen(release, name)
    ]


def assert_kept(release, name, key, now):
    """`now` keeps what the release had, but for the corrections listed in corrections.toml."""
    corrections = tomllib.loads(Path(__file__).with_name("corrections.toml").read_text("utf-8"))
    lines = breaks(frozen(release, name)[key], now, f"{release.name}/{name}/{key}")
    broken = [
        line for line in lines if not any(fnmatchcase(line, f"{path}[/:]*") for path in _escaped(corrections))
    ]
    assert not broken, "\n".join(["The release is broken:", *broken])


def _escaped(patterns):
    """Only `*` is a wildcard: paths have brackets of their own."""
    return [pattern.replace("[", "[[]") for pattern in patterns]
