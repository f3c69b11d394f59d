"""The live page in headless Chromium, on a phone's screen."""

import os
import shutil

import pytest
from made_runs import KOREAN, MadeRun
from playwright.sync_api import expect, sync_playwright
from rehearsal import edited, rehearse
from served import until

import stressbench

MARKUP = '<b>U2</b><img src=x onerror="alert(1)">%{x}'
WIDTH = 360
NO_PROCESS = 2**22 + 1  # above the highest of Linux, and those of Windows are multiples of 4
PLOTTED = "n => document.querySelector('.chart .plot')?.data?.flatMap(t => t.y).filter(Boolean).length == n"


@pytest.fixture(scope="module")
def context():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program:
        reason = "there is no Chromium on the PATH"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program) as browser:
        yield browser.new_context(viewport={"width": WIDTH, "height": 740})


@pytest.fixture
def tab(context):
    """No script may fail, nothing may be blocked or pop up, and nothing may be asked of another host."""
    trouble, asked = [], []
    with context.new_page() as tab:
        tab.set_default_timeout(60_000)
        tab.on("pageerror", lambda error: trouble.append(error))
        tab.on("dialog", lambda dialog: trouble.append(dialog.message) or dialog.dismiss())
        tab.on("console", lambda line: "Content Security Policy" in line.text and trouble.append(line.text))
        tab.on("request", lambda request: asked.append(request.url))
        yield tab
    assert trouble == []
    assert all(url.startswith("http://127.0.0.1:") for url in asked)


def fits_the_screen(tab):
    return tab.evaluate("document.documentElement.scrollWidth") <= WIDTH


def wait_for_points(tab, count):
    until(lambda: tab.evaluate(PLOTTED, count), timeout=120)


def label_of_last_point(tab):
    """A plot that is drawn again, or moved, loses its label."""
    tab.mouse.move(0, 0)
    tab.locator(".chart .scatterlayer .point").last.hover(force=True)
    tab.wait_for_timeout(100)
    return tab.locator(".hovertext").all_text_contents()


def test_a_run_is_followed_live_and_users_text_stays_text(tab, tmp_path):
    run = MadeRun(tmp_path / "a.run", lot="<script>", title="</title><script>alert(1)</script>").start()
    run.read(MARKUP, "current_a", 1e-3).commit()
    with stressbench.watch_folder(tmp_path, port=0, token="secret") as page:
        tab.goto(page.url)
        expect(tab.locator(".running .about")).to_contain_text("Lot <script>")
        MadeRun(tmp_path / "한글.run", lot=KOREAN, title="x" * 200).start(pid=NO_PROCESS)
        expect(tab.locator(".card").first).to_contain_text(KOREAN)
        expect(tab.locator(".card .state")).to_have_text(["Dead", "Running"])
        assert fits_the_screen(tab) and "secret" not in tab.url

        tab.locator(".running").click()
        wait_for_points(tab, 1)
        run.elapsed = 60
        run.read(MARKUP, "current_a", 2e-3).record_result("unit", MARKUP, state="failed")
        run.event("failure", f"{MARKUP} failed.").commit()
        wait_for_points(tab, 2)
        expect(tab.locator("#events tr.bad")).to_contain_text(f"{MARKUP} failed.")
        expect(tab.locator("#units td")).to_have_text([MARKUP, "failed", "2 mA", "60 s"])
        assert until(lambda: label_of_last_point(tab), timeout=120) == [f"{MARKUP}: 2mA at 60 s"]
        assert fits_the_screen(tab)
    expect(tab.locator("#trouble")).to_contain_text("does not answer")


def test_a_study_shows_its_weibull_plot_currents_and_chamber(tab, tmp_path):
    cells = [{"voltage": "7 V", "temperature": "250 C", "units": 12, "duration": "40 h"}]
    study = rehearse(edited("tddb.yaml", tmp_path, cells=cells, lot=KOREAN), "tddb", tmp_path / "a.run")
    failures = len(study.events("failure"))
    with stressbench.watch_folder(tmp_path, port=0) as page:
        tab.goto(page.url)
        expect(tab.locator(".status")).to_contain_text("of parts are expected to fail by")
        tab.locator(".card").click()
        expect(tab.locator(".about")).to_contain_text(f"Simulated Lot {KOREAN}")
        expect(tab.locator("#weibull .scatterlayer .point")).to_have_count(failures)
        for title in ("Current of", "Chamber temperature"):
            expect(tab.locator(".chart", has_text=title).locator(".js-line").first).to_be_attached()
        assert failures > 1 and fits_the_screen(tab)
