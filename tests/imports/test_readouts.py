"""STDF files and datalog sheets, and a life test that is built from them alone."""

import gzip
import hashlib

import pytest
from made_stdf import end, lot, part, pir, prr, ptr, start
from scipy.stats import chi2

import stressbench
from stressbench import InputError
from stressbench.readers.unit_results import read_unit_results
from stressbench.readers.verdict_columns import ResultOptions

RECIPE = """
procedure: htol
temperature: 125 C
duration: 1000 h
readouts: [168 h]
rails: [{name: vdd, voltage: 3.6 V, current_limit: 1 A}]
parameters: [{name: fmax, min: 400 MHz}]
sampling: {accept: 0}
use: {temperature: 55 C}
"""
NAMES = ["A", "B", "C"]
GOOD = lot(*map(part, NAMES))


@pytest.fixture
def read(tmp_path):
    def call(content, **options):
        (path := tmp_path / "results").write_bytes(content)
        return read_unit_results(path, NAMES, ResultOptions(**options), {"fmax": "Hz"}, (168, "h"))

    return call


def outcomes(read):
    return {name: (tested.passed, tested.values.get("fmax")) for name, tested in read.results.items()}


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_stdf_gives_verdicts_and_values(read, order, pack):
    results = read(pack(lot(part("A", order=order), part("B", 371e6, 5, order=order), order=order)))
    assert outcomes(results) == {"A": (True, 430e6), "B": (False, 371e6)}
    assert results.results["B"].finding == "bin 5, failing fmax"
    assert not results.doubts


def test_each_site_keeps_its_own_values_and_short_records_keep_the_first_unit(read):
    tests = ptr(410, "Fmax pin 3", "MHz", site=2) + ptr(420, None, site=1)
    results = read(
        lot(pir(1), pir(2), tests, prr("A", site=1), prr("B", site=2), pir(), ptr(9, None, flags=2), prr("C"))
    )
    assert outcomes(results) == {"A": (True, 420e6), "B": (True, 410e6), "C": (True, None)}


def test_a_retest_counts_only_if_the_tester_or_the_user_says_so(read):
    marked = read(lot(part("A", 371e6, 5), part("A", flags=1)))
    assert outcomes(marked) == {"A": (True, 430e6)}
    assert "A had another result that was no pass" in marked.doubts[0]
    unmarked = lot(part("A", 371e6, 5), part("A"))
    with pytest.raises(InputError, match="--retests"):
        read(unmarked)
    assert outcomes(read(unmarked, retests="first")) == {"A": (False, 371e6)}
    sheet = b"serial,result\nA,pass\nA,fail\n"
    assert outcomes(read(sheet, retests="last")) == {"A": (False, None)}


def test_a_part_without_a_verdict_is_no_pass(read):
    assert list(outcomes(read(lot(part("A"), part("B", flags=4))))) == ["A"]  # its test was aborted
    binned = lot(part("A", flags=16), part("B", hard_bin=7, flags=16))
    with pytest.raises(InputError, match="--pass-bins"):
        read(binned)
    assert outcomes(read(binned, pass_bins=("1",))) == {"A": (True, 430e6), "B": (False, 430e6)}


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        (start() + part("A"), "ends before"),
        (lot(part("A"), minutes=1440), "stress of 24 h"),
        (lot(part("A", hard_bin=7, flags=0)), "A (bin 7)"),
    ],
)
def test_what_is_odd_in_stdf_is_a_reservation(read, content, doubt):
    assert doubt in read(content).doubts[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(GOOD)[:-20], "cut short"),
        (start() + end(), "no part's results"),
        (lot(part("")), "no PART_ID"),
        (lot(pir(), ptr(5e8, "fmax hot"), ptr(3e8, "fmax cold", number=7), prr("A")), "could each be fmax"),
        (lot(pir(), ptr(5e8, unit="V"), prr("A")), "same kind as Hz"),
    ],
    ids=range(5),
)
def test_stdf_that_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_datalog_sheet_has_units_limits_and_bins(read):
    head = "PART_ID,HARD_BIN,fmax,idd\nUnit,,MHz,mA\nLo Limit,,400,\nHi Limit,,,5\nA,1,431,2\n"
    results = read(f"{head}B,5,371,2\nC,6,431,9\n".encode())
    assert outcomes(results) == {"A": (True, 431e6), "B": (False, 371e6), "C": (False, 431e6)}
    with pytest.raises(InputError, match="--pass-bins"):  # nothing explains this bin
        read(f"{head}B,2,431,2\n".encode())
    with pytest.raises(InputError, match="outside the tester's limits"):
        read(f"{head}B,1,431,9\n".encode(), pass_bins=("1",))
    labelled_at_left = read(b"SITE,PART_ID,fmax\nLSL,,400\nUnits,,MHz\n1,A,431\n")
    assert outcomes(labelled_at_left) == {"A": (None, 431e6)}
    unbinned = read(b"PART_ID,fmax (MHz),idd\nHi Limit,,5\nA,431,9\n")
    assert outcomes(unbinned) == {"A": (False, 431e6)}


