import itertools
import math

import numpy as np
import pytest
from rehearsal import ROOT, edited
from scipy import stats

import stressbench
from stressbench.core.documents import Document
from stressbench.procedures.catalogue import read_recipe
from stressbench.rehearsal.tddb.draws import Setup
from stressbench.rehearsal.tddb.outcomes import Design
from stressbench.rehearsal.tddb.split import Information, Search
from stressbench.sim.parts.oxide import OxideSettings

SHIPPED = ROOT / "recipes/tddb.yaml"
PARTS = {"beta": 0.53, "eta": "1317 h", "at": {"voltage": "7 V", "temperature": "170 C"}}
PARTS |= {"activation_energy": "0.894 eV"}


def eta_h(celsius):
    return 1317 * math.exp(0.894 / 8.617333262e-5 * (1 / (celsius + 273.15) - 1 / 443.15))


def cells(*rows):
    return [{"voltage": "7 V", "temperature": f"{t} C", "units": n, "duration": f"{h} h"} for t, n, h in rows]


def rehearsed(folder, runs=40, parts=PARTS, sockets=None, **changes):
    path = edited("tddb.yaml", folder, simulation={"parts": parts}, **changes)
    return stressbench.rehearse(path, runs=runs, sockets=sockets).to_dict()


def design_of(path, sockets=20):
    document = Document.read(path)
    recipe = read_recipe(document).recipe
    return Design(Setup(recipe, document.validate(OxideSettings, "simulation", "parts"), 25.0, sockets))


@pytest.fixture(scope="module")
def shipped(cli):
    return cli("rehearse", SHIPPED, "--runs", 300, "--json").json


def test_failures_by_cell_are_binomial(shipped):
    for cell in shipped["cells"]:
        failing = 0.96 * -math.expm1(-((cell["hours"] / eta_h(cell["temperature_c"])) ** 0.53))
        counts = stats.binom(20, failing)
        assert cell["failures"]["mean"] == pytest.approx(counts.mean(), abs=3 * counts.std() / 300**0.5)
        assert [cell["failures"]["low"], cell["failures"]["high"]] == pytest.approx(
            counts.ppf([0.05, 0.95]), abs=1
        )
        assert not cell["teaches_nothing"]


def test_the_bounds_hold_the_assumed_truth_as_often_as_they_claim(shipped):
    assert shipped["use_life"]["true"] == pytest.approx(eta_h(50) * (-math.log(0.99)) ** (1 / 0.53))
    assert shipped["use_life"]["at"] == {"voltage_v": 7, "temperature_c": 50}
    for figure in (shipped["use_life"], *shipped["parameters"].values()):
        assert figure["coverage"] == pytest.approx(0.9, abs=0.05)
    assert shipped["no_fit_chance"] == 0
    assert shipped["pass_chance"] is None and "no target" in shipped["pass_chance_reason"]


def test_the_suggestion_keeps_to_the_units_the_oven_hours_and_the_middle_cell(shipped):
    better = shipped["suggestion"]
    assert better["better"]
    assert sum(cell["units"] for cell in better["cells"]) == 60
    assert sum(math.ceil(cell["units"] / 20) * cell["hours"] for cell in better["cells"]) <= 1070
    assert better["cells"][1]["units"] >= 60 / 7 and better["cells"][1]["failures"]["mean"] > 4.5
    assert better["use_life"]["ratio"]["median"] < shipped["use_life"]["ratio"]["median"] / 5


def test_the_suggested_split_is_found_about_as_good_when_it_is_rehearsed(shipped, tmp_path):
    rows = [(cell["temperature_c"], cell["units"], cell["hours"]) for cell in shipped["suggestion"]["cells"]]
    found = rehearsed(tmp_path, cells=cells(*rows), sockets=20)
    assert not (found["suggestion"] and found["suggestion"]["better"])
    assert "about as good" in found["suggestion_reason"]


