"""Reports as controlled documents. The PDFs are read back with pypdf, which shares nothing with Typst."""

import hashlib
import io
import os
import re
from datetime import date, timedelta
from unittest import mock

import pytest
import typst
from PIL import Image
from pypdf import PdfReader
from rehearsal import STATIONS, rehearse, write_yaml
from ruamel.yaml import YAML
from small_study import CELL, PARTS, STURDY, small_recipe

import stressbench
from stressbench.report import fonts
from stressbench.report.html import render_html
from stressbench.report.page import Facts, Heading, Notice, Page, Plot, Table, Text
from stressbench.report.pdf import render_pdf
from stressbench.results import first_page
from stressbench.results.analysis import Analysis
from stressbench.results.conclusion import Conclusion
from stressbench.results.verdict import Requirement, headline
from stressbench.runfile.reader import RunFile

MARKUP = '#read("x") *b* _i_ $a$ <b> @r [x] `c` // \\ -- </style>'
LOT = "로트-7"


def pages_of(source):
    reader = PdfReader(io.BytesIO(source) if isinstance(source, bytes) else source)
    return [" ".join(page.extract_text().split()) for page in reader.pages]


def unspaced(text):
    return "".join(text.split())


def stations_with(folder, **calibrations):
    data = YAML(typ="safe").load(STATIONS)
    station = data["stations"]["tddb"]
    for role, calibration in calibrations.items():
        station["instruments"][role]["calibration"] = calibration
    return write_yaml({"stations": {"tddb": station}}, folder / "stations.yaml")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Its logo is gone by the time that the report is written."""
    folder = tmp_path_factory.mktemp("study")
    Image.new("RGB", (60, 20), "navy").save(folder / "logo.jpg")
    block = {"lab": "Package Lab", "logo": "logo.jpg", "number": "QR-1", "revision": "A"}
    recipe = small_recipe(
        folder, parts=PARTS | {"eta": "0.7 h"}, lot="L42", product={"part_number": "KX48"}, title_block=block
    )
    stations = stations_with(
        folder,
        stress={"due": "2020-03-01", "certificate": "CAL-881"},
        meter={"due": str(date.today() + timedelta(days=30)), "certificate": "CAL-902"},
    )
    run = rehearse(recipe, "tddb", folder / "study.run", stations=stations)
    (folder / "logo.jpg").unlink()
    return run.path


def test_a_runs_pdf_is_a_controlled_document(cli, study, tmp_path):
    (tmp_path / "lab.yaml").write_text("revision: B\ndetails: {Wafer fab: Fab 9}\n", encoding="utf-8")
    out, options = tmp_path / "r.PDF", ["--title-block", tmp_path / "lab.yaml", "--report-number", "QR-7"]
    assert cli("report", study, "--out", out, *options).status == 0
    pages = pages_of(out)
    for number, page in enumerate(pages, start=1):
        assert all(
            text in page for text in ("SIMULATED", "QR-7, revision B", f"Page {number} of {len(pages)}")
        )
    first = (
        "Package Lab",
        "KX48",
        "L42",
        "Fab 9",
        str(date.today()),
        "Requirement",
        "Key figures",
        "Weibull",
    )
    assert [text for text in first if text not in pages[0]] == []
    assert [image.image.size for image in PdfReader(out).pages[0].images] == [(60, 20)]
    assert re.search(r"Cautions.* 1 The measurement The calibration of stress was overdue", pages[1])
    whole = " ".join(pages)
    assert "CAL-881 2020-03-01 OVERDUE" in whole and whole.count("OVERDUE") == 1 and "CAL-902" in whole
    assert hashlib.sha256(study.read_bytes()).hexdigest() in unspaced(pages[-1])
    assert "Approved by" in pages[-1]


def test_the_html_has_the_same_control(study, tmp_path):
    signatures = [{"role": "Quality", "name": MARKUP}]
    result = stressbench.analyze(study)
    html = result.write_report(
        tmp_path / "r.html", title_block={"signatures": signatures}, revision=MARKUP[-20:]
    )
    page = html.read_text(encoding="utf-8")
    wanted = ["data:image/png", "QR-1", "Conclusion", "Key figures", "<figure>", "<h2>Cautions", "OVERDUE"]
    wanted += [hashlib.sha256(study.read_bytes()).hexdigest(), "<td>Quality"]
    places = [page.index(text) for text in wanted]
    assert places == sorted(places)
    assert page.count("</style>") == 1 and "<b>" not in page and "counter(pages)" in page
    assert result.figure().axes[0].get_ylabel() == "Current (A)"  # not the first page's, as it never was


def test_users_text_stays_text_in_a_pdf():
    blocks = [Heading(MARKUP), Text(MARKUP), Notice(MARKUP), Facts([("A", MARKUP)]), Table(["A"], [[MARKUP]])]
    (page,) = pages_of(render_pdf(Page("T\x00\ud800", blocks, [MARKUP], [("Lot", MARKUP)])))
    assert unspaced(page).count(unspaced(MARKUP)) == 7


def test_keys_and_commands_are_set_as_code():
    words = "Give `target`, or run `stressbench unit discount --reason x`. Lot `<b>`."
    page = Page("T", [Text(words), Notice(words), Facts([("A", words)]), Table(["A"], [[words]], words)])
    assert render_html(page).count("Give <code>target</code>, or run <code>stressbench unit") == 5
    assert "<b>" not in render_html(page)
    (printed,) = pages_of(render_pdf(page))
    assert unspaced(printed).count("Givetarget,orrunstressbenchunitdiscount--reasonx.Lot`<b>`.") == 5


def test_a_dry_run_is_dated_from_the_day_that_it_was_made(study):
    run = RunFile(study)
    made, begun = run.header["created_utc"], run.sessions[0].utc
    assert run.calendar_utc(begun + 3600) == pytest.approx(made + 3600, abs=0.01)
    assert run.calendar_utc(made + 60) == made + 60


def test_nothing_runs_off_the_page():
    """A cell longer than a page, a word longer than a line, and a table of many columns."""
    words = " ".join(f"w{number}" for number in range(4000))
    wide = Table([f"c{n}" for n in range(30)], [[f"{n}00" for n in range(30)]])
    blocks = [Table(["A", "B"], [["x", words]]), Facts([("A", words)]), Text("7" * 500), wide, Table([], [])]
    reader = PdfReader(io.BytesIO(render_pdf(Page("T", blocks))))
    placed = []
    for page in reader.pages:
        page.extract_text(visitor_text=lambda text, cm, tm, *_: placed.append((text, cm[4], cm[5])))
    on_paper = " ".join(text for text, x, y in placed if 0 <= x < 595 and 0 <= y < 842)
    assert on_paper.count("w3999") == 2 and "7" * 500 in unspaced(on_paper) and "2900" in on_paper


def test_a_korean_lot_name_prints_where_there_is_a_font():
    if fonts.unprintable(LOT):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("this PC has no Korean font")

    def draw():
        from stressbench.report.figures import new_figure

        figure = new_figure(2)
        figure.suptitle(LOT)
        return figure

    (page,) = pages_of(render_pdf(Page("T", [Plot("p", draw, "")], subject=[("Lot", LOT)])))
    assert unspaced(page).count(LOT) == 2 and "no font" not in page


def test_a_pc_with_no_fonts_still_prints_symbols_and_names_what_it_lacks():
    bare = typst.Fonts(include_system_fonts=False, font_paths=[fonts._our_fonts().name])
    assert not [font for font in bare.fonts() if "Last Resort" in font.family]
    with mock.patch.object(fonts, "available", lambda: bare):
        (page,) = pages_of(render_pdf(Page("T", [Text("β χ² ≤ 5 µA → Ω"), Text(LOT)])))
    assert "no font for them (U+B85C, U+D2B8)" in page and "β χ² ≤ 5 µA → Ω" in page


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("logo: lab.yaml", "not a whole PNG or JPEG"),
        ("logo: gone.png", "no such file"),
        ("numbr: 7", "number"),
    ],
)
def test_a_bad_title_block_is_refused_by_its_line(cli, study, tmp_path, text, message):
    (tmp_path / "lab.yaml").write_text(f"lab: X\n{text}\n", encoding="utf-8")
    outcome = cli("report", study, "--out", tmp_path / "r.pdf", "--title-block", tmp_path / "lab.yaml")
    assert outcome.status == 2 and message in outcome.err and "lab.yaml, line 2" in outcome.err
    assert not (tmp_path / "r.pdf").exists()


@pytest.mark.parametrize(("days", "words"), [(-1, "is overdue"), (10, "before a run begun now"), (60, None)])
def test_check_flags_a_calibration_that_will_not_last(tmp_path, days, words):
    recipe = small_recipe(tmp_path, cells=[CELL | {"duration": "1000 h"}])
    stations = stations_with(tmp_path, meter={"due": str(date.today() + timedelta(days=days))})
    warnings = stressbench.check(recipe, "tddb", stations=stations).to_dict()["warnings"]
    flagged = [text for text in warnings if "calibration of meter" in text]
    assert [words in text for text in flagged] == ([True] if words else [])


def test_a_date_that_reads_two_ways_is_refused(tmp_path):
    stations = stations_with(tmp_path, meter={"due": "03/01/2027"})
    with pytest.raises(stressbench.InputError, match="year, month and day"):
        stressbench.check(small_recipe(tmp_path), "tddb", stations=stations)


def test_a_calibration_that_lapses_during_a_run_makes_a_pass_one_with_reservations(tmp_path):
    keys = {"cells": [CELL | {"duration": "100 h"}], "parts": STURDY}
    stations = stations_with(tmp_path, stress={"due": str(date.today() + timedelta(days=2))})
    run = rehearse(small_recipe(tmp_path, **keys), "tddb", tmp_path / "a.run", stations=stations)
    assert any("calibration of stress was overdue" in text for text in run.result["warnings"])
    passed = Analysis([run.file], "x", "X", _passing())
    assert passed.headline.startswith("PASS, with reservations: The calibration of stress was overdue")


def _passing():

    return Conclusion.of([Requirement("Anything", "met")], [])


def test_a_long_list_of_requirements_leads_with_the_worst_and_loses_none():
    requirements = [Requirement(f"R{n}", {70: "failed", 50: "missing"}.get(n, "met")) for n in range(80)]
    summary = [Notice("third"), Text("figure"), Notice("first")]
    evidence = [Heading("Fit"), Notice("fourth"), Notice("third")]
    gravest = {"The measurement": ["first"], "The sample": ["second"]}
    blocks = first_page.arrange(headline(requirements), requirements, summary, evidence, gravest)
    short, cautions, whole = (block for block in blocks if isinstance(block, Table))
    assert [row[0] for row in short.rows[:3]] == ["R70", "R50", "R0"] and len(whole.rows) == 80
    assert f"({80 - len(short.rows)} met)" in short.caption
    assert [row[2] for row in cautions.rows] == ["first", "second", "third", "fourth"]
    assert render_html(Page("T", blocks)).count("third") == 1
