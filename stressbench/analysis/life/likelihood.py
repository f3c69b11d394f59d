"""The log-likelihood of censored data and its exact derivatives, for many lots at once.

The parameters are θ = (a, g), with a = 1/scale and g = coefficients/scale, so that the standardised time
z = a·y − x·g is linear in them. The log-likelihood is then concave: it has no false maximum, and holding a
quantile, a coefficient or a probability fixed is a linear constraint.

Late entry divides a unit's likelihood by its chance of surviving to its entry: a survivor's row with a
negative weight. The sum need not be concave then, which Newton's method allows for.

The first axis of every array is the lot. Data of one lot broadcast against any number of θ.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from stressbench.analysis.life.data import Floats
from stressbench.analysis.life.distributions import Standard

Indices = NDArray[np.intp]
Kind = Literal["point", "left", "interval", "entry"]

# Below this half-width in z, density × width is closer to an interval's probability (1e-9) than a
# difference of two probabilities can be computed.
NARROW = 1e-4
ROWS_AT_ONCE = 32_768  # keeps the temporaries in the processor's cache


@dataclass(slots=True)
class Rows:
    """Rows of one kind: exact failures and survivors (point), failed by a time (left), or intervals.

    Entries are points too, under a name of their own.
    """

    kind: Kind
    design: Floats  # lot × parameter × row: (y, −x), with y an interval's middle
    weight: Floats  # lot × row
    detail: Floats  # lot × row: a point's 1 for failed or 0 for survived; an interval's half-width in y

    def take(self, lots: Indices) -> "Rows":
        if len(self.weight) == 1:
            return self
        return Rows(self.kind, self.design[lots], self.weight[lots], self.detail[lots])

    def z(self, theta: Floats) -> Floats:
        return (theta[:, None, :] @ self.design)[:, 0]

    def scores(self, standard: Standard, theta: Floats) -> tuple[Floats, Floats]:
        """Each row's log-probability, and its gradient (lot × parameter × row). Not for exact failures."""
        z = self.z(theta)
        if self.kind != "interval":
            value, slope, _ = standard.below(z) if self.kind == "left" else standard.point(z, self.detail)
            return value, self.design * slope[:, None]
        value, slope, _, widening, _, _ = _interval(standard, z, theta[:, :1] * self.detail)
        score = self.design * slope[:, None]
        score[:, 0] += widening * self.detail
        return value, score

    def totals(self, standard: Standard, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """The rows' log-likelihood, gradient and Hessian, less the ln a of each exact failure."""
        z, design, weight = self.z(theta), self.design, self.weight
        if self.kind == "interval":
            value, slope, curve, widening, cross, bend = _interval(standard, z, theta[:, :1] * self.detail)
        else:
            value, slope, curve = standard.below(z) if self.kind == "left" else standard.point(z, self.detail)
        gradient = np.vecdot(design, (weight * slope)[:, None])
        hessian = (design * (weight * curve)[:, None]) @ design.mT
        if self.kind == "interval":
            width = weight * self.detail
            mixed = np.vecdot(design, (width * cross)[:, None])
            gradient[:, 0] += np.vecdot(width, widening)
            hessian[:, 0] += mixed
            hessian[:, :, 0] += mixed
            hessian[:, 0, 0] += np.vecdot(width * self.detail, bend)
        return np.vecdot(weight, value), gradient, hessian


def _interval(standard: Standard, middle: Floats, half: Floats) -> tuple[Floats, ...]:
    """ln P of an interval, and its derivatives by middle m and half-width h: m, mm, h, mh, hh.

    In terms of the two ends instead, the second derivatives of a narrow interval cancel to noise.
    """
    lower, upper = middle - half, middle + half
    value = standard.log_between(lower, upper)
    (at_lower, lower_slope, _), (at_upper, upper_slope, _) = standard.density(lower), standard.density(upper)
    low, high = np.exp(at_lower - value), np.exp(at_upper - value)
    slope, widening = high - low, high + low
    low, high = low * lower_slope, high * upper_slope
    terms = (
        value,
        slope,
        high - low - slope * slope,
        widening,
        high + low - slope * widening,
        high - low - widening * widening,
    )
    narrow = half < NARROW
    if narrow.any():
        h = half[narrow]
        density, density_slope, curve = standard.density(middle[narrow])
        limits: list[Floats] = [density + np.log(2 * h), density_slope, curve, 1 / h, 0 * h, -1 / (h * h)]
        for term, limit in zip(terms, limits, strict=True):
            term[narrow] = limit
    return terms


@dataclass(slots=True)
class Likelihood:
    standard: Standard
    blocks: list[Rows]
    exact: Floats  # each lot's number of exact failures

    @property
    def layout(self) -> tuple[object, ...]:
        """Lots of one layout can be stacked."""
        return tuple((rows.kind, rows.design.shape[1:]) for rows in self.blocks)

    @property
    def concave(self) -> bool:
        return all(rows.kind != "entry" for rows in self.blocks)

    @property
    def rows(self) -> int:
        return sum(rows.weight.shape[1] for rows in self.blocks)

    def take(self, lots: Indices) -> "Likelihood":
        if len(self.exact) == 1:
            return self
        return Likelihood(self.standard, [rows.take(lots) for rows in self.blocks], self.exact[lots])

    def __call__(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """The log-likelihood, its gradient and the observed information."""
        value, gradient, hessian = self.blocks[0].totals(self.standard, theta)
        for rows in self.blocks[1:]:
            more = rows.totals(self.standard, theta)
            value, gradient, hessian = value + more[0], gradient + more[1], hessian + more[2]
        a = theta[:, 0]
        pull = self.exact / a
        gradient[:, 0] += pull
        hessian[:, 0, 0] -= pull / a
        return value + self.exact * np.log(a), gradient, -hessian


def blocks_of(kind: Kind, design: Floats, weight: Floats, detail: Floats) -> Iterator[Rows]:
    """One lot's rows, filled up with weightless copies to one of a few lengths so that lots stack.

    The length depends on this lot alone, so its sums round the same way in any company.
    """
    size = len(weight)
    if 0 < size < 1024:
        step = max(8, 1 << max(size.bit_length() - 2, 0))
        rows = np.arange(-(-size // step) * step)
        weight = weight.take(rows, mode="clip")
        weight[size:] = 0
        design, detail = design.take(rows, axis=1, mode="clip"), detail.take(rows, mode="clip")
    for start in range(0, size, ROWS_AT_ONCE):
        part = slice(start, start + ROWS_AT_ONCE)
        yield Rows(kind, np.ascontiguousarray(design[None, :, part]), weight[None, part], detail[None, part])


def stack(lots: Sequence[Likelihood]) -> Likelihood:
    if len(lots) == 1:
        return lots[0]
    blocks = [
        Rows(
            same[0].kind,
            np.concatenate([rows.design for rows in same]),
            np.concatenate([rows.weight for rows in same]),
            np.concatenate([rows.detail for rows in same]),
        )
        for same in zip(*(lot.blocks for lot in lots), strict=True)
    ]
    return Likelihood(lots[0].standard, blocks, np.concatenate([lot.exact for lot in lots]))


def batches(layouts: Sequence[object], rows: Sequence[int]) -> Iterator[list[int]]:
    """Positions of lots that share a layout, few enough at a time to keep memory flat."""
    groups: dict[object, list[int]] = {}
    for position, layout in enumerate(layouts):
        groups.setdefault(layout, []).append(position)
    for group in groups.values():
        size = max(1, 4 * ROWS_AT_ONCE // rows[group[0]])
        for start in range(0, len(group), size):
            yield group[start : start + size]
