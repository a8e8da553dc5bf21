"""The pieces of an integral over frequency: each is the interval between two solves, with a third near its middle.

All of a fan's pieces are worked on together. A piece and a view whose band it reaches make a pair, and a pair is cut
into Gauss panels that follow the lobes of the far field and of the weights.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spgui.model.arrays import Complexes, Flags, Integers, Reals
from spgui.model.constants import LIGHT_SPEED
from spgui.physics.band.fans import Fan, Fields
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
_CUT = math.sqrt(2) - 1
_SHARES = np.array([_CUT, 1 - _CUT])
_INHERITED = 2 / 3 * _SHARES**2  # a smooth field's bend falls as the square of the length; a faster fall is chance
_HIDDEN = (
    2 * 2 * math.pi
)  # a pole holds 2π |residue| of the mean |F|² round the grating; a direction may get twice that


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


@dataclass(frozen=True)
class Pieces(Intervals):
    """Intervals of one fan, with their shares of its T targets. One that is not solved has a bound for error."""

    solved: Flags
    sums: Reals  # (n, W, T), for each weight
    errors: Reals  # (n, W, T)
    bends: Reals  # (n, half, W, T): the part of the errors that comes from the field's bend
    parts: Reals  # (n, polarisation, T) of the first weight's sums
    dwell: Reals  # (n, T): the first weight's integral of |F| |dF/dκ|, which is large in a resonance


def nodes_of(low: Reals, high: Reals) -> Reals:
    """Where intervals are solved, shape (3, n)."""
    return np.array([low, low + _CUT * (high - low), high])


def halves_of(fan: Fan, whole: Intervals) -> tuple[Intervals, Integers]:
    """Those halves of some intervals that any view's band reaches, and the number of each one's parent."""
    nodes = whole.nodes
    starts, ends = nodes[:2].ravel(), nodes[1:].ravel()
    reached = np.flatnonzero(fan.reached(starts, ends).any(axis=1))
    parents = reached % len(whole.low)
    return Intervals(starts[reached], ends[reached], whole.design[parents]), parents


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


def bounded(fan: Fan, integrand: Integrand, intervals: Intervals) -> Pieces:
    """The pieces before they are solved. No direction gets more than from the whole surface radiating in phase."""
    pairs, low, high = Pairs(fan, integrand, intervals, lobes=False), intervals.low, intervals.high
    weighted = np.hstack([panels.by_pair(panels.weights * panels.measure) for panels in pairs.panels()])
    bound = pairs.by_target(weighted * (fan.drive**2).sum() * (4 + 2 * high[pairs.piece] * integrand.extent) ** 2)
    zeros = np.zeros((len(low), 2, *bound.shape[1:]))
    unsolved = np.zeros(len(low), bool)
    return Pieces(low, high, intervals.design, unsolved, zeros[:, 0], bound, zeros, zeros[:, :, 0], zeros[:, 0, 0])


@dataclass(frozen=True)
class Parabolas:
    """The far fields at some panels' nodes from their pieces' three solves, and the intensity through those."""

    fields: Complexes  # (polarisation, 3, S, P)
    place: Reals  # (S, P) from 0 at the piece's first solve to 1 at its last
    intensity: Reals  # (polarisation, S, P)

    @classmethod
    def on(cls, panels: Panels, fields: Fields, nodes: Reals, solves: Integers) -> Self:
        """`nodes` (3, n) are the pieces' κ, and `solves` their numbers among the fields."""
        found = fields.at(solves[:, panels.piece], panels.view, panels.k)
        low, width = nodes[0, panels.piece], (nodes[2] - nodes[0])[panels.piece]
        place = ((panels.k * fields.fan.in_plane - low) / width).astype(np.float32)
        first, middle, last = _squares(found).swapaxes(0, 1)
        intensity = first + place * (last - first) + _arch(place) * _bend(first, middle, last)
        return cls(found, place, np.maximum(intensity, 0))


