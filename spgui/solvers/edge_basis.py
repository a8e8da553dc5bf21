"""Functions across the mouth of a slot that carry the field's singularity at its right-angled edges.

With s from −1 to 1 across the mouth and ν = 1/6, the H problem expands ∂u/∂z in (1 − s²)^(ν − 1/2) C_j^ν(s), and the
E problem expands u in (1 − s²)^(ν + 1/2) C_j^(ν+1)(s). They are scaled so that their transforms ∫ · exp(−iws) ds are

    b_j(w) = J_(j+ν)(w) / w^ν    and    b_(j+1)(w) / w,

which are real and have the parity of j.
"""

import numpy as np
from scipy import special

from spgui.model.arrays import Complexes, Reals
from spgui.solvers.problem import H

NU = 1 / 6
_ASYMPTOTIC_FROM = 20.0


def transforms(w: Reals, count: int) -> Reals:
    """b_j(w) for j < count and any real w, shape (count, *w.shape)."""
    size = abs(w).ravel()
    small = size < max(count, _ASYMPTOTIC_FROM)
    values = np.empty((count, size.size))
    if small.any():
        values[:, small] = _by_ratios(size[small], count)
    if not small.all():
        large = size[~small]
        first, second = (np.exp(1j * large) * envelope for envelope in _first_envelopes(large))
        values[:, ~small] = _upward(first.real, second.real, large, count)
    values[1::2] *= np.sign(w).ravel()
    return values.reshape(count, *w.shape)


def envelopes(w: Reals, count: int) -> Complexes:
    """exp(−iw) H⁽¹⁾_(j+ν)(w) / w^ν, shape (count, len(w)), for w ≥ 20. It varies slowly once w exceeds j."""
    return _upward(*_first_envelopes(w), w, count)


def for_polarisation(values: Reals, polarisation: int, count: int) -> Reals:
    """The transforms of one polarisation's first `count` functions, from b_j for j < count + 2."""
    if polarisation == H:
        return values[:count]
    # Bessel's recurrence gives b_(j+1)/w without dividing by w, which may be zero.
    orders = np.arange(1, count + 1).reshape(-1, *[1] * (values.ndim - 1)) + NU
    return (values[:count] + values[2 : count + 2]) / (2 * orders)


def derivatives(values: Reals) -> Reals:
    """db_j/dw = (j b_(j−1) − (j + 2ν) b_(j+1)) / 2(j + ν), for one function fewer than `values` (count, ·) has."""
    j = np.arange(len(values) - 1)[:, None]
    return (j * np.roll(values, 1, axis=0)[:-1] - (j + 2 * NU) * values[1:]) / (2 * (j + NU))


def stretched(of_e: Reals, values: Reals, w: Reals, stretch: Complexes) -> Complexes:
    """The transforms `of_e` (count, P, N) at w (1 + `stretch`), from those and the b_j at w. The stretch is (P, 1).

    Bessel's equation gives Taylor's series to the second order, and the sine and cosine keep it right at large w.
    """
    orders, power = np.arange(1, len(of_e) + 1)[:, None, None] + NU, 1 + NU
    of_slope = 1 - stretch * (power + 0.5)
    own = 1 - stretch * of_slope * (orders + power) + stretch**2 * (orders**2 - power**2) / 2
    angle = stretch * w
    found = own * np.cos(angle)
    found *= of_e
    found += stretch * of_slope * np.sinc(angle / np.pi) * values[: len(of_e)]
    return found


def stretch_slopes(of_e: Reals, w: Reals) -> Reals:
    """w φ_j′ = b_(j−1) − (j + 1 + 2ν) φ_j, from φ_j = b_j / w. Both are (count, len(w)), and row 0 is void."""
    below = w * np.roll(of_e, 1, axis=0)
    below[:2] = 0 * w, 2 * (1 + NU) * of_e[1] - w * of_e[2]
    return below - (np.arange(len(of_e))[:, None] + 1 + 2 * NU) * of_e


def _by_ratios(w: Reals, count: int) -> Reals:
    """Miller's downward recurrence on J_j / J_(j−1), normalised by Neumann's series for (w/2)^ν."""
    reach = max(count, float(w.max()))
    top = 2 * int((reach + 7 * reach ** (1 / 3) + 6) / 2)
    half = np.arange(top // 2 + 1)
    neumann = (NU + 2 * half) * np.exp(special.gammaln(NU + half) - special.gammaln(half + 1))
    values = np.empty((count, w.size))
    ratio, series = np.zeros_like(w), np.zeros_like(w)
    for order in range(top, 0, -1):
        if order % 2 == 0:
            series += neumann[order // 2]
        ratio = w / (2 * (order + NU) - w * ratio)
        series *= ratio
        if order < count:
            values[order] = ratio
    values[0] = 2**-NU / (series + neumann[0])
    for order in range(1, count):
        values[order] *= values[order - 1]
    return values


def _first_envelopes(w: Reals) -> tuple[Complexes, Complexes]:
    """The envelopes of j = 0 and 1, from Hankel's asymptotic series."""
    steps, inverse = np.arange(1, 18), -1 / (w * w)
    scale = np.sqrt(2 / np.pi) * w ** (-NU - 0.5)
    pair = []
    for order in (NU, NU + 1):
        terms = np.concatenate([[1.0], np.cumprod((4 * order**2 - (2 * steps - 1) ** 2) / (8 * steps))])
        series = np.polyval(terms[-2::-2], inverse) + 1j * (np.polyval(terms[::-2], inverse) / w)
        pair.append(series * (scale * np.exp(-0.5j * np.pi * (order + 0.5))))
    return pair[0], pair[1]


def _upward(first: Complexes, second: Complexes, w: Reals, count: int) -> Complexes:
    values = np.empty((count, w.size), first.dtype)
    values[0], values[1] = first, second
    inverse = 2 / w
    for order in range(1, count - 1):
        values[order + 1] = (order + NU) * inverse * values[order] - values[order - 1]
    return values
