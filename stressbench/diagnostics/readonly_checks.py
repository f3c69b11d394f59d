"""What can be asked of each role without changing anything."""

from collections.abc import Iterator

from stressbench.core.errors import InstrumentError
from stressbench.diagnostics.findings import Caution, Check
from stressbench.instruments.base import Instrument
from stressbench.instruments.chamber.role import Chamber
from stressbench.instruments.profiled_source import ProfiledSource
from stressbench.instruments.source import Source
from stressbench.instruments.switch.role import Switch


def readonly_checks(instrument: Instrument) -> Iterator[Check]:
    if isinstance(instrument, Chamber) and instrument.by_hand and instrument.can_read:
        yield "sensor", lambda: f"{instrument.read().temperature:.1f} °C"
    if instrument.framing is None:
        return
    if isinstance(instrument, Source):
        yield "output", lambda: Caution("on") if instrument.is_on() else "off"
        if instrument.binding.interlock:
            yield "interlock", lambda: _interlock(instrument)
    if isinstance(instrument, ProfiledSource) and (caveats := instrument.limitations()):
        yield "profile", lambda: Caution(" ".join(caveats))
    if isinstance(instrument, Switch):
        yield "relays", lambda: _relays(instrument)
    if isinstance(instrument, Chamber):
        yield "conditions", lambda: conditions(instrument)
        yield "alarms", lambda: _alarms(instrument)


def conditions(chamber: Chamber) -> str:
    climate = chamber.read()
    humidity = "" if climate.humidity is None else f" and {climate.humidity:.0f} % RH"
    return f"{climate.temperature:.1f} °C{humidity}, set to {chamber.set_point():.1f} °C, {chamber.mode()}"


def _interlock(source: Source) -> str:
    source.check_interlock()
    caveat = source.interlock_caveat()
    return Caution(f"closed. {caveat}") if caveat else "closed"


def _relays(switch: Switch) -> str:
    closed = sorted(switch.closed())
    return Caution(f"{len(closed)} closed, from {closed[0]}") if closed else "all open"


def _alarms(chamber: Chamber) -> str:
    if alarms := chamber.alarms():
        raise InstrumentError(f"{'; '.join(alarms)}. Find the cause, and clear it at the panel.")
    return "none"
