"""The two infinite series of the modal method, Σ f(w) b_j(w) b_l(w), as short weighted sums.

One series runs over the diffracted orders and one over the modes of the slot. Both converge like w^(−4/3), far too
slowly to truncate. A smooth taper splits each in two. Below it the terms are summed. Above it the summand varies
slowly between terms, so by Poisson's formula the sum equals an integral, which Gauss's rule takes to infinity. The
nodes depend on neither the wave nor the depth, so they are built once. Each step is good to about 1e-10.
"""

import functools
import math

import numpy as np
from scipy import special

from spgui.model.arrays import Complexes, Reals
from spgui.solvers import edge_basis
from spgui.solvers.problem import E
from spgui.solvers.quadrature import gauss, gauss_panels

TAPER_PHASE = 72.0  # a taper hides an oscillation that turns through this many radians across it
_TAPER_STEEPNESS = 4.2
_ENVELOPE_SPAN = TAPER_PHASE / 1.5  # beyond 1.5 j, the product of two transforms turns by 1.5 to 2 radians per unit w
LONG_SPAN = 256.0
_LARGEST_TABLE = 200_000


def taper(w: Reals, start: float, span: float) -> Reals:
    """A smooth step from exactly 1 at `start` to 0 at `start + span`."""
    step = special.erf(_TAPER_STEEPNESS * np.clip(1 - 2 * (w - start) / span, -1, 1))
    return (1 + step / special.erf(_TAPER_STEEPNESS)) / 2


def taper_ratio(moved: Complexes, w: Reals, start: float, span: float) -> Complexes:
    """1 − `taper` at points (P, nodes) a little off the nodes w, over its value on them."""
    ratio, near = np.ones_like(moved), w < start + 1.2 * span
    here, there = (_TAPER_STEEPNESS * (1 - 2 * (each - start) / span) for each in (w[near], moved[:, near]))
    ratio[:, near] = special.erfc(there) / special.erfc(here)
    return ratio


class Series:
    """Σ_i f_i weight_i v_j(w_i) v_l(w_i) over fixed nodes `w`, for the functions j, l of one parity."""

    def __init__(self, w: Reals, weights: Reals, vectors: Reals) -> None:
        self.w = w
        self.vectors = vectors * np.sqrt(weights)  # (functions, nodes)
        small = len(vectors) ** 2 * len(w) <= _LARGEST_TABLE
        self._table = (self.vectors[:, None] * self.vectors).reshape(-1, len(w)).T if small else None

    def __call__(self, values: Reals) -> Reals:
        """The matrices (P, functions, functions) for values f of shape (P, nodes)."""
        count = len(self.vectors)
        if self._table is not None:
            return (values @ self._table).reshape(-1, count, count)
        return np.stack([(self.vectors * row) @ self.vectors.T for row in values])


