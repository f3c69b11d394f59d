"""`check` warns of thresholds and schedules that the station can't meet, and refuses none of them."""

import pytest
from rehearsal import ROOT, STATIONS, edited, write_yaml
from ruamel.yaml import YAML

import stressbench


def warnings(recipe, station, stations=STATIONS):
    return stressbench.check(recipe, station, stations=stations).to_dict()["warnings"]


@pytest.mark.parametrize(
    ("recipe", "station"),
    [("htol", "burn-in"), ("thb", "humidity"), ("hast", "humidity"), ("temperature-cycling", "cycling")],
)
def test_the_examples_get_no_warning(recipe, station):
    assert warnings(ROOT / "recipes" / f"{recipe}.yaml", station) == []


def test_231_units_can_not_be_logged_every_second(tmp_path):
    (warning,) = warnings(edited("htol.yaml", tmp_path, log_every="1 s"), "burn-in")
    assert "log_every" in warning and "about 10." in warning
    assert warnings(edited("htol.yaml", tmp_path, log_every="15 s"), "burn-in") == []


def test_a_threshold_within_the_scanners_offset(tmp_path):
    """7 µV across 0.5 Ω is 14 µA."""
    monitor = {"short_above": "50 mA", "open_below": "10 uA"}
    (warning,) = warnings(edited("thb.yaml", tmp_path, monitor=monitor), "humidity")
    assert "open_below" in warning and "14 µA" in warning and "empty socket" in warning
    for clear in ("20 uA", "0 A"):
        assert (
            warnings(edited("thb.yaml", tmp_path, monitor=monitor | {"open_below": clear}), "humidity") == []
        )


def test_a_chain_limit_within_the_scanners_own_resistance(tmp_path):
    (warning,) = warnings(
        edited("temperature-cycling.yaml", tmp_path, chains={"open_above": "2 ohm"}), "cycling"
    )
    assert "open_above" in warning and "two-wire" in warning


def test_hast_on_a_controller_that_no_pressure_vessel_has(tmp_path):
    data = YAML(typ="safe").load(STATIONS)
    station = data["stations"]["humidity"]
    chamber = station["instruments"]["chamber"]
    station["instruments"]["chamber"] = {key: chamber[key] for key in ("resource", "limits")}
    station["instruments"]["chamber"]["driver"] = "espec-p300"
    stations = write_yaml({"stations": {"humidity": station}}, tmp_path / "stations.yaml")
    (warning,) = warnings(ROOT / "recipes" / "hast.yaml", "humidity", stations)
    assert "pressure vessel" in warning
    assert warnings(ROOT / "recipes" / "thb.yaml", "humidity", stations) == []