def test_the_information_of_a_complete_sample_has_its_closed_form(tmp_path):
    parts = PARTS | {"beta": 2, "eta": "100 h"}
    path = edited("tddb.yaml", tmp_path, cells=cells((170, 50, 1e4)), simulation={"parts": parts})
    w, euler = math.log(-math.log(0.99)), np.euler_gamma
    variance = (1 + 6 / math.pi**2 * (w - 1 + euler) ** 2) / (50 * 2**2)
    assert Information(design_of(path)).error(np.array([50]), np.array([3.6e7])) ** 2 == pytest.approx(
        variance, rel=1e-3
    )


def test_the_information_foretells_the_scatter_of_large_censored_studies(tmp_path):
    found = rehearsed(tmp_path, runs=20, cells=cells((170, 300, 500), (250, 200, 10)))
    error = Information(design_of(tmp_path / "tddb.yaml")).error(
        np.array([300, 200]), np.array([500, 10]) * 3600.0
    )
    assert math.log(found["use_life"]["ratio"]["median"]) == pytest.approx(2 * 1.645 * error, rel=0.04)


def test_the_search_does_as_well_as_trying_every_split():
    design = design_of(SHIPPED)
    information, best = Information(design), math.inf
    shares = np.array(
        [(a, b, 50 - a - b) for a, b in itertools.product(range(1, 50), repeat=2) if a + b < 50]
    ).T
    for low, middle in itertools.product(range(9, 43), repeat=2):
        units = np.array([low, middle, 60 - low - middle])
        if units[2] >= 9:
            seconds = shares / 50 * 1070 * 3600 / np.ceil(units / 20)[:, None]
            allowed = np.all([information.failures(n, units[n], seconds[n]) >= 5 for n in range(3)], axis=0)
            total = sum(information.of_cell(n, units[n], seconds[n]) for n in range(3))
            best = min(best, information.variance(total)[allowed].min(initial=math.inf) ** 0.5)
    assert information.error(*Search(design, information).best()) < 1.005 * best


def test_a_cell_without_failures_is_pointed_out_and_its_units_are_put_to_use(tmp_path):
    found = rehearsed(
        tmp_path, runs=100, cells=cells((60, 20, 500), (170, 20, 500), (200, 20, 60), (250, 20, 10))
    )
    assert [cell["teaches_nothing"] for cell in found["cells"]] == [True, False, False, False]
    assert "no failure" in found["cells"][0]["remark"]
    assert found["suggestion"]["better"]
    assert sum(cell["units"] for cell in found["suggestion"]["cells"]) == 80


def test_a_cell_that_fails_at_once_is_pointed_out(tmp_path):
    rows = cells((170, 10, 1000), (250, 10, 10), (250, 10, 1))
    rows[2]["voltage"] = "14 V"
    found = rehearsed(tmp_path, cells=rows, compliance="10 mA", breakdown={"current": "1 mA"})
    assert "ever read as good" in found["cells"][2]["remark"]


def test_the_only_cell_that_checks_two_laws_is_not_called_useless(tmp_path):
    rows = cells((150, 24, 408), (190, 18, 56), (150, 17, 38), (190, 24, 32))
    for row, volts in zip(rows, (6.6, 6.6, 7.2, 7.2), strict=True):
        row["voltage"] = f"{volts} V"
    parts = {"beta": 2.3, "eta": "150 h", "at": {"voltage": "7 V", "temperature": "150 C"}}
    use = {"voltage": "5 V", "temperature": "85 C"}
    found = rehearsed(tmp_path, 20, parts | {"activation_energy": "0.7 eV"}, cells=rows, use=use)
    assert not any(cell["teaches_nothing"] for cell in found["cells"])


def test_bounds_that_seldom_exist_are_not_promised(cli, tmp_path):
    path = edited("tddb.yaml", tmp_path, cells=cells((170, 5, 30), (250, 15, 100)))
    assert "Where a fit exists, the bounds on Ea will be" in cli("rehearse", path, "--runs", 40).out


