"""The modal method for a good conductor, where there is H alone and k_y = 0. The notation is that of `modal`.

On the metal ∂u/∂n = ηu, with η = −ikZ a/2. The unknown is f = ∂u/∂z − ηu at z = 0, which vanishes off the mouth and
has the same singularity at its edges as for a perfect conductor. Order n is then f's Fourier coefficient over
iΓ_n − η, and the slot's modes are those between walls of that impedance:

    [ Σ_n v v / (iΓ_n − η) − Σ_m (2 / aN_m) (u / f)_m v v ] c = 2G v(w₀) / (iΓ₀ − η)

Nothing is expanded in η, so resonances and anomalies have their true widths; and the loss keeps every denominator
from zero. The corners' departure from Leontovich's condition enters as point loads. Lengths are in half-widths.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from spgui.model.arrays import Complexes, Flags, Reals
from spgui.model.gratings.base import Slot
from spgui.solvers import edge_basis, modal
from spgui.solvers.cancel import checkpoint
from spgui.solvers.metal_skin import corner_deficit, skin_depth
from spgui.solvers.problem import ABOVE, ABSORBED, BELOW, E, H, Scattered, Waves, real_product, solve_stack
from spgui.solvers.slot_sums import mode_nodes, order_tail

_LEAST_LOSS = 1e-9  # |Im η| below which nearly singular terms would swamp the others
_LARGEST_LOAD = 0.5  # |η| up to which each mode stays near a perfect conductor's
_TAYLOR_TERMS = 12  # enough for that load
_SMALL_SHIFT = 1e-4  # its square is negligible
_FADED = 20.0  # a mode that decays by this exponent does not feel the floor
_ROUNDING = 1e-15


def wall_load(slot: Slot, waves: Waves, epsilon: Complexes) -> Complexes:
    """η, shape (P,)."""
    return -0.5j * slot.width * waves.k / np.sqrt(epsilon + 0j)


def applies(slot: Slot, waves: Waves, epsilon: Complexes) -> Flags:
    """Which waves this method can take."""
    load = wall_load(slot, waves, epsilon)
    return (waves.across == 0) & (waves.drive[:, E] == 0) & (-load.imag > _LEAST_LOSS) & (abs(load) < _LARGEST_LOAD)


def solve(slot: Slot, epsilon: Complexes, waves: Waves, tolerance: float) -> Scattered:
    """Refine to `tolerance`. The error does not include that of the boundary condition."""
    width, depth = np.full(len(waves), slot.width), np.full(len(waves), slot.depth)
    return modal.refine(
        lambda count, rows: _solve_at(count, slot, epsilon[rows], waves[rows]), width, depth, waves, tolerance
    )


def _solve_at(count: int, slot: Slot, epsilon: Complexes, waves: Waves) -> Scattered:
    width, depth = np.full(len(waves), slot.width), np.full(len(waves), slot.depth)
    load, sizes = wall_load(slot, waves, epsilon), modal.nested_sizes(count, width, depth)
    plane = _Plane(modal.Orders.of(count, width, waves), load)
    modes = [_Modes(count, parity, load, waves.kappa * slot.width / 2) for parity in (0, 1)]
    # A point load σ adds the flux σu. Each is given for a pair of corners.
    per_deficit = -load * skin_depth(waves.k, epsilon) * 2 / slot.width
    edges, hollows = (per_deficit * corner_deficit(turn) for turn in (-math.pi / 2, math.pi / 2))

    def scatter(half_widths: float, floor: Complexes | None, on_floor: Complexes | None) -> tuple[Complexes, Reals]:
        checkpoint()
        matrix = np.zeros((len(waves), count, count), complex)
        for parity, family in enumerate(modes):
            matrix[:, parity::2, parity::2] = family.matrix(half_widths, floor, edges, on_floor) / slot.width
        return plane.scatter(matrix, sizes)

    amplitudes = np.zeros((len(sizes), len(waves), 2, 2, waves.orders.shape[1]), complex)
    if slot.through:  # as in `modal`, the parts even and odd about the mid-plane
        (even, even_loss), (odd, odd_loss) = (scatter(slot.depth / slot.width, wall, None) for wall in (0 * load, None))
        amplitudes[:, :, ABOVE, H], amplitudes[:, :, BELOW, H] = (even + odd) / 2, (even - odd) / 2
        losses = (even_loss + odd_loss) / 2
    else:
        amplitudes[:, :, ABOVE, H], losses = scatter(2 * slot.depth / slot.width, load, hollows)
    amplitudes *= waves.drive[:, None, :, None]

    error = modal.nested_error(amplitudes, count, width, depth, waves.weights) + _ROUNDING / abs(load.imag)[:, None]
    result = Scattered.lossless(amplitudes[0], error)
    result.sinks[:, ABSORBED] = losses[0] * abs(waves.drive[:, H]) ** 2
    result.sink_error[:] = 2 * abs(losses[1:] - losses[0]).max(axis=0) / (losses[0] + 1e-300)
    return result


class _Plane:
    """The half-space above a plane of impedance η, as the mouth sees it. There are N orders and J functions."""

    def __init__(self, orders: modal.Orders, load: Complexes) -> None:
        self._orders, self._load = orders, load
        self._vectors = orders.transforms[: orders.count].transpose(1, 0, 2)  # (P, J, N)
        self._response = 1 / (1j * orders.normal - load[:, None])  # (P, N)
        self._tail = self._sum_of_tail()
        tapered, transposed = (self._response * orders.share)[:, None], self._vectors.transpose(0, 2, 1)
        self._matrix = self._tail.copy()
        self._matrix.real += (self._vectors * tapered.real) @ transposed
        self._matrix.imag += (self._vectors * tapered.imag) @ transposed

    def _sum_of_tail(self) -> Complexes:
        orders, width = self._orders, self._orders.width[:, None]
        tails = order_tail(orders.count, H, orders.start, orders.span)
        decay = np.sqrt(tails[0].w ** 2 - (orders.waves.kappa[:, None] * width / 2) ** 2)
        values = -2 / (np.pi * width) / (decay + self._load[:, None])
        matrix = np.zeros((len(width), orders.count, orders.count), complex)
        for parity, tail in enumerate(tails):
            matrix[:, parity::2, parity::2] = tail(values.real) + 1j * tail(values.imag)
        return matrix

    def scatter(self, slot: Complexes, sizes: list[int]) -> tuple[Complexes, Reals]:
        """For each size of basis, the wanted amplitudes (sizes, P, O) and the power into the metal (sizes, P)."""
        orders, waves = self._orders, self._orders.waves
        wave, half_width = np.arange(len(waves)), orders.width / 2
        zeroth = orders.column(np.zeros((len(waves), 1), int))[:, 0]
        on_bare_plane = -2 * waves.decay * half_width * self._response[wave, zeroth]
        matrix, drive = self._matrix - slot, -on_bare_plane[:, None] * self._vectors[wave, :, zeroth]
        mouth = np.zeros((len(waves), orders.count, len(sizes)), complex)
        for index, size in enumerate(sizes):
            mouth[:, :size, index] = solve_stack(matrix[:, :size, :size], drive[:, :size])

        # The total field's orders at z = 0, (P, N, sizes).
        field = real_product(self._vectors.transpose(0, 2, 1), mouth) * self._response[:, :, None]
        field[wave, zeroth] += on_bare_plane[:, None]
        # The flux down through z = 0 is −Im ∫ u* (f + ηu): what f takes into the slot, and η over the whole period.
        through_slot_and_tail = (mouth.conj() * ((slot.imag - self._tail.imag) @ mouth)).real.sum(axis=1)
        in_orders = -self._load.imag[:, None] * (orders.share[:, None] @ (field.real**2 + field.imag**2))[:, 0]
        amplitudes = field[wave[:, None], orders.column(waves.orders)].transpose(2, 0, 1) - (waves.orders == 0)
        return amplitudes * orders.to_left_edge(), (through_slot_and_tail + in_orders).T / half_width


class _Modes:
    """The modes cos ws or sin ws between two walls, at the M nodes of `mode_nodes`, for J functions of their parity.

    The low ones have transforms of their own for each wave. The high ones are so near a perfect conductor's that the
    first order in their shift will do, which tables hold for all waves.
    """

    def __init__(self, count: int, parity: int, load: Complexes, wavenumber: Reals) -> None:
        """The loads η and the wavenumbers κa/2 have shape (P,)."""
        self._table = table = ModeTable.of(count, parity)
        self._load = load = load[:, None]
        self._shift = shift = mode_shifts(table.ideal, load)
        squared = (table.ideal + shift) ** 2
        self._decay = np.sqrt(squared - wavenumber[:, None] ** 2)  # q, downward
        # 2 / N_m with N_m = ∫ mode² ds, times the node's weight. The uniform mode has half the others' weight in that.
        norms = 1 + load / (squared + load**2)
        self._weights = table.weights * np.where(table.ideal == 0, 2, 1) / norms

        self._low = low = max(int(np.searchsorted(table.ideal, abs(load).max() / _SMALL_SHIFT)), 1)
        largest = float(abs(shift).max())
        terms = next((n for n in range(2, _TAYLOR_TERMS) if largest**n < 1e-10 * math.factorial(n)), _TAYLOR_TERMS)
        powers = np.vander(shift[:, :low].T.ravel(), terms, increasing=True).reshape(low, len(load), terms)
        self._vectors = np.ascontiguousarray((powers @ table.taylor[:low, :terms]).transpose(1, 2, 0))  # (P, J, low)
        self._at_wall = np.cos(shift[:, :low])
        self._may_resonate = may_resonate(table.ideal, wavenumber[:, None]) + 0j

    def matrix(self, depth: float, floor: Complexes | None, edges: Complexes, hollows: Complexes | None) -> Complexes:
        """a times the field that f makes in the slot, tested with the basis: shape (P, J, J).

        The floor has ∂u/∂z = `floor` u, or u = 0 if that is None. The corners at the top and at the floor have the
        point loads `edges` and `hollows`. Each is (P,).
        """
        on_mouth, on_floor = (self._weights * each for each in self._responses(depth, floor))
        low, table, vectors = self._low, self._table, self._vectors
        matrix = (vectors * on_mouth[:, None, :low]) @ vectors.transpose(0, 2, 1)
        matrix += table.sum_from(low, on_mouth[:, low:], self._shift[:, low:])
        # By reciprocity, one vector gives both the field at a corner and its effect.
        responses = np.stack([on_mouth, on_floor], axis=1)
        at_corners = (responses[..., :low] * self._at_wall[:, None]) @ vectors.transpose(0, 2, 1)
        at_corners += responses[..., low:] @ table.taylor[low:, 0]
        responses[..., :low] *= self._at_wall[:, None] ** 2
        between = (responses @ self._may_resonate[..., None])[..., 0]
        loads = np.column_stack([edges, 0 * edges if hollows is None else hollows])
        return matrix + corner_term(-loads, at_corners, between)

    def _responses(self, depth: float, floor: Complexes | None) -> tuple[Complexes, Complexes]:
        """Each mode's u on the mouth and on the floor for f = 1, both (P, M)."""
        on_mouth, on_floor = 1 / (self._decay - self._load), np.zeros_like(self._decay)
        reach = slice(int((self._decay.real.min(axis=0) * depth < _FADED).sum()))
        decay = self._decay[:, reach]
        echo = np.exp(-decay * depth)
        cosine, sine = 1 + echo**2, (1 - echo**2) / decay  # cosh qh and sinh qh / q, times 2 exp(−qh)
        if floor is None:
            value, slope, bottom = sine, cosine, 0 * echo
        else:
            value, slope, bottom = cosine + floor[:, None] * sine, decay**2 * sine + floor[:, None] * cosine, 2 * echo
        drive = slope - self._load * value
        on_mouth[:, reach], on_floor[:, reach] = value / drive, bottom / drive
        return on_mouth, on_floor


