"""An endless good conductor: which solver applies Leontovich's condition, and how wrong that condition may be.

The condition's error is a `doubt`, the share by which the impedance may be off, times the `effect` that the impedance
has on the intensity where its parts do not cancel. `tests/benchmarks/impedance.py` holds the product against the
rigorous method.
"""

import math
from collections.abc import Callable

import numpy as np

from spgui.model.arrays import Complexes, Reals
from spgui.model.gratings import PeriodicGrating
from spgui.model.outline import Outline
from spgui.solvers import modal_coupled, modal_impedance, point_matching
from spgui.solvers.boundary import impedance
from spgui.solvers.boundary.mesh import turns
from spgui.solvers.metal_skin import Permittivity, corner_deficit, edge_exponent, inner_wavenumber, skin_depth
from spgui.solvers.problem import ABOVE, ABSORBED, E, Scattered, TooLarge, Waves, intensity

_CONDITION_SHARE = 0.4  # of the tolerance, at most; the rest is for the solver
_LEAST_SHARE = 0.05  # if the boundary condition leaves the solver less, a second try is not worth it
_SECOND_ORDER = 2.0  # a flat surface has ¼ to ½; the rest is the margin for corners
_AT_CORNERS = 0.12  # of the skin over the shortest length, where E_y meets corners
_EDGE_ALONE, _EDGE_COUPLED = 0.001, 0.012  # of that ratio to the power `edge_exponent`


def smallest_detail(grating: PeriodicGrating) -> float:
    """The least of its widths and its depth, in periods."""
    return max(min(grating.smallest_feature()[0], grating.total_depth) / grating.period, 1e-9)


def solve(
    grating: PeriodicGrating,
    permittivity: Permittivity,
    waves: Waves,
    tolerance: float,
    solve_perfect: Callable[[Waves, float], Scattered],
) -> Scattered:
    """The solution, whose error includes that of the boundary condition."""
    result, epsilon = Scattered.empty(waves), permittivity(waves.k)
    if not len(waves):
        return result
    if (slot := grating.slot()) and (rows := np.flatnonzero(modal_coupled.applies(slot, waves, epsilon))).size:
        result.keep_better(rows, modal_coupled.solve(slot, epsilon[rows], waves[rows], tolerance))
    if (rows := np.flatnonzero(result.error.max(axis=1) > tolerance)).size:
        try:
            result.keep_better(rows, _under_condition(grating, permittivity, waves[rows], tolerance, solve_perfect))
        except TooLarge:
            if not np.isfinite(result.error).all():
                raise
    return result


def _under_condition(
    grating: PeriodicGrating,
    permittivity: Permittivity,
    waves: Waves,
    tolerance: float,
    solve_perfect: Callable[[Waves, float], Scattered],
) -> Scattered:
    """With Leontovich's condition as it stands, whose error is bounded here."""
    epsilon = permittivity(waves.k)
    doubt = _corrected_doubt(grating.unit_outline(), smallest_detail(grating), waves, epsilon)
    # The effect is seldom below |Z|, so refining further than that would gain nothing.
    attainable = min(float((doubt * abs(epsilon) ** -0.5).min(initial=math.inf)) / 4, 1e-3)
    reserved = min(_CONDITION_SHARE * tolerance, float(doubt.max()))  # the effect is seldom above one
    result = _with_impedance(grating, permittivity, waves, max(tolerance - reserved, attainable))
    effect = _largest_effect(result, waves, epsilon)
    # That bound is generous. Where it is what misses the tolerance, a perfect conductor shows the true effect.
    missed = (result.error + doubt[:, None] * effect).max(axis=1) > tolerance
    if (rows := np.flatnonzero(missed)).size:
        perfect = solve_perfect(waves[rows], min(max(0.2 * tolerance / doubt[rows].max(), tolerance), 1e-2))
        change = result[rows].change_from(perfect, waves.weights[rows])
        typical = _typical_effect(result[rows], waves[rows], epsilon[rows])
        effect[rows] = np.minimum(effect[rows], np.maximum(change, typical[:, None]) + np.minimum(perfect.error, 1))
    of_condition = doubt[:, None] * effect
    # A tighter solve is far cheaper than the rigorous method, wherever that will do.
    room = (tolerance - of_condition).min(axis=1)
    if (rows := np.flatnonzero((result.error.max(axis=1) > room) & (room > _LEAST_SHARE * tolerance))).size:
        result.keep_better(rows, _with_impedance(grating, permittivity, waves[rows], room[rows].min()))
    result.error[:] += of_condition
    result.sink_error[:] += doubt
    return result