def _arch(place: Reals) -> Reals:
    """The parabola that is 0 at a piece's ends and 1 at its middle solve."""
    return place * (1 - place) * (1 / (_CUT * (1 - _CUT)))


def _bend(first: Complexes, middle: Complexes, last: Complexes) -> Complexes:
    """How far the middle solve's value is from the straight line."""
    return middle - (1 - _CUT) * first - _CUT * last


def interpolated(fields: Fields, nodes: Reals, k: Reals) -> Complexes:
    """The complex far fields (polarisation, views, n) at n wavenumbers, each in a piece with these nodes (3, n)."""
    fan, count = fields.fan, len(fields.fan.numbers)
    found = fields.at(np.tile(fields.numbers(nodes), count), np.arange(count).repeat(len(k)), np.tile(k, count)[None])
    first, middle, last = found.reshape(len(found), 3, count, -1).swapaxes(0, 1)
    place = (k * fan.in_plane - nodes[0]) / (nodes[2] - nodes[0])
    return first + place * (last - first) + _arch(place) * _bend(first, middle, last)


def integrated(fields: Fields, integrand: Integrand, intervals: Intervals) -> tuple[Pieces, Reals]:
    """The pieces from their solves, with only the bend for error; also the most joules (n, W, T) for unit ∫ |F|² dκ.

    The complex field's bend cannot vanish by accident, as the intensity's can.
    """
    fan, nodes, low, high = fields.fan, intervals.nodes, intervals.low, intervals.high
    pairs, solves = Pairs(fan, integrand, intervals), fields.numbers(nodes, intervals.design)
    sums, heaviest = np.empty((2, len(integrand.weights), len(pairs)))
    bends, parts, dwell = np.empty((2, *sums.shape)), np.zeros((2, len(pairs))), np.empty(len(pairs))
    for panels in pairs.panels():
        parabolas, weighted = Parabolas.on(panels, fields, nodes, solves), panels.weights * panels.measure
        intensity, place = parabolas.intensity.sum(axis=0), parabolas.place
        rises = np.diff(parabolas.fields, axis=1)
        size, bend = np.sqrt(intensity), np.sqrt(_squares(_bend(*parabolas.fields.swapaxes(0, 1))).sum(axis=0))
        doubt = bend * (size + bend) * _arch(place)  # half a line's error; ripples leave the parabola no better
        sums[:, panels.pairs] = panels.by_pair(weighted * intensity)
        in_first_half = doubt * (place < _CUT)
        for half, terms in enumerate((in_first_half, doubt - in_first_half)):
            bends[half, :, panels.pairs] = panels.by_pair(weighted * terms)
        parts[fan.polarisations, panels.pairs] = panels.by_pair(weighted[0] * parabolas.intensity)
        dwell[panels.pairs] = panels.by_pair(weighted[0] * (size * np.sqrt(_squares(rises).sum(axis=0)).sum(axis=0)))
        heaviest[:, panels.pairs] = np.maximum.reduceat(panels.weights.max(axis=1), panels.firsts, axis=1)
    dwell /= (high - low)[pairs.piece]
    heaviest *= (fan.scale * fan.views.passed.max(axis=1) * integrand.frequency_unit / fan.in_plane)[pairs.view]
    heaviest *= pairs.exposure(low)
    sums, bends, parts, dwell, heaviest = map(pairs.by_target, (sums, bends, parts, dwell, heaviest))
    solved = np.ones(len(low), bool)
    return Pieces(low, high, intervals.design, solved, sums, bends.sum(axis=1), bends, parts, dwell), heaviest


def halved(fields: Fields, integrand: Integrand, parents: Pieces) -> Pieces:
    """The halves of solved pieces. Two more things enter their errors.

    The parent's bend guards against an oscillation that the nodes happen to keep step with. The reaction on the
    electron shows a resonance between the nodes, however little of it they see in the far field.
    """
    intervals, parent = halves_of(fields.fan, parents)
    halves, heaviest = integrated(fields, integrand, intervals)
    which = (halves.low > parents.low[parent]).astype(int)
    inherited = _INHERITED[which, None, None] * parents.bends[parent, which]
    far_end = np.where(which, parents.low[parent], parents.high[parent])
    reactions = fields.reaction[fields.numbers(np.vstack([halves.nodes, far_end]), halves.design)]
    residue = abs((_residue_bounds()[:, which] * reactions).sum(axis=0)) * (halves.high - halves.low)
    return replace(halves, errors=np.maximum(halves.errors, inherited) + _HIDDEN * residue[:, None, None] * heaviest)