def may_resonate(ideal: Reals, wavenumber: Reals) -> Flags:
    """Which modes travel, or nearly do."""
    return ideal < wavenumber + 1


def corner_term(loads: Complexes, at_corners: Complexes, between: Complexes) -> Complexes:
    """What point `loads` (P, 2) at the edges and at the hollows add to a slot's matrix, shape (P, J, J).

    `at_corners` (P, 2, J) is each function's field there. `between` (P, 2) is the field that a unit source at the edge
    makes there, in the modes that `may_resonate`; on a resonance one in the hollow does the same. It counts where the
    closed slot resonates, since the loss that keeps it finite may be cancelled by the mouth's −η.
    """
    own, other = between.T
    feedback = np.eye(2) - loads[..., None] * np.array([[own, other], [other, own]]).transpose(2, 0, 1)
    return at_corners.swapaxes(1, 2) @ ((np.linalg.inv(feedback) * loads[:, None]) @ at_corners)


@dataclass(frozen=True)
class ModeTable:
    """A perfect conductor's modes of one parity, at M nodes in rising order."""

    ideal: Reals  # (M,) w
    weights: Reals  # (M,) in the sum over modes
    taylor: Reals  # (M, terms, J) the Taylor coefficients of the basis' transforms, times the mode's sign at the wall

    @staticmethod
    @functools.lru_cache(maxsize=24)
    def of(count: int, parity: int) -> "ModeTable":
        """The table for a basis of `count` functions."""
        ideal, weights, values = mode_nodes(count, parity, count + _TAYLOR_TERMS)
        rising, coefficients = np.argsort(ideal), []
        for degree in range(_TAYLOR_TERMS):
            coefficients.append(values[parity:count:2].T)
            values = edge_basis.derivatives(values) / (degree + 1)
        return ModeTable(ideal[rising], weights[rising], np.stack(coefficients, axis=1)[rising])

    def sum_from(self, first: int, values: Complexes, shifts: Complexes) -> Complexes:
        """Σ value · v(w + shift) v(w + shift) to first order, over the nodes from `first`: (P, ·) to (P, J, J)."""
        vectors, slopes = self.taylor[first:, 0], self.taylor[first:, 1]
        size = vectors.shape[1]
        if len(values) < size:  # too few waves to pay for the products below
            moved = vectors + shifts[:, :, None] * slopes
            return (moved * values[:, :, None]).transpose(0, 2, 1) @ moved
        crossed = vectors[:, :, None] * slopes[:, None]
        products = np.concatenate([vectors[:, :, None] * vectors[:, None], crossed + crossed.transpose(0, 2, 1)])
        factors = np.ascontiguousarray(np.hstack([values, values * shifts]).T).view(float)
        return (products.reshape(-1, size * size).T @ factors).view(complex).T.reshape(-1, size, size)


def mode_shifts(ideal: Reals, load: Complexes) -> Complexes:
    """How far the modes lie from a perfect conductor's w = mπ/2, shape (P, M): the roots Δ of (w + Δ) tan Δ = η."""
    inverse = 1 / np.where(ideal > 0, ideal, 1)
    shift = load * inverse - load**2 * (1 + load / 3) * inverse**3
    shift[:, ideal == 0] = np.sqrt(load * (1 - load / 3))
    low = np.flatnonzero((abs(load).max() ** 3 * inverse**5 > 1e-11) | (ideal == 0))  # where that series is too short
    for _ in range(4):  # Newton's method
        w, tangent = ideal[low] + shift[:, low], np.tan(shift[:, low])
        shift[:, low] -= (w * tangent - load) / (tangent + w * (1 + tangent**2))
    return shift
