"""Haeberlé's improved point-matching method, his (3.6) to (3.13), for shallow smooth profiles. The period is 1.

The Rayleigh series is carried down to the surface, and its coefficients minimise the integral of the squared
boundary residual. We keep the exact arc length where the paper's results take ds ≈ dx, and allow a good conductor.

Shapes are written with P waves, M orders and N points.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spgui.model.arrays import Complexes, Reals
from spgui.model.outline import Outline
from spgui.solvers.cancel import checkpoint
from spgui.solvers.metal_skin import cosine_curvature, skin_depth
from spgui.solvers.problem import ABOVE, ABSORBED, E, H, Scattered, Waves, known_wave, solve_stack
from spgui.solvers.quadrature import gauss

ERROR_FLOOR = 1e-10
_RAYLEIGH_DEPTH = 0.448 / math.pi  # in periods: on a shallower sinusoid the Rayleigh series converges at the surface
_LEVELS = 9
_CHUNK_ELEMENTS = 40_000


def converges(outline: Outline) -> bool:
    """Whether the surface is a sinusoid on which the Rayleigh series holds."""
    return all(piece.cosine and abs(piece.step.imag) < _RAYLEIGH_DEPTH for piece in outline)


def solve(outline: Outline, waves: Waves, tolerance: float, epsilon: Complexes | None = None) -> Scattered:
    """Add orders until the amplitudes settle. They settle slowly or not at all on a deep or cornered profile.

    With `epsilon` (P,) the surface obeys Leontovich's condition, whose own error is not included.
    """
    result, depth = Scattered.empty(waves), -min(piece.end.imag for piece in outline)
    needed = abs(waves.alpha) * (1 + 1.5 * depth) / (2 * np.pi) + 2.5 - math.log10(tolerance) / 2
    first = np.ceil(1.2 ** np.ceil(np.log(needed) / math.log(1.2))).astype(int)
    for half in np.unique(first).tolist():
        rows = np.flatnonzero(first == half)
        for _ in range(_LEVELS):
            step = 2 + half // 8
            half += step
            surface = _Surface.of(outline, half)
            for part in np.array_split(rows, 1 + min(len(rows) - 1, len(rows) * 12 * half**2 // _CHUNK_ELEMENTS)):
                checkpoint()
                material = None if epsilon is None else epsilon[part]
                result.keep_better(part, _solve_at(surface, depth, waves[part], material, half, step))
            rows = rows[result.error[rows].max(axis=1) > tolerance]
            if not rows.size:
                break
    return result


class _Surface(NamedTuple):
    """The points at which the boundary condition is matched. Each array is (N,)."""

    points: Complexes
    normals: Complexes  # of unit length
    arcs: Reals  # the length that each point stands for
    curvature: Reals  # positive on a crest

    @classmethod
    def of(cls, outline: Outline, half: int) -> "_Surface":
        """Enough points for 2·half + 1 orders."""
        total, parts = sum(abs(piece.step) for piece in outline), []
        for piece in outline:
            count = math.ceil(half * (2.8 if piece.cosine else 7) * abs(piece.step) / total) + 2
            # Cosine pieces join into a smooth periodic curve, on which the midpoint rule is the best.
            midpoints = (np.arange(count) + 0.5) / count, np.full(count, 1 / count)
            t, weights = midpoints if piece.cosine else gauss(count)
            velocity = piece.velocity(t)
            curvature = cosine_curvature(piece.step, t) if piece.cosine else 0 * t
            parts.append((piece.at(t), 1j * velocity / abs(velocity), abs(velocity) * weights, curvature))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class _Series:
    """The Rayleigh series and the known wave on the surface, both without the lowest order's factor exp(iα_m x)."""

    def __init__(self, surface: _Surface, depth: float, waves: Waves, half: int) -> None:
        self._surface, self._depth, self._waves = surface, depth, waves
        outward = np.argsort(abs(np.arange(-half, half + 1)), kind="stable")  # so that fewer orders are a leading block
        self._numbers = waves.central_orders(half)[:, outward]
        self._along = waves.alpha[:, None] + 2 * np.pi * self._numbers
        self._normal = np.sqrt(waves.normal_squared(self._numbers) + 0j)
        heights, level = np.unique((surface.points.imag + depth).round(14), return_inverse=True)
        self._orders = np.exp(1j * self._normal[:, :, None] * heights)[:, :, level]
        self._orders *= np.exp(2j * np.pi * np.outer(outward - half, surface.points.real))
        self._carrier = np.exp(-1j * self._along[:, :1] * surface.points.real)

    def value(self, weight: Complexes) -> tuple[Complexes, Complexes]:
        """Each order (P, M, N) and the known wave (P, N), times a weight (N,) or (P, 1, N)."""
        known = known_wave(self._waves, self._depth, self._surface.points, self._surface.normals)[0]
        return self._orders * weight, ((known * self._carrier)[:, None] * weight)[:, 0]

    def slope(self, vectors: Complexes) -> tuple[Complexes, Complexes]:
        """The same of their derivatives along the vectors x + iz, shape (N,)."""
        known = known_wave(self._waves, self._depth, self._surface.points, vectors)[1]
        rates = self._along[:, :, None] * (1j * vectors.real) + self._normal[:, :, None] * (1j * vectors.imag)
        return self._orders * rates, known * self._carrier

    def amplitudes(self, coefficients: Complexes, drive: Complexes) -> Complexes:
        """The wanted orders (P, O), from the first orders' coefficients (P, ·) and the known wave's drive (P,)."""
        waves, size = self._waves, coefficients.shape[1]
        wanted = waves.orders[:, :, None] == self._numbers[:, None, :size]
        at_top = coefficients * np.exp(1j * self._normal[:, :size] * self._depth)
        mirror_image = (waves.orders == 0) * (waves.mirrored(self._depth) * drive)[:, None]
        return (wanted * at_top[:, None]).sum(axis=2) - mirror_image