@functools.cache
def _residue_bounds() -> Reals:
    """Weights (4, half) on a piece's three solves and its parent's far end, for a piece of unit length.

    They take the third divided difference, which for a pole r / (κ − κ₀) is r over the product of the four distances
    from κ₀. Times the greatest such product within the piece, that bounds the residue.
    """
    weights, within = np.empty((4, 2)), np.linspace(0, 1, 200)[:, None]
    for half, far_end in enumerate((1 / _CUT, -_CUT / (1 - _CUT))):
        nodes = np.array([0, _CUT, 1, far_end])
        weights[:, half] = abs(np.prod(within - nodes, axis=1)).max() / (nodes[:, None] - nodes + np.eye(4)).prod(
            axis=1
        )
    return weights


def terms_of(fields: Fields, integrand: Integrand, pieces: Pieces) -> Iterator[tuple[Panels, Reals]]:
    """The panels of solved pieces, with the joules (polarisation, S, P) at their nodes without the weights."""
    nodes = pieces.nodes
    solves = fields.numbers(nodes, pieces.design)
    for panels in Pairs(fields.fan, integrand, pieces).panels():
        yield panels, panels.measure * Parabolas.on(panels, fields, nodes, solves).intensity


def level_change(coarse: Fields, fine: Fields, integrand: Integrand, pieces: Pieces) -> Reals:
    """The relative change (n, T) of pieces' sums if their middle solves are replaced by finer ones; else NaN."""
    pairs = Pairs(coarse.fan, integrand, pieces)
    middles = {each: each.numbers(pieces.nodes[1], pieces.design) for each in (coarse, fine)}
    sums = np.empty((2, len(pairs)))
    for panels in pairs.panels():
        before, after = (
            each.at(middles[each][None, panels.piece], panels.view, panels.k)[:, 0] for each in (coarse, fine)
        )
        # The two may differ in the phase that is left open, but not if they come from one method.
        size = np.sqrt(_squares(after).sum(axis=0))
        change = np.sqrt(
            (_squares(after - before) if coarse.method == fine.method else (abs(after) - abs(before)) ** 2).sum(axis=0)
        )
        sums[:, panels.pairs] = panels.by_pair(panels.measure * np.array([change * (2 * size + change), size**2]))
    changes, totals = pairs.by_target(sums).swapaxes(0, 1)
    return np.divide(changes, totals, out=np.full(totals.shape, np.nan), where=totals > 0)


def left_out(fields: Fields, integrand: Integrand, line: LongLine, pieces: Pieces) -> Reals:
    """The error (T,) of a long grating's first sums that comes from taking only its ends outside the core.

    A leaky wave moves in p between the solves, so each pair looks to both sides as far as it can have moved.
    """
    pairs = Pairs(fields.fan, integrand, pieces, lobes=False)
    (low, high), moved = pairs.harmonics(), (pieces.high - pieces.low)[pairs.piece] / np.pi
    solves = fields.numbers(pieces.nodes, pieces.design)[:, pairs.piece]
    intensity = fields.left_out(solves, pairs.view, low - moved, high + moved).mean(axis=0)
    intensity *= line.near_grazing(pieces.low[pairs.piece], fields.fan.views.chi[pairs.view])
    weighted = np.hstack([panels.by_pair(panels.weights[0] * panels.measure) for panels in pairs.panels()])
    return pairs.by_target(intensity * weighted).sum(axis=0)


def _squares(fields: Complexes) -> Reals:
    return np.asarray(fields.real**2 + fields.imag**2)