def test_no_fit_exists_as_often_as_a_level_has_no_failure(tmp_path):
    found = rehearsed(tmp_path, runs=200, cells=cells((170, 5, 30), (250, 15, 100)))
    assert found["no_fit_chance"] == pytest.approx(math.exp(-5 * (30 / 1317) ** 0.53), abs=0.09)
    assert list(found["no_fit_reasons"]) == ["all the failures are at one level of temperature"]


def test_parts_that_only_just_meet_the_target_pass_once_in_twenty(tmp_path):
    life = f"{eta_h(170) * (-math.log(0.9)) ** (1 / 0.53)} h"
    use, target = {"voltage": "7 V", "temperature": "170 C"}, {"life": life, "failed": "10 %"}
    found = rehearsed(tmp_path, runs=600, cells=cells((170, 20, 2000)), use=use, target=target)
    assert found["pass_chance"] == pytest.approx(0.05, abs=0.025)
    assert found["fail_chance"] == pytest.approx(1 - found["pass_chance"])


def test_a_target_missed_only_at_the_stress_voltage_has_no_verdict(tmp_path):
    found = rehearsed(tmp_path, target={"life": "1e6 years", "failed": "1 %"})
    assert found["pass_chance"] == found["fail_chance"] == 0


def test_a_recipe_without_a_use_temperature_still_has_bounds_on_ea(tmp_path):
    found = rehearsed(tmp_path, use={"voltage": "3.3 V"})
    assert found["use_life"] is None and "use temperature" in found["use_life_reason"]
    assert 0.5 < found["parameters"]["temperature_c"]["width"]["median"] < 1.1


@pytest.mark.parametrize(
    ("parts", "changes", "words"),
    [
        (None, {}, "default parts"),
        ({"beta": 1}, {}, "does not give `eta`"),
        (PARTS | {"soft_breakdowns": "50 %"}, {}, "miss soft breakdowns"),
        (PARTS | {"leakage": "300 nA"}, {}, "past the compliance"),
        (PARTS, {"breakdown": {"current": "10 uA", "noise": "1 %"}}, "false failures"),
    ],
)
def test_assumptions_that_do_not_suit_the_recipe_are_warned_of(tmp_path, parts, changes, words):
    assert words in " ".join(rehearsed(tmp_path, runs=20, parts=parts, **changes)["warnings"])


def test_a_seed_gives_one_result_and_another_seed_another(cli):
    one, again, other = (cli("rehearse", SHIPPED, "--runs", 20, "--seed", n, "--json").out for n in (5, 5, 6))
    assert one == again != other.replace('"seed": 6', '"seed": 5')


def test_a_study_that_can_never_be_fitted_says_so(cli):
    shown = cli("rehearse", ROOT / "recipes/tddb-quick.yaml", "--runs", 20)
    assert shown.status == 0
    assert "No fit exists in 100% of rehearsals, because there are no failures" in shown.out


def test_the_report_has_its_plots_and_is_not_overwritten(cli, tmp_path):
    arguments = "rehearse", SHIPPED, "--runs", 20, "--report", tmp_path / "r.html"
    assert cli(*arguments).status == 0
    assert (tmp_path / "r.html").read_text(encoding="utf-8").count("<img") == 3
    assert cli(*arguments).status == 2


@pytest.mark.parametrize(
    "option",
    [
        "--runs=0",
        "--runs=100001",
        "--runs=90000",
        "--seed=-1",
        "--confidence=90",
        "--confidence=nan",
        "--sockets=0",
    ],
)
def test_a_bad_option_is_refused_by_name(cli, option):
    refused = cli("rehearse", SHIPPED, option)
    assert refused.status == 2 and option.split("=")[0] in refused.err


def test_whole_dry_runs_take_no_sockets(cli):
    refused = cli("rehearse", ROOT / "recipes/hbm-verify.yaml", "--sockets=3")
    assert refused.status == 2
    assert "Leave out --sockets" in refused.err
