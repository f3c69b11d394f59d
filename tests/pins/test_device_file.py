import csv
import shutil

import openpyxl
import pytest
from pin_maps import DEMO16, DEVICES, POWER, make_device, write_device

from stressbench import InputError
from stressbench.core.documents import Document, Section
from stressbench.readers.device_file import AttachedDevice, read_device

ADC = DEVICES / "adc14.csv"


class Recipe(Section):
    device: AttachedDevice


def test_numbers_and_names_stay_as_meant(tmp_path):
    pins = ["ab9-AB11: {name: ON, type: I/O}", "007: {name: NO, type: N/C}", "E1: {type: In, pair: ab9}"]
    device = make_device(tmp_path, *pins)
    assert [(pin.number, pin.name, pin.type) for pin in device.pins] == [
        *((f"AB{n}", "ON", "io") for n in (9, 10, 11)),
        ("007", "NO", "nc"),
        ("E1", "", "input"),
    ]
    assert device.coupled == (("E1", "AB9"), ("AB9", "E1"))


@pytest.mark.parametrize(
    ("pins", "message"),
    [
        (["3: {type: inptu}"], "Did you mean 'input'"),
        (["3: {type: io, suplies: VDD}"], "Did you mean 'supplies'"),
        (["3: {type: io, supplies: [VCC]}"], "no supply group 'VCC'"),
        (["3: {type: io, pair: 9}"], "'9' is not another signal pin"),
        (["3: {type: io, pair: 3}"], "'3' is not another signal pin"),
        (["3: {type: io, pair: 1}"], "'1' is not another signal pin"),
        (["3: {type: io, differential: 4}", "4: {type: output}"], "same type"),
        (["3,4: {type: io, differential: 5}", "5: {type: io}"], "another differential pair"),
        (["3: {type: io, differential: 4, hold: low}", "4: {type: io, hold: low}"], "can't both stay low"),
        (["3: {type: output, hold: high}"], "does not apply to a pin of type output"),
        (["3: {type: io, exempt: yes}"], "Write the reason"),
        (["3: {type: io, vmax: 5}"], "has no unit"),
        (["3: {name: VDD, type: supply, vmax: 3 V}"], "differs from that of pin 1"),
        (["3: {name: VDD, type: ground}"], "differs from that of pin 1"),
        (["2-4: {type: io}"], "pin 2: this pin is listed twice"),
        (["3-300: {type: io, shorted: yes}"], "limit of 200"),
        (["4-3: {type: io}"], "must rise"),
        (["3-999999: {type: io}"], "20,000 pins"),
        (["pin three: {type: io}"], "not a pin number"),
    ],
)
def test_a_mistake_names_its_line(cli, tmp_path, pins, message):
    outcome = cli("pins", "hbm", write_device(tmp_path, *POWER, *pins))
    assert outcome.status == 2 and "part.yaml, line 4" in outcome.err and message in outcome.err


@pytest.mark.parametrize(
    ("pins", "message"),
    [
        (["1: {type: io}", "2: {type: nc}"], "fewer than two connected"),
        ([*POWER, "'1': {type: io}"], "twice|duplicate"),
        (["1: {type: supply, shorted: a}", "2: {type: supply, shorted: a}"], "another type or group"),
        (["A1-A15000: {type: io}", "B1-B15000: {type: io}"], "limit of 20,000 pins"),
    ],
)
def test_other_refusals(tmp_path, pins, message):
    with pytest.raises(InputError, match=message):
        make_device(tmp_path, *pins)


def test_a_pin_list_as_people_save_it(tmp_path):
    rows = list(csv.reader(ADC.read_text("utf-8").splitlines()))
    rows[0][:3] = ["Ball #", "Signal name", "I/O"]
    lines = [";".join(row).replace(".", ",") for row in [["ADC14 ball map"], [], *rows]]
    (tmp_path / "a.csv").write_text("\r\n".join(lines), "utf-16")
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([float(cell) if cell[:1].isdigit() else cell for cell in row])
    book.save(tmp_path / "a.xlsx")
    clean = read_device(ADC)
    assert read_device(tmp_path / "a.csv").pins == read_device(tmp_path / "a.xlsx").pins == clean.pins
    assert (len(clean.pins), clean.groups["DVDD"].inom, clean.groups["AVDD"].msv) == (14, 0.0045, 7)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("SCL,Input", "SCL,Inptu", "row 13, column 'Type': 'Inptu'"),
        ("SCL,Input", "SCL,", "row 13, column 'Type': the cell is empty"),
        ("D1,", "C4,", "row 13: pin C4: this pin is listed twice"),
        ("AVDD,A3", "AVDD,A9", "row 3, column 'Differential'"),
        (",high", ",hi", "row 10, column 'Hold': should be 'high' or 'low'"),
        ("Vmax (V)", "Vmax", "row 2, column 'Vmax': 5.25 has no unit"),
        ("Inom (mA)", "Inom (GA)", "M is mega"),
        ("MSV (V)", "Abs. max (V)", "Head it 'msv'"),
        ("MSV (V)", "Pin MSV (V)", "Head it 'msv'"),
        ("Supplies", "Suplies", "Head it 'supplies'"),
        ("Type", "Kind", "no column 'type'"),
    ],
)
def test_a_pin_list_mistake_names_its_cell(cli, tmp_path, old, new, message):
    path = tmp_path / "a.csv"
    path.write_text(ADC.read_text("utf-8").replace(old, new), "utf-8")
    outcome = cli("pins", "latchup", path)
    assert outcome.status == 2 and message in outcome.err


def test_a_column_that_is_not_understood_is_named(cli, tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(ADC.read_text("utf-8").replace("Shorted", "Plane"), "utf-8")
    assert "Columns not used: Plane" in cli("pins", "hbm", path).out


def test_a_recipe_keeps_the_device_file_and_its_pin_list(tmp_path):
    folder = tmp_path / "devices"
    folder.mkdir()
    shutil.copy(ADC, folder)
    (folder / "part.yaml").write_text("name: ADC\npins: adc14.csv\n", "utf-8")
    recipe = Document("recipe.yaml", "device: devices/part.yaml", tmp_path)
    device = recipe.validate(Recipe).device
    assert device.pins == read_device(folder / "part.yaml").pins == read_device(ADC).pins
    shutil.rmtree(folder)
    stored = Document(recipe.name, recipe.text, None, recipe.attachments).validate(Recipe).device
    assert (stored.name, stored.pins) == ("ADC", device.pins)


def test_a_recipe_points_at_the_mistake_in_its_device_file(tmp_path):
    write_device(tmp_path, *POWER, "3: {type: what}")
    with pytest.raises(InputError, match=r"recipe.yaml, line 1: device: .*part.yaml, line 4"):
        Document("recipe.yaml", "device: part.yaml", tmp_path).validate(Recipe)


@pytest.mark.parametrize("test", ["hbm", "latchup"])
def test_the_report_shows_names_as_text(cli, tmp_path, test):
    path = tmp_path / "part.yaml"
    path.write_text(DEMO16.read_text("utf-8").replace("IO11", "'<b>[red]'"), "utf-8")
    assert "<b>[red]" in cli("pins", test, path, "--report", tmp_path / "plan.html").out
    assert "&lt;b&gt;[red]" in (tmp_path / "plan.html").read_text("utf-8")
