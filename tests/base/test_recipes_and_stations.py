import pytest
from hypothesis import given
from hypothesis import strategies as st
from rehearsal import ROOT, STATIONS

from stressbench.core.documents import Document
from stressbench.core.quantities import parse
from stressbench.procedures.common.cells import Cell
from stressbench.procedures.tddb.recipe import Breakdown

RECIPE = (ROOT / "recipes/tddb.yaml").read_text("utf-8")


def check(cli, folder, recipe=RECIPE, stations=None, station="tddb", encoding="utf-8"):
    (folder / "r.yaml").write_text(recipe, encoding)
    (folder / "s.yaml").write_text(stations or STATIONS.read_text("utf-8"), "utf-8")
    return cli("check", folder / "r.yaml", "--station", station, "--stations", folder / "s.yaml", "--json")


def line_of(text, part):
    return text[: text.index(part)].count("\n") + 1


@pytest.mark.parametrize(
    ("typed", "unit", "value"),
    [
        ("7 V", "V", 7), ("7V", "V", 7), ("−500 mV", "V", -0.5), ("10 uA", "A", 1e-5), ("10 µA", "A", 1e-5),
        ("10 μA", "A", 1e-5), ("1e-6 A", "A", 1e-6), ("170 C", "degC", 170), ("170°C", "degC", 170),
        ("170 ℃", "degC", 170), ("443.15 K", "degC", 170), ("2 C", "K", 2), ("1000 h", "s", 3.6e6),
        ("10 years", "s", 315_360_000), ("90 Å", "m", 9e-9), ("0.785 mm²", "m**2", 7.85e-7),
        ("7 Volts", "V", 7), ("–7 V DC", "V", -7), ("7 VDC", "V", 7), ("10 UA", "A", 1e-5),
        ("2 Hrs", "s", 7200), ("30 MIN", "s", 1800), ("1 wk", "s", 604_800), ("170 degrees C", "degC", 170),
        ("170 ˚c", "degC", 170), ("443.15 Kelvin", "degC", 170), ("±2 °C", "K", 2), ("85 %RH", "percent", 85),
        ("90 Ångström", "m", 9e-9), ("1 cm**2", "m**2", 1e-4), ("5 deg C / min", "K/s", 5 / 60),
        ("1 ma", "A", 1e-3),
    ],
)  # fmt: skip
def test_quantities_as_engineers_type_them(typed, unit, value):
    assert parse(typed, unit, "") == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    ("typed", "unit"), [("1 MOHM", "ohm"), ("30 m", "s"), ("90 A", "m"), ("338 °F", "degC"), ("±7 V", "V")]
)
def test_a_doubtful_unit_is_refused(typed, unit):
    with pytest.raises(ValueError, match="Write"):
        parse(typed, unit, "")


@given(st.text("0123456789.eE+-,/*^ VAmuk%°C()", max_size=12))
def test_anything_else_is_a_value_error(typed):
    try:
        assert isinstance(parse(typed, "V", "7 V"), float)
    except ValueError as error:
        assert str(error)


