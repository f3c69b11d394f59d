"""The commands and the Python in the README and the docs work as written."""

import inspect
import re
import shlex
import shutil

import pytest
from rehearsal import ROOT

import stressbench

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(text_of(page))], ids=lambda page: page.name
)
def test_the_page_works_as_written(cli, page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "recipes", tmp_path / "recipes")
    shutil.copy(ROOT / "stations.yaml", tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, block in BLOCK.findall(text_of(page)):
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
            continue
        for line in filter(str.strip, block.replace("\\\n", " ").splitlines()):
            program, *arguments = shlex.split(line, comments=True)
            if program == "python":  # these install packages, and one of them runs this test
                assert shlex.join([program, *arguments]) in text_of(ROOT / ".ci/run").splitlines()
                continue
            assert program == "stressbench", line
            assert "--station" not in arguments or arguments[0] == "check" or "--dry-run" in arguments, line
            outcome = cli(*arguments)
            expected = re.search(r"# exit (\d)", line)
            assert outcome.status == (int(expected[1]) if expected else 0), f"{line}\n{outcome.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in text_of(PAGES[0])] == []


def test_every_public_name_exists_and_is_documented():
    reference = text_of(ROOT / "docs/python.md")
    for name in stressbench.__all__:
        assert getattr(stressbench, name).__doc__, name
        assert f"`{name}" in reference, name


CALLS = [name for name in stressbench.__all__ if inspect.isfunction(getattr(stressbench, name))]


@pytest.mark.parametrize("name", CALLS)
def test_a_public_call_documents_every_parameter(name):
    call = getattr(stressbench, name)
    section = re.search(r"^Args:\n((?:    .*\n?)+)", inspect.getdoc(call), re.MULTILINE)
    documented = re.findall(r"^    \**(\w+): \S", section[1], re.MULTILINE) if section else []
    assert sorted(documented) == sorted(inspect.signature(call).parameters)