@pytest.fixture
def build(tmp_path):
    def call(files, recipe=RECIPE, **options):
        (folder := tmp_path / "readouts").mkdir()
        for name, content in files.items():
            (folder / name).write_bytes(content)
        (tmp_path / "htol.yaml").write_text(recipe, encoding="utf-8")
        return stressbench.import_readouts(
            folder, recipe=tmp_path / "htol.yaml", out=tmp_path / "lot.run", **options
        )

    return call


def test_a_lot_from_its_readouts_passes_on_the_users_word(build, tmp_path):
    analysis = build({"L1_168h.stdf": GOOD, "L1_1000h.std.gz": gzip.compress(GOOD)})
    result = analysis.to_dict()
    assert analysis.headline.startswith("PASS, with reservations") and "user's word" in analysis.headline
    assert result["device_hours"] == 3000 and list(result["lots"]) == ["L1"]
    assert result["acceleration_factor"] == pytest.approx(77.66, rel=1e-3)  # 0.7 eV, from 125 to 55 °C
    assert result["fit_60"] == pytest.approx(chi2.ppf(0.6, 2) / (2 * 3000 * 77.66) * 1e9, rel=1e-3)
    analysis.write_report(tmp_path / "lot.html")
    page = (tmp_path / "lot.html").read_text(encoding="utf-8")
    assert "IMPORTED" in page and hashlib.sha256(GOOD).hexdigest() in page


def test_with_no_initial_readout_no_shift_is_plotted(build):
    figure = build({"168h.stdf": GOOD, "1000h.stdf": GOOD}).figure("drift-1")
    assert len(figure.axes) == 1


def test_a_failure_lies_between_two_readouts(build, tmp_path):
    result = build(
        {"168h.stdf": GOOD, "1000h.stdf": lot(part("A"), part("B", 371e6, 5), part("C"))}
    ).to_dict()
    assert result["verdict"] == "fail"
    assert [(u["name"], u["good_until"], u["failed_by"]) for u in result["units"] if u["failed_by"]] == [
        ("B", 168, 1000)
    ]
    assert stressbench.discount_unit(tmp_path / "lot.run", "B", reason="Dropped").verdict != "fail"


@pytest.mark.parametrize(
    ("files", "hours"),
    [
        ({"168h.stdf": GOOD}, 3 * 168),
        ({"1000h.stdf": GOOD}, 3000),
        ({"168h.stdf": GOOD, "1000h.stdf": lot(part("A"), part("B"))}, 3000),
    ],
    ids=["no last readout", "no first readout", "a unit went missing"],
)
def test_missing_results_are_no_pass(build, files, hours):
    result = build(files).to_dict()
    assert (result["verdict"], result["device_hours"]) == ("pending", hours)


@pytest.mark.parametrize(
    ("files", "extra", "message"),
    [
        ({"final.stdf": GOOD}, "", "does not give the readout"),
        ({"500h.stdf": GOOD}, "", "no readout at 500"),
        ({"168h.stdf": GOOD, "1000h.stdf": lot(part("A"), name="L2")}, "", "of lot L2"),
        ({"168h.stdf": GOOD}, "lots: {L1: 77}", "other numbers of units"),
    ],
    ids=range(4),
)
def test_readouts_that_are_refused(build, tmp_path, files, extra, message):
    with pytest.raises(InputError, match=message):
        build(files, RECIPE + extra)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["htol.yaml", "readouts"]
