"""Currents near an SMU's floor, where its offset and the fixture's leakage would pass for the part's."""

import statistics
from dataclasses import dataclass, replace

from stressbench.core.quantities import show
from stressbench.instruments.smu.role import Measurement, Smu
from stressbench.runner.procedure import Needs
from stressbench.runner.run import Run

SETTLING_S = 0.5  # for the cables' dielectric to charge after a step
_NEAR_FLOOR = 100  # times the floor. Above this, the offset is under 1% of a limit
# Zeroing leaves noise and drift. The data sheets allow about a tenth of the offset for each °C.
_LEFT_AFTER_ZEROING = 0.1
SIGMAS = 4.0


@dataclass(frozen=True)
class EmptyFixture:
    """What an SMU reads with no part."""

    offset: float = 0.0  # A
    leakage: float = 0.0  # siemens, of its cable and the switch
    noise: float = 0.0  # A rms

    @classmethod
    def at_zero_volts(cls, amperes: list[float], smu: Smu) -> "EmptyFixture":
        """A few readings may happen to agree, so the noise is never taken to be below the model's."""
        noise = max(statistics.stdev(amperes), resolution_of(smu) / SIGMAS)
        return cls(statistics.fmean(amperes), 0.0, noise)

    def current_at(self, volts: float) -> float:
        return self.offset + self.leakage * volts

    def subtract(self, reading: Measurement, volts: float) -> Measurement:
        if reading.current is None:
            return reading
        return replace(reading, current=reading.current - self.current_at(volts))


def resolution_of(smu: Smu) -> float:
    """The least current that a zeroed SMU can tell from none."""
    return _LEFT_AFTER_ZEROING * smu.current_floor


def warn_below_floor(needs: Needs, role: str, amperes: float, *place: str | int) -> None:
    """For a limit that decides whether a part has failed."""
    smu = needs.role(role, Smu)
    if amperes < smu.current_floor:
        needs.warn(
            f"{show(amperes, 'A')} is below the floor of {smu.label}, whose offset is up to "
            f"{show(smu.current_floor, 'A')}. The run subtracts the offset, but readings stay uncertain by "
            f"about {show(resolution_of(smu), 'A')}. Raise this, or use a more sensitive SMU",
            *place,
        )


def measure_against(
    run: Run, smu: Smu, volts: float, compliance: float, limit: float, settling_s: float = 0.0
) -> Measurement:
    """Force `volts`, and measure a current that will be judged against `limit`. Near the floor, the offset
    is measured at 0 V first, and subtracted."""
    offset = 0.0
    if limit < _NEAR_FLOOR * smu.current_floor:
        settling_s = max(settling_s, SETTLING_S)
        smu.source_voltage(0.0, limit=compliance)
        run.pause(settling_s)
        zero = smu.measure()
        run.record(smu.role, "zero_a", zero.current, zero.flag, "zero")
        # More than the data sheet's offset is the part's own current.
        offset = min(max(zero.current or 0.0, -smu.current_floor), smu.current_floor)
    smu.source_voltage(volts, limit=compliance)
    run.pause(settling_s)
    return EmptyFixture(offset).subtract(smu.measure(), volts)