def test_check_gives_the_duration(cli, tmp_path):
    assert 1070 < check(cli, tmp_path).json["duration_hours"] < 1080


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("compliance:", "complaince:", "Did you mean 'compliance'?"),
        ("simulation:", "simulaton:", "Did you mean 'simulation'?"),
        ("procedure:", "procedur:", "'procedure' is missing"),
        ("procedure: tddb", "procedure: tdbb", "Did you mean 'tddb'?"),
        ("beta: 0.53", "beat: 0.53", "Did you mean 'beta'?"),
        ("voltage: 7 V, temperature: 200 C", "voltage: 7 A, temperature: 200 C", "wrong unit"),
        ("duration: 60 h", "duration: 60", "no unit"),
        ("duration: 60 h", "duration: '1,000 h'", "ambiguous"),
        ("duration: 60 h", "duration: -60 h", "greater than 0"),
        ("voltage: 7 V, temperature: 250 C", "voltage: 70 V, temperature: 250 C", "station's limit of 20 V"),
        ("temperature: 250 C", "temperature: 350 C", "station's limit of 260 °C"),
        ("compliance: 100 uA", "compliance: 100 mA", "station's limit of 10 mA"),
        ("{current: 10 uA}", "{current: 10 mA}", "compliance"),
        ("  area:", "\tarea:", "tabs"),
        ("lot: MOS-90A", "title: again", "duplicate key"),
        ("duration: 1000 h", "duration: 1,000 h", "no thousands mark"),
        ("duration: 60 h", "duration: 60 years", "to 11.416 years, but is 60 years"),
        ("units: 20", "units:20", "space after the colon"),
        ("compliance: 100 uA", "compliance:100 uA", "space after the colon"),
        ("compliance: 100 uA", "compliance:", "empty"),
        ("  temperature: 50 C", "temperature: 50 C", "Indent it under 'cells' or 'use'"),
        ("title: TDDB of", "title: TDDB: of", "quotes round"),
        ("lot: MOS-90A", 'lot: "C:\\Wafers"', "single quotes"),
        ("lot: MOS-90A", "lot: Å\x1a", "control character"),
        ("{current: 10 uA}", "{current: 10 uA, noise: 5}", "write '5 %'"),
        ("thickness: 90 Å", "thickness: 9 mm", "to 1 mm"),
    ],
)
def test_a_slip_in_a_recipe_is_refused_with_its_file_and_line(cli, tmp_path, old, new, said):
    outcome = check(cli, tmp_path, RECIPE.replace(old, new, 1))
    line = 2 if new == "procedur:" else line_of(RECIPE, old)
    assert outcome.status == 2 and said in outcome.err
    assert f"r.yaml, line {line}:" in outcome.err.splitlines()[0]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("driver: keithley-707b", "driver: keithley-707", "Did you mean 'keithley-707b'?"),
        ("resource: GPIB0::16::INSTR", "resource: 16", "not a VISA resource"),
        ("resource: GPIB0::26::INSTR", "resource: GPIB0::24::INSTR", "has this resource"),
        ("resource: GPIB0::26::INSTR", "resource: gpib::24", "has this resource"),
        ('meter: ["1B01:1B12"', 'meter: ["1A01:1A12"', "wired twice"),
        ('meter: ["1B01:1B12"', 'meter: ["1101:1112"', "no channel 1101"),
    ],
)
def test_a_slip_in_a_station_is_refused_with_its_file_and_line(cli, tmp_path, old, new, said):
    text = STATIONS.read_text("utf-8")
    outcome = check(cli, tmp_path, stations=text.replace(old, new, 1))
    assert (
        outcome.status == 2 and said in outcome.err and f"s.yaml, line {line_of(text, old)}:" in outcome.err
    )


def test_a_socket_missing_from_one_line_is_refused(cli, tmp_path):
    outcome = check(cli, tmp_path, stations=STATIONS.read_text("utf-8").replace("1B01:1B12", "1B02:1B12", 1))
    assert outcome.status == 2 and "20 channels, and 'meter' has 19" in outcome.err


def test_a_missing_role_is_blamed_on_the_line_that_needs_it(cli, tmp_path):
    outcome = check(cli, tmp_path, station="probe")
    assert f"line {line_of(RECIPE, '170 C')}" in outcome.err and "role 'chamber'" in outcome.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_recipes_as_windows_saves_them(cli, tmp_path, encoding):
    typed = RECIPE.replace("uA", "µA").replace(" C", " °C").replace("\n", "\r\n")
    assert check(cli, tmp_path, typed, encoding=encoding).json == check(cli, tmp_path).json


@pytest.mark.parametrize(
    "text",
    [
        "a: " + "[" * 5000 + "]" * 5000,
        "a: &a [*a]",
        "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}x]\n" for n in range(12)),
        "a: " + "x" * 3_000_000,
    ],
    ids=["deep", "endless", "exploding", "huge"],
)
def test_files_past_the_limits_are_refused(cli, tmp_path, text):
    outcome = check(cli, tmp_path, text)
    assert outcome.status == 2 and "limit" in outcome.err


def test_yaml_keeps_what_was_typed():
    data = Document("f", "{lot: 007, pin: ON, day: 2026-01-05, at: GPIB::1, small: 1e-6}").data
    assert data == {"lot": "007", "pin": "ON", "day": "2026-01-05", "at": "GPIB::1", "small": 1e-6}


def test_names_that_look_like_numbers_stay_as_typed():
    cell = Document("f", "{voltage: 7 V, units: 3, duration: 1 h, serials: [1.10, 1.1, 23E4]}").validate(Cell)
    assert cell.serials == ["1.10", "1.1", "23E4"]
    assert type(Document("f", "{current: 1 A, step: 1.50}").validate(Breakdown).step) is float


def test_an_existing_file_is_never_overwritten(cli, tmp_path):
    (tmp_path / "a.run").write_text("precious")
    outcome = cli(
        "run",
        ROOT / "recipes/tddb-quick.yaml",
        "--station",
        "probe",
        "--dry-run",
        "--out",
        tmp_path / "a.run",
    )
    assert outcome.status == 2 and (tmp_path / "a.run").read_text() == "precious"


def test_real_instruments_are_never_taken_from_the_example_stations(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = cli("run", ROOT / "recipes/tddb-quick.yaml", "--station", "probe")
    assert outcome.status == 2 and "--stations" in outcome.err
