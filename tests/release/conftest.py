import shutil

import pytest
from installing import install
from release.using import RELEASES, copy_inputs, extension_from, unpack_runs

# An extension's own tests run in a process of their own, with that extension installed.
collect_ignore = [release.name for release in RELEASES]


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


@pytest.fixture(scope="session")
def unpacked(tmp_path_factory):
    """By release, a folder with its run files, which no test changes."""
    folders = {release: tmp_path_factory.mktemp("runs") for release in RELEASES}
    for release, folder in folders.items():
        unpack_runs(release, folder)
    return folders


@pytest.fixture
def lab(release, unpacked, tmp_path, monkeypatch):
    """A working folder as a user of the release left it: its recipes, its stations and its run files."""
    copy_inputs(release, tmp_path)
    shutil.copytree(unpacked[release], tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("STRESSBENCH_LOCKS", str(tmp_path / "locks"))
    yield tmp_path
    for path in tmp_path.glob("*.run"):  # megabytes for each test, which pytest would keep
        path.unlink()


@pytest.fixture(scope="session")
def sites(tmp_path_factory):
    return {release: install(release / "extension", tmp_path_factory.mktemp("site")) for release in RELEASES}


@pytest.fixture
def extension(release, sites):
    """The release's example extension, installed. Gives the folder that it is in."""
    with extension_from(sites[release]):
        yield sites[release]