def _solve_at(
    surface: _Surface, depth: float, waves: Waves, epsilon: Complexes | None, half: int, step: int
) -> Scattered:
    """The solution with 2·half + 1 orders, and its error from that with `step` fewer on each side."""
    series, sizes = _Series(surface, depth, waves, half), (2 * (half - step) + 1, 2 * half + 1)
    coarse, fine = results = [Scattered.empty(waves) for _ in sizes]
    if epsilon is None:
        coefficients, misfit = _on_perfect_conductor(series, surface, waves, sizes)
    else:
        coefficients, misfit, losses = _on_good_conductor(series, surface, waves, epsilon, sizes)
        coarse.sinks[:, ABSORBED], fine.sinks[:, ABSORBED] = losses
        fine.sink_error[:] = 2 * fine.sink_change(coarse).sum(axis=1) + misfit
    for polarisation, found in coefficients.items():
        for result, of_size in zip(results, found, strict=True):
            result.amplitudes[:, ABOVE, polarisation] = series.amplitudes(of_size, waves.drive[:, polarisation])
    # A series that creeps can change little while it is still far from meeting the boundary condition.
    fine.error[:] = 2 * fine.change_from(coarse, waves.weights) + ERROR_FLOOR
    fine.error[:, ABOVE] += np.nan_to_num(misfit, nan=np.inf) ** 2
    return fine


def _on_perfect_conductor(
    series: _Series, surface: _Surface, waves: Waves, sizes: tuple[int, ...]
) -> tuple[dict[int, list[Complexes]], Reals]:
    """Each driven polarisation's coefficients (P, size) for each size, and the relative residual (P,)."""
    coefficients, misfit, root = {}, np.zeros(len(waves)), np.sqrt(surface.arcs)
    for polarisation in np.flatnonzero(waves.drive.any(axis=0)).tolist():
        orders, known = series.slope(surface.normals * root) if polarisation == H else series.value(root)
        found, left = _least_squares(orders, known, sizes)
        coefficients[polarisation] = [each * waves.drive[:, polarisation, None] for each in found]
        misfit = np.maximum(misfit, left)
    return coefficients, misfit