def _with_impedance(grating: PeriodicGrating, permittivity: Permittivity, waves: Waves, tolerance: float) -> Scattered:
    """By the counterpart of the perfect conductor's own method if it has one, or else by the integral method."""
    result, outline, epsilon = Scattered.empty(waves), grating.unit_outline(), permittivity(waves.k)
    if slot := grating.slot():
        if (rows := np.flatnonzero(modal_impedance.applies(slot, waves, epsilon))).size:
            result.keep_better(rows, modal_impedance.solve(slot, epsilon[rows], waves[rows], tolerance))
    elif point_matching.converges(outline):
        result = point_matching.solve(outline, waves, tolerance, epsilon)
    unsolved = ~np.isfinite(result.error).all(axis=1)
    if (rows := np.flatnonzero(result.error.max(axis=1) > tolerance)).size:
        try:
            result.keep_better(rows, impedance.solve(outline, permittivity, waves[rows], tolerance))
        except TooLarge:
            if unsolved.any():
                raise
    return result


def impedance_doubt(outline: Outline, feature: float, waves: Waves, epsilon: Complexes) -> Reals:
    """A bound on the error of Leontovich's plain condition, relative to the whole effect of the material.

    It assumes a large ε, and a skin that is thin against curvature and against the smallest `feature`. Where E_y is
    present the current is singular at edges, and a share δ^(1/3) of the loss lies within a skin depth δ of them. The
    factors are empirical.
    """
    skin = 1 / np.maximum(inner_wavenumber(waves, epsilon).imag, 1e-9)
    edges = (waves.drive[:, E] != 0) & (min(turns(outline)) < -0.1)
    on_faces = 2.5 * abs(epsilon) ** -0.5 + skin * (2.5 * _curvature(outline) + 1 / feature)
    return on_faces + 0.25 * edges * np.cbrt(skin / feature)


def _corrected_doubt(outline: Outline, feature: float, waves: Waves, epsilon: Complexes) -> Reals:
    """The same once curvature and corners are corrected for, as all our solvers do.

    What is left is of second order in the skin depth over the shortest length on which the field or the shape changes.
    That holds for H_y anywhere, and for E_y if there are no corners. Corners leave E_y an error of first order, and
    a few thousandths of the edges' own term. The mesh barely resolves the skin there, which counts more as k_y couples
    it to H_y.
    """
    smooth = all(piece.cosine for piece in outline)
    rate = np.hypot(np.hypot(waves.alpha, waves.across), _curvature(outline) if smooth else 1 / feature)
    # The skins overlap further into an edge that is sharper than a right angle.
    sharpness = max(1.0, corner_deficit(min(turns(outline))) / corner_deficit(-math.pi / 2))
    # 1/Re(1/δ) is the length over which the field dies. A poor conductor's outgrows |δ|.
    skin = 1 / np.maximum((1 / skin_depth(waves.k, epsilon)).real, 1e-9)
    second_order = _SECOND_ORDER * (skin * rate * sharpness) ** 2
    corrected = smooth | ((waves.across == 0) & (waves.drive[:, E] == 0))
    unresolved = _EDGE_ALONE + _EDGE_COUPLED * (waves.across / waves.k) ** 2
    at_corners = (
        unresolved * (skin * rate) ** edge_exponent(min(turns(outline))) + _AT_CORNERS * skin * rate * sharpness
    )
    return second_order + np.where(corrected, 0, at_corners)


def _curvature(outline: Outline) -> float:
    """The largest on any piece."""
    return max(piece.cosine * abs(piece.step.imag) / 2 * (math.pi / (piece.step.real or 1)) ** 2 for piece in outline)


def _largest_effect(result: Scattered, waves: Waves, epsilon: Complexes) -> Reals:
    """A bound on the relative change of intensity that the impedance can make, shape (P, side).

    By reciprocity an amplitude changes by ∮ Z H · H̃ ds over 2γ, where H̃ is the current of a wave that comes in along
    that order. The loss gives ∮ |H|², and H̃ cannot lose more than the power γ that it brings. That holds on any
    resonance, but not for an evanescent order or a lossless metal.
    """
    impedance, squared = epsilon**-0.5, waves.normal_squared(waves.orders)
    least = np.maximum(waves.k * impedance.real / 4, 1e-100)[:, None]  # nearer to grazing, H̃ vanishes with γ
    bounded = (impedance.real > 0) & ((squared > -(least**2)) | (waves.weights == 0)).all(axis=1)
    reach = (waves.weights / np.sqrt(np.maximum(squared, least**2))).sum(axis=1)
    bound = abs(impedance) / np.where(bounded, impedance.real, 1) * np.sqrt(abs(result.sinks[:, ABSORBED]) * reach)
    size = np.sqrt(intensity(result.amplitudes, waves.weights))
    effect = np.divide(bound[:, None], size, out=np.zeros_like(size), where=size > 0)
    return np.where(bounded[:, None], effect, np.inf)


def _typical_effect(result: Scattered, waves: Waves, epsilon: Complexes) -> Reals:
    """The relative change of the reflected intensity if H̃ is of order one, shape (P,).

    At some angles the true change cancels, while the error of Leontovich's condition does not.
    """
    impedance, reflected = epsilon**-0.5, intensity(result.amplitudes, waves.weights)[:, ABOVE]
    loss, scale = result.sinks[:, ABSORBED] * waves.weights.sum(axis=1), impedance.real * waves.k * reflected
    return abs(impedance) * np.sqrt(np.divide(loss, scale, out=np.zeros(len(waves)), where=scale > 0))
