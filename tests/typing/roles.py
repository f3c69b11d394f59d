"""What a user's editor sees for a role's instrument. mypy checks this file; it is never run."""

from typing import assert_type

from stressbench.commands.station_access import open_station
from stressbench.extend import Chamber, EsdTester, Needs, Rig, Run, Scanner, Scope, Smu, Supply, Switch


def plan(needs: Needs) -> None:
    assert_type(needs.role("stress", Smu), Smu)


def sequence(run: Run) -> None:
    assert_type(run["stress"], Smu)
    assert_type(run["stress"].measure().current, float | None)
    assert_type(run["chamber"], Chamber)
    assert_type(run["switch"], Switch)
    assert_type(run.role("tester", EsdTester), EsdTester)
    run["stress"].source_volts(5)  # type: ignore[attr-defined]  # a misspelt method is caught
    run["any other name"].any_method()


def script() -> None:
    with open_station("htol") as station:
        assert_type(station["scanner"], Scanner)
        assert_type(station.role("core1", Supply), Supply)


def test_with_the_fixture(station: Rig) -> None:
    assert_type(station["scope"], Scope)
    assert_type(station["meter"], Smu)