def _on_good_conductor(
    series: _Series, surface: _Surface, waves: Waves, epsilon: Complexes, sizes: tuple[int, ...]
) -> tuple[dict[int, list[Complexes]], Reals, list[Reals]]:
    """The same under the conditions of `metal_skin`, and the ohmic loss (P,) for each size. With τ = k_y/k,

    ∂_n H_y − τ ∂_t E_y + i(κ²/k) Z H_y = 0        Z (∂_n E_y + τ ∂_t H_y) + i(κ²/k) E_y = 0
    """
    root, rate = np.sqrt(surface.arcs), (waves.kappa**2 / waves.k)[:, None, None]
    bend = skin_depth(waves.k, epsilon)[:, None, None] * surface.curvature / 2
    flat = epsilon[:, None, None] ** -0.5
    for_h, for_e = flat * (1 - bend), flat * (1 + bend)
    # Each of these is (P, 1 + M, N): the known wave, then the orders.
    value, across = (_stacked(*each) for each in (series.value(root), series.slope(surface.normals * root)))
    h_rows = across + (1j * rate * for_h) * value

    if not (waves.across.any() or waves.drive[:, E].any()):
        drive = waves.drive[:, H, None]
        found, misfit = _least_squares(h_rows[:, 1:], h_rows[:, 0], sizes)
        coefficients = {H: [drive * each for each in found]}
        losses = [_summed(value, drive, each) for each in coefficients[H]]
        return coefficients, misfit, [(rate * for_h.real * abs(field) ** 2).sum(axis=(1, 2)) for field in losses]

    along = (waves.across / waves.k)[:, None, None] * _stacked(*series.slope(-1j * surface.normals * root))
    # The two polarisations' orders alternate, and the points of the second condition follow those of the first.
    rows = np.empty((*value.shape[:2], 2, 2, value.shape[2]), complex)
    rows[:, :, H, 0], rows[:, :, H, 1] = h_rows, for_e * along
    rows[:, :, E, 0], rows[:, :, E, 1] = -along, for_e * across + 1j * rate * value
    rows = rows.reshape(*value.shape[:2], 2, -1)
    known = (waves.drive[:, None] @ rows[:, 0])[:, 0]
    found, misfit = _least_squares(rows[:, 1:].reshape(len(waves), -1, rows.shape[3]), known, [2 * n for n in sizes])
    coefficients, losses = {each: [both[:, each::2] for both in found] for each in (H, E)}, []
    for magnetic, electric in zip(coefficients[H], coefficients[E], strict=True):
        h_y = _summed(value, waves.drive[:, H, None], magnetic)
        h_t = _summed(along, waves.drive[:, H, None], magnetic) + _summed(across, waves.drive[:, E, None], electric)
        losses.append((rate * for_h.real * abs(h_y) ** 2 + for_e.real * abs(h_t) ** 2 / rate).sum(axis=(1, 2)))
    return coefficients, misfit, losses


def _stacked(orders: Complexes, known: Complexes) -> Complexes:
    return np.concatenate([known[:, None], orders], axis=1)


def _summed(stacked: Complexes, drive: Complexes, coefficients: Complexes) -> Complexes:
    """The known wave times its drive (P, 1), plus the first orders times their coefficients: shape (P, 1, N)."""
    weights = np.hstack([drive, coefficients])
    return weights[:, None] @ stacked[:, : weights.shape[1]]


def _least_squares(orders: Complexes, known: Complexes, sizes: Sequence[int]) -> tuple[list[Complexes], Reals]:
    """For each size, the multiples (P, size) of the first `orders` (P, M, N) that best cancel `known` (P, N).

    Also the relative residual (P,) with all of them.
    """
    adjoint = orders.conj()
    gram, drive = adjoint @ orders.transpose(0, 2, 1), -(adjoint @ known[:, :, None])[:, :, 0]
    found = [solve_stack(gram[:, :size, :size], drive[:, :size]) for size in sizes]
    residual = (found[-1][:, None] @ orders)[:, 0] + known
    return found, np.linalg.norm(residual, axis=1) / np.linalg.norm(known, axis=1)
