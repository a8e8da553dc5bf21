"""The pieces of an integral over frequency: each is the interval between two solves, with a third near its middle.

All of a fan's pieces are worked on together, at the nodes of their `panels`.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spgui.model.arrays import Complexes, Flags, Integers, Reals
from spgui.physics.band.fans import Fan, Fields
from spgui.physics.band.long_line import LongLine
from spgui.physics.band.panels import CUT, Integrand, Intervals, Pairs, Panels

_SHARES = np.array([CUT, 1 - CUT])
_INHERITED = 2 / 3 * _SHARES**2  # a smooth field's bend falls as the square of the length; a faster fall is chance
_HIDDEN = (
    2 * 2 * math.pi
)  # a pole holds 2π |residue| of the mean |F|² round the grating; a direction may get twice that


@dataclass(frozen=True)
class Pieces(Intervals):
    """Intervals of one fan, with their shares of its T targets. One that is not solved has a bound for error."""

    solved: Flags
    sums: Reals  # (n, W, T), for each weight
    errors: Reals  # (n, W, T)
    bends: Reals  # (n, half, W, T): the part of the errors that comes from the field's bend
    parts: Reals  # (n, polarisation, T) of the first weight's sums
    dwell: Reals  # (n, T): the first weight's integral of |F| |dF/dκ|, which is large in a resonance


def halves_of(fan: Fan, whole: Intervals) -> tuple[Intervals, Integers]:
    """Those halves of some intervals that any view's band reaches, and the number of each one's parent."""
    nodes = whole.nodes
    starts, ends = nodes[:2].ravel(), nodes[1:].ravel()
    reached = np.flatnonzero(fan.reached(starts, ends).any(axis=1))
    parents = reached % len(whole.low)
    return Intervals(starts[reached], ends[reached], whole.design[parents]), parents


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
    return place * (1 - place) * (1 / (CUT * (1 - CUT)))


def _bend(first: Complexes, middle: Complexes, last: Complexes) -> Complexes:
    """How far the middle solve's value is from the straight line."""
    return middle - (1 - CUT) * first - CUT * last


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
        in_first_half = doubt * (place < CUT)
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
    for half, far_end in enumerate((1 / CUT, -CUT / (1 - CUT))):
        nodes = np.array([0, CUT, 1, far_end])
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
