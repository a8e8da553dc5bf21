"""The quadrature within intervals of κ.

An interval and a view whose band it reaches make a pair. A pair is cut into Gauss panels that follow the lobes of the
far field and of the weights.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from spgui.model.arrays import Flags, Integers, Reals
from spgui.model.constants import LIGHT_SPEED
from spgui.physics.band.fans import Fan
from spgui.physics.band.long_line import END_EXTENT, LongLine
from spgui.physics.passband import Passband
from spgui.solvers.cancel import checkpoint
from spgui.solvers.quadrature import gauss

Weight = Callable[[Reals, Reals, Reals], Reals]
"""Of k per period, θ and φ, which broadcast."""

_PANEL_NODES, _PANEL_LOBES = 5, 1.5  # good to 2e-3 of the fastest ripple
_LEAST_AVERAGED = 6.0  # lobes in a panel, for its nodes to stay inside when they move by a quarter of one
_CHUNK = 3000  # panels at a time
# An interval is cut at this share of its length. Were it a half, an echo from the grating's far end could keep step
# with the nodes of many pieces, and go unseen in all of them.
CUT = math.sqrt(2) - 1


@dataclass(frozen=True)
class Integrand:
    """What multiplies dW/dωdΩ. The first weight gives the result; the integral is refined for all of them."""

    weights: Sequence[Weight]
    lobes: Callable[[float, float], float]  # how many the weights have between two k
    extent: float  # of the grating, in periods: it sets the width of the far field's lobes
    frequency_unit: float  # ω for k = 1
    lines: tuple[float, float] = (0, 0)  # a range of k that is known to need many solves
    fineness: float = 1  # of the panels
    width: float = 0  # of the grating, in periods: its edges ripple the weights
    passbands: Sequence[Passband] = ()  # one for each target, if any has a response
    long_line: LongLine | None = None  # if the bands are those of one order of a long grating


@dataclass(frozen=True)
class Intervals:
    """n of them, in κ."""

    low: Reals  # (n,)
    high: Reals
    design: Integers  # whose solves serve each, where a fan has several

    def __getitem__(self, rows: Integers | Flags) -> Self:
        return type(self)(*(array[rows] for array in vars(self).values()))

    def followed_by(self, others: Self) -> Self:
        """Both sets, in turn."""
        return type(self)(*map(np.concatenate, zip(vars(self).values(), vars(others).values(), strict=True)))

    @property
    def nodes(self) -> Reals:
        """Where they are solved, shape (3, n)."""
        return nodes_of(self.low, self.high)


def nodes_of(low: Reals, high: Reals) -> Reals:
    """Where intervals are solved, shape (3, n)."""
    return np.array([low, low + CUT * (high - low), high])


@dataclass(frozen=True)
class Panels:
    """P panels of S nodes, which belong to some whole pairs."""

    pairs: slice
    firsts: Integers  # the first panel of each of those
    piece: Integers  # (P,)
    view: Integers
    k: Reals  # (S, P)
    measure: Reals  # (S, P) from |F|² to joules
    weights: Reals  # (W, S, P)

    def by_pair(self, terms: Reals) -> Reals:
        """The sums (…, pairs) of terms (…, S, P)."""
        return np.add.reduceat(terms.sum(axis=-2), self.firsts, axis=-1)


@dataclass(frozen=True)
class _Runs:
    """Ranges of k, in the order of their pairs, which are each cut into `count` equal panels."""

    pair: Integers
    start: Reals
    span: Reals
    count: Integers
    share: Reals  # with which each counts


class Pairs:
    """Those of some intervals. Without `lobes`, the panels follow only the weights."""

    def __init__(self, fan: Fan, integrand: Integrand, intervals: Intervals, *, lobes: bool = True) -> None:
        low, high = intervals.low, intervals.high
        self._fan, self._integrand, self._pieces = fan, integrand, len(low)
        self.piece, self.view = np.nonzero(fan.counting(low, high, intervals.design))
        k_low, k_high = low / fan.in_plane, high / fan.in_plane
        self._start = np.maximum(fan.views.k_low[self.view], k_low[self.piece])
        self._span = np.minimum(fan.views.k_high[self.view], k_high[self.piece]) - self._start
        in_piece = np.array([integrand.lobes(*ends) for ends in zip(k_low.tolist(), k_high.tolist(), strict=True)])
        of_weights = (in_piece / (k_high - k_low))[self.piece] * self._span + self._lobes_of_passbands(k_low, k_high)
        of_width = lobes * integrand.width * abs(fan.y) / (4 * np.pi) * self._span
        of_length = lobes * integrand.extent * fan.lag[self.view] / (2 * np.pi) * self._span
        if lobes and integrand.long_line:
            self._runs = self._sparing_runs(integrand.long_line, of_weights, of_width, of_length)
        else:
            count = self._panels_for(of_weights + np.maximum(of_length, of_width))
            self._runs = _Runs(np.arange(len(self)), self._start, self._span, count, np.ones(len(self)))

    def _panels_for(self, lobes: Reals) -> Integers:
        return 1 + (lobes * self._integrand.fineness / _PANEL_LOBES).astype(int)

    def harmonics(self) -> tuple[Reals, Reals]:
        """The p at which each pair starts and stops."""
        rate = self._fan.lag[self.view] / (2 * np.pi)
        return self._start * rate, (self._start + self._span) * rate

    def _sparing_runs(self, line: LongLine, of_weights: Reals, of_width: Reals, of_length: Reals) -> _Runs:
        """From each pair's lobes. Far from the line, two runs half a lobe apart stand for those of the length."""
        low, high = self.harmonics()
        pair, starts, stops, away = line.segments(low, high)
        part, to_k = (stops - starts) / np.maximum(high - low, 1e-300)[pair], 2 * np.pi / self._fan.lag[self.view[pair]]
        few = self._panels_for((of_weights + np.maximum(of_length * END_EXTENT / line.extent, of_width))[pair] * part)
        many = self._panels_for((of_weights + np.maximum(of_length, of_width))[pair] * part)
        averaged = away & (of_length[pair] * part >= _LEAST_AVERAGED * few)
        segment = np.repeat(np.arange(len(pair)), 1 + averaged)
        is_second = np.diff(segment, prepend=-1) == 0
        shifted = starts[segment] + averaged[segment] * (is_second - 0.5) / (2 * line.extent)
        span, count, share = (stops - starts) * to_k, np.where(averaged, few, many), 1 / (1 + averaged)
        return _Runs(pair[segment], shifted * to_k[segment], span[segment], count[segment], share[segment])

    def exposure(self, low: Reals) -> Reals | float:
        """The share of a resonance that each pair can get, for pieces that start at the κ `low`."""
        if not (line := self._integrand.long_line):
            return 1
        return line.exposure(*self.harmonics(), low[self.piece], self._fan.formation / low[self.piece])

    def _lobes_of_passbands(self, k_low: Reals, k_high: Reals) -> Reals | float:
        if not (passbands := self._integrand.passbands):
            return 0
        ranges = (np.column_stack([k_low, k_high]) * self._integrand.frequency_unit / LIGHT_SPEED).tolist()
        lobes = np.array([[passbands[target].lobes(*each) for each in ranges] for target in self._fan.targets.tolist()])
        return lobes[self._fan.own_target[self.view], self.piece]

    def _pass(self, view: Integers, starts: Reals, width: Reals, k: Reals, measure: Reals) -> None:
        """Weight each node by the response over its share of the panel, and move it to where that lies."""
        borders = starts + np.outer(np.append(0, np.cumsum(gauss(_PANEL_NODES)[1])), width)
        borders *= self._integrand.frequency_unit / LIGHT_SPEED
        for target in np.unique(self._fan.views.target[view]).tolist():
            own = np.flatnonzero(self._fan.views.target[view] == target)
            share, move = self._integrand.passbands[target].cells(borders[:-1, own], borders[1:, own])
            measure[:, own] *= share
            k[:, own] = (k[:, own] * move).clip(starts[own], (starts + width)[own])

    def __len__(self) -> int:
        return len(self.piece)

    def panels(self) -> Iterator[Panels]:
        """A few thousand at a time, so that their arrays stay small."""
        fan, runs, (t, steps) = self._fan, self._runs, gauss(_PANEL_NODES)
        first_runs = np.searchsorted(runs.pair, np.arange(len(self) + 1))
        first_panels = np.append(0, np.cumsum(runs.count))  # of each run
        cuts = np.flatnonzero(np.diff(first_panels[first_runs[:-1]] // _CHUNK, prepend=-1)).tolist()
        for pairs in map(slice, cuts, [*cuts[1:], len(self)]):
            checkpoint()
            own = np.arange(first_runs[pairs.start], first_runs[pairs.stop])
            run, before = np.repeat(own, runs.count[own]), first_panels[own[0]]
            firsts, pair = first_panels[first_runs[pairs]] - before, runs.pair[run]
            view, width = self.view[pair], runs.span[run] / runs.count[run]
            starts = runs.start[run] + width * (before + np.arange(len(run)) - first_panels[run])
            k = starts + np.outer(t, width)
            measure = np.outer(steps, fan.scale[view] * width * runs.share[run] * self._integrand.frequency_unit)
            if self._integrand.passbands:
                self._pass(view, starts, width, k, measure)
            weights = np.array([weight(k, fan.theta[view], fan.phi[view]) for weight in self._integrand.weights])
            yield Panels(pairs, firsts, self.piece[pair], view, k, measure, weights)

    def by_target(self, values: Reals) -> Reals:
        """From (…, pairs) to (pieces, …, targets). The errors of one piece's views add up in full."""
        targets = len(self._fan.targets)
        slots = self.piece * targets + self._fan.own_target[self.view]
        sums = [np.bincount(slots, row, self._pieces * targets) for row in values.reshape(-1, len(self))]
        return np.moveaxis(np.reshape(sums, (*values.shape[:-1], self._pieces, targets)), -2, 0)