@functools.lru_cache(maxsize=24)
def order_tail(count: int, polarisation: int, start: float, span: float) -> tuple[Series, Series]:
    """∫ (1 − taper) f v_j v_l dw over w > 0, for even and for odd j."""
    if start >= smooth_beyond(count) and span >= LONG_SPAN:
        # So gentle a taper removes the oscillating half of J J by itself, and few nodes follow the rest.
        octaves = np.geomspace(start, start + span, 2 + int(math.log2(1 + span / start)))
        near, near_weights = gauss_panels(np.union1d(octaves, np.linspace(start, start + span, 7)), 14)
        far, far_weights = _to_infinity(start + span, count)
        w = np.tile(np.concatenate([near, far]), 2)
        weights = np.tile(np.concatenate([near_weights * (1 - taper(near, start, span)), far_weights]), 2) / 2
        smooth = edge_basis.envelopes(w[: len(w) // 2], count + 2)
        return _by_parity(np.hstack([smooth.real, smooth.imag]), w, weights, polarisation, count)
    smooth_from = max(start + span, smooth_beyond(count))
    edges = list(np.linspace(start, start + span, max(3, math.ceil(span / 8)) + 1))
    while edges[-1] < smooth_from:
        edges.append(min(edges[-1] + 8, 2 * edges[-1], smooth_from))
    near, near_weights = gauss_panels(edges, 14)
    far, far_weights = _to_infinity(smooth_from, count)
    # J J is half of (J J + Y Y), which is smooth, plus an oscillation that a second taper removes.
    kept = taper(far, smooth_from, _ENVELOPE_SPAN)
    waves = edge_basis.envelopes(far, count + 2) * np.exp(1j * far)
    w = np.concatenate([near, far, far])
    weights = np.concatenate(
        [near_weights * (1 - taper(near, start, span)), far_weights * (1 + kept) / 2, far_weights * (1 - kept) / 2]
    )
    values = np.hstack([edge_basis.transforms(near, count + 2), waves.real, waves.imag])
    return _by_parity(values, w, weights, polarisation, count)


@functools.lru_cache(maxsize=24)
def mode_sum(count: int, polarisation: int) -> tuple[Series, Series]:
    """Σ ε_m f v_j v_l over the slot's modes w = mπ/2, for even and for odd j, with ε₀ = 1 and ε_m = 2.

    The modes themselves come first among the nodes. f must be smooth beyond w = 1.5 count.
    """
    pair = []
    for parity in (0, 1):
        # Cosine modes of H meet functions of their own parity; the sine modes of E start at m = 1.
        w, weights, values = mode_nodes(count, parity + (polarisation == E), count + 2, signed=False)
        pair.append(Series(w, weights, _vectors(values, w, polarisation, count)[parity::2]))
    return pair[0], pair[1]


def mode_nodes(count: int, first: int, functions: int, *, signed: bool = True) -> tuple[Reals, Reals, Reals]:
    """The nodes w and weights that sum over every second mode from m = `first`, and b_j there, (functions, nodes).

    If `signed`, each b_j is multiplied by the mode's sign at the wall, which makes it smooth from one mode to the next.
    """
    start = smooth_beyond(count)
    near = np.pi / 2 * np.arange(first, 2 * (start + _ENVELOPE_SPAN) / np.pi, 2)
    far, far_weights = _to_infinity(start, count)
    near_weights = np.where(near > 0, 2, 1) * taper(near, start, _ENVELOPE_SPAN)
    far_weights = 2 / np.pi * far_weights * (1 - taper(far, start, _ENVELOPE_SPAN))
    # At the modes exp(iw) = ±i^first, so the envelope alone carries the transform smoothly between them.
    signs = (-1) ** np.arange(len(near)) if signed else 1
    smooth = (1j**first * edge_basis.envelopes(far, functions)).real
    values = np.hstack([signs * edge_basis.transforms(near, functions), smooth])
    return np.concatenate([near, far]), np.concatenate([near_weights, far_weights]), values


def smooth_beyond(count: int) -> float:
    """The w from which the envelopes of `count` functions vary slowly."""
    return max(1.5 * count, 20.0)


def _by_parity(values: Reals, w: Reals, weights: Reals, polarisation: int, count: int) -> tuple[Series, Series]:
    vectors = _vectors(values, w, polarisation, count)
    return Series(w, weights, vectors[0::2]), Series(w, weights, vectors[1::2])


def _vectors(values: Reals, w: Reals, polarisation: int, count: int) -> Reals:
    return values[1 : count + 1] / w if polarisation == E else values[:count]


def _to_infinity(start: float, count: int) -> tuple[Reals, Reals]:
    """A rule from `start` on: panels across one taper, then w ∝ t⁻³, which makes the summand a series in t."""
    end = start + _ENVELOPE_SPAN
    near, near_weights = gauss_panels(np.linspace(start, end, 5), 18)
    t, weights = gauss(24 + count // 2)
    return np.concatenate([near, end / t**3]), np.concatenate([near_weights, 3 * end * weights / t**4])
