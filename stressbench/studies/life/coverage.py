"""Warnings for bounds that are known to hold less often than they claim."""

from collections.abc import Iterator

from stressbench.analysis.life.compare import POPULATIONS
from stressbench.analysis.life.data import LifeData
from stressbench.analysis.life.fit import B_LIVES
from stressbench.analysis.life.options import FitOptions
from stressbench.core.wording import counted

NOT_CALIBRATED = "This model's bounds are not calibrated, and can be too narrow."
COMBINED_MODES = (
    "The combined modes' bounds are not calibrated, and can be too narrow: in simulations, an upper bound on "
    "B50 that claimed 95% held in 92%."
)
_FEW = 5  # failures: the fewest that calibrated bounds are measured for
_FEW_AT_END = 8  # for a B-life at the end of the test
_ENOUGH = {"calibrated": 30, "likelihood": 50, "wald": 300}  # failures; with 100, Wald bounds still hold 92%


def of_fit(data: LifeData, options: FitOptions, used: str) -> Iterator[str]:
    """`used` is the name of the bounds that the fit came to."""
    failures, laws = data.failures, len(options.laws)
    if options.beta is not None:
        yield f"Every figure rests on the assumed β of {options.beta:g}, which the bounds take as certain."
    elif failures - laws < _FEW:
        few = counted(failures, "failure") + (f" for {counted(laws, 'law')}" if laws else "")
        yield f"With only {few}, the fit is rough and its bounds are approximate."
    elif options.dist in POPULATIONS:
        yield NOT_CALIBRATED
    elif failures < _ENOUGH[used]:
        few = f"With fewer than {_ENOUGH[used]} failures"
        if used != "calibrated":
            name = "Wald" if used == "wald" else "likelihood-ratio"
            cure = " The calibrated bounds correct this." if used == options.bounds else ""
            yield f"{few}, {name} bounds tend to be too narrow.{cure}"
        elif options.dist != "exponential" and len(set(data.upper[data.failed].tolist())) == 2:
            yield (
                "With failures at only two readouts, the shape is barely known "
                "and the bounds are approximate."
            )
        elif failures < _FEW_AT_END and not laws:
            for name, fraction in B_LIVES.items():
                if 2 / 3 < fraction * data.units / failures < 3 / 2 and fraction < 0.5:
                    yield (
                        f"{name} lies at the end of the test, so its bounds rest on a count of "
                        f"{failures} failures, and can be too narrow."
                    )
