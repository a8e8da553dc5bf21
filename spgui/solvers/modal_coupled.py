"""The modal method for a good conductor where E_y is present, with the impedance in the mouth's equations.

`coupled_plane` and `coupled_slot` have the two sides of those equations. Here they are joined and solved, the edges
are corrected, and what is left out is bounded. Lengths are in half-widths. Shapes are written with P waves, O wanted
orders, J values of j and V incident fields.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spgui.model.arrays import Complexes, Flags, Integers, Reals
from spgui.model.gratings.base import Slot
from spgui.solvers import modal
from spgui.solvers.cancel import checkpoint
from spgui.solvers.coupled_plane import MAGNETIC, Plane, Setting, tail_matrix
from spgui.solvers.coupled_slot import METAL, NO_E, NO_H, Lines, Sums
from spgui.solvers.problem import ABOVE, ABSORBED, E, Scattered, Waves, intensity_change, real_product
from spgui.solvers.skeleton import skeleton

EDGE_RELIEF = 0.662  # one real number for every grating, wave and metal; the tests find it from the rigorous method
EDGE_COMPLIANCE = 0.0998  # K of the static field that a load on K makes, over (j + 4/3)^(8/3) for the highest j
_AT_EDGE = math.gamma(1 / 3) / (math.pi * math.sqrt(2 * math.pi))  # |K| of each magnetic function

_LARGEST_SIZE = 120  # of the first basis
_THICKEST_SKIN = 0.1  # over the shortest length on which the field or the shape changes
_LEAST_LOSS = 1e-9  # Im δ, below which rounding would swamp the loss
_SMOOTH_FROM = 3.0  # w/k from which a mode's terms are smooth from wave to wave
_INTERPOLATION = 1e-6  # the accuracy of those terms, relative to the impedance's part in them


def applies(slot: Slot, waves: Waves, epsilon: Complexes) -> Flags:
    """Which waves this method can take: those with E_y, on a metal whose skin is thin."""
    size = modal.first_size(slot.width, modal.detail(slot.width, slot.depth), waves.kappa, waves.alpha)
    with np.errstate(divide="ignore", invalid="ignore"):
        setting = Setting.of(slot.width, waves, epsilon)
        skin = setting.skin[:, 0]
        thin = abs(skin) * np.maximum(_rate(slot, waves), setting.k_squared[:, 0]) < _THICKEST_SKIN
    metal = (skin.imag > _LEAST_LOSS) & (epsilon.real <= 1)
    return ((waves.across != 0) | (waves.drive[:, E] != 0)) & metal & thin & (size <= _LARGEST_SIZE)


def _rate(slot: Slot, waves: Waves) -> Reals:
    """One over the shortest length on which the field or the shape changes."""
    smallest = min(slot.width, 1 - slot.width, slot.depth)
    return np.hypot(np.hypot(waves.alpha, waves.across), 1 / smallest) * slot.width / 2


def solve(slot: Slot, epsilon: Complexes, waves: Waves, tolerance: float) -> Scattered:
    """The solution with its whole error, that of the boundary condition included."""
    width, depth = np.full(len(waves), slot.width), np.full(len(waves), slot.depth)
    result = Scattered.empty(waves)

    def solve_at(count: int, rows: Integers) -> Scattered:
        """Keep the solution, and return it with no error where a larger basis is of no use."""
        found, lasting = _solve_at(count, slot, epsilon[rows], waves[rows])
        result.keep_better(rows, found)
        hopeful = lasting.max(axis=1, keepdims=True) < tolerance
        return Scattered.lossless(found.amplitudes, np.where(hopeful, found.error, 0))

    modal.refine(solve_at, width, depth, waves, tolerance)
    return result


class _Part(NamedTuple):
    """The solution for a groove, or for one of a strip grating's two symmetries. There are S sizes of basis."""

    amplitudes: Complexes  # (S, P, polarisation, O)
    beam_loss: Reals  # (S, P)
    on_faces: Reals  # (P, V) ∮ |Z| |H|² ds of each field, on the scale of a loss
    at_edges: Reals  # (P, V) the size of the edges' term on that scale


def _solve_at(count: int, slot: Slot, epsilon: Complexes, waves: Waves) -> tuple[Scattered, Reals]:
    """The solution with `count` functions of each kind, and the part (P, side) of its error that more would leave."""
    width, depth = np.full(len(waves), slot.width), np.full(len(waves), slot.depth)
    setting, orders = Setting.of(slot.width, waves, epsilon), modal.Orders.of(count + 1, width, waves)
    plane, sizes = Plane(orders, setting), modal.nested_sizes(count, width, depth)
    parts = [_solved(matrix, plane, setting, slot, sizes) for matrix in _matrices(orders, plane, setting, slot)]
    found = _Part(*map(np.array, zip(*parts, strict=True)))

    # As in `modal`, strips have two parts. Each has H_y even about the mid-plane and E_y odd, or the reverse.
    shares = np.array([[[1, 1], [1, -1]], [[1, 1], [-1, 1]]]) / 2 if slot.through else np.array([[[1, 1], [0, 0]]])
    amplitudes = np.einsum("kda,kspao->spdao", shares, found.amplitudes)
    result = Scattered.lossless(amplitudes[0], modal.nested_error(amplitudes, count, width, depth, waves.weights))
    losses = found.beam_loss.mean(axis=0)
    result.sinks[:, ABSORBED] = losses[0]

    def error_from(on_faces: Reals, at_edges: Reals) -> Reals:
        """The relative error (P, side) if the faces' and the edges' terms are off by these shares (P, 1)."""
        moved = on_faces * _largest_change(found.on_faces) + at_edges * _largest_change(found.at_edges)
        moved = np.einsum("kda,kpao->pdao", abs(shares), moved.reshape(found.amplitudes[:, 0].shape)) * slot.width / 2
        return intensity_change(abs(amplitudes[0]) + 0j, abs(amplitudes[0]) + moved, waves.weights)

    doubt = _Doubt.of(count, setting, _rate(slot, waves)[:, None])
    result.error[:] += error_from(doubt.on_faces, doubt.at_edges + doubt.of_basis)
    edges_share = found.at_edges[..., :1].sum(axis=0) / found.on_faces[..., :1].sum(axis=0)
    # On a resonance an error in the reactance changes the loss too, and the more as the metal has less of it.
    sensitivity = 2 * abs(setting.skin) / setting.skin.imag
    result.sink_error[:] = (sensitivity * (doubt.on_faces + edges_share * (doubt.at_edges + doubt.of_basis)))[:, 0]
    result.sink_error[:] += 2 * abs(losses[1:] / losses[0] - 1).max(axis=0) + result.error[:, ABOVE]
    return result, error_from(doubt.on_faces, doubt.at_edges)


def _largest_change(norms: Reals) -> Reals:
    """Schwarz's bound on the change (…, 2O) of the amplitudes, over a/2, by a term with these norms (…, V).

    By reciprocity that change is the term's product of the beam's currents with an incoming wave's, over 2γ.
    """
    return np.sqrt(norms[..., :1] * norms[..., 1:]) / 2


class _Doubt(NamedTuple):
    """The shares (P, 1) by which the impedance's terms may be off. The factors are empirical."""

    on_faces: Reals
    at_edges: Reals
    of_basis: Reals  # at the edges too, but a larger basis lessens it

    @classmethod
    def of(cls, count: int, setting: Setting, rate: Reals) -> "_Doubt":
        skin = abs(setting.skin)
        between_lines, corners = 0.15 * skin * abs(setting.across), 0.005 * skin * rate + 0.5 * (skin * rate) ** 2
        # The edges' term holds while the basis does not resolve the skin, and its K has some of the next power in it.
        resolved_skin, next_power = abs(_edge_feedback(setting.skin, count)), (rate / count**2) ** (2 / 3)
        return cls(between_lines + corners + 10 * _INTERPOLATION, 0.02 + 2 * resolved_skin, next_power)


def _matrices(orders: modal.Orders, plane: Plane, setting: Setting, slot: Slot) -> Iterator[Complexes]:
    """The mouth's equations for each part, without the edges' term: (P, J, kind, J, kind)."""
    count, depth = orders.count, slot.depth / slot.width * (2 - slot.through)
    low = math.ceil(_SMOOTH_FROM * math.sqrt(setting.k_squared.max()) / math.pi + 0.5)  # modes of each parity
    rows, weights = _sampled(setting, min(math.pi * low, orders.start), depth)
    sample = setting.of_waves(rows)

    def for_all(of_sample: Complexes) -> Complexes:
        return real_product(weights, of_sample.reshape(len(rows), -1)).reshape(-1, *of_sample.shape[1:])

    above = for_all(tail_matrix(orders, sample))
    plane.add_to(above)
    lines = [(Lines(count, odd, slice(low), setting), Lines(count, odd, slice(low, None), sample)) for odd in (0, 1)]
    for floor in (NO_E, NO_H) if slot.through else (METAL,):
        checkpoint()
        matrix = above.copy() if floor == NO_E else above
        for parity, (own, smooth) in enumerate(lines):
            sums = Sums(*map(np.add, own.sums(depth, floor), map(for_all, smooth.sums(depth, floor))))
            block = matrix[:, parity::2, :, parity::2]
            block += sums.with_corners(setting.skin).reshape(block.shape) / slot.width
        yield matrix


def _sampled(setting: Setting, lowest: float, depth: float) -> tuple[Integers, Reals]:
    """The `skeleton` of the waves for terms with w from `lowest` on, which are series in κ²/w², k_y and δ."""
    squared, largest = setting.kappa_squared, setting.k_squared.max()
    centred = squared - (squared.max() + squared.min()) / 2
    of_kappa = np.hstack([np.ones_like(squared), centred / largest * (centred / lowest**2) ** np.arange(7)])
    of_across = (setting.across / math.sqrt(largest)) ** np.arange(5)
    rate = max(lowest, largest, 1 / depth)
    thickness, powers = abs(setting.skin).max() * rate, (setting.skin * rate) ** np.array([1, 4 / 3, 2, 3])
    # The loss may be a small part of the impedance, and has to be as accurate.
    of_skin = np.hstack([np.ones_like(squared), powers.real, powers.imag * thickness / powers[:, 0].imag.max()])
    features = np.einsum("pa,pb,pc->pabc", of_kappa, of_across, of_skin).reshape(len(squared), -1)
    return skeleton(features, _INTERPOLATION * thickness)


def _edge_feedback(skin: Complexes, highest: int) -> Complexes:
    """The share by which the edges' term changes K itself, with a basis up to j = `highest`."""
    return EDGE_RELIEF * skin ** (4 / 3) * EDGE_COMPLIANCE * (highest + 4 / 3) ** (8 / 3)


def _solved(matrix: Complexes, plane: Plane, setting: Setting, slot: Slot, sizes: list[int]) -> _Part:
    """Add the edges' term, and solve with each size of basis. Only the largest takes the incoming waves too."""
    waves, count, drives = len(matrix), matrix.shape[1], plane.drives()
    flat, signs = matrix.reshape(waves, 2 * count, -1), _AT_EDGE * (-1.0) ** (np.arange(count) // 2)
    signs[0] = 0
    relief = 4 / slot.width * EDGE_RELIEF * setting.skin ** (4 / 3)
    mouths: list[Complexes] = []
    held = np.zeros((2, waves, 1, 1), complex)
    for size in sizes:
        for parity in (0, 1):
            # The true edge's number already holds its action on itself, which the basis would add again.
            load = (relief / (1 - _edge_feedback(setting.skin, size - parity)))[..., None]
            own = slice(parity, size + 1, 2)
            matrix[:, own, MAGNETIC, own, MAGNETIC] -= (load - held[parity]) * np.outer(signs[own], signs[own])
            held[parity] = load
        used = slice(1, 2 * size + 2)
        mouths.append(mouth := np.zeros_like(drives[..., : 1 if mouths else None]))
        mouth[:, used] = np.linalg.solve(flat[:, used, used], drives[:, used, : mouth.shape[2]])
    amplitudes, losses = zip(*map(plane.scattered, mouths), strict=True)

    magnetic = mouths[0][:, MAGNETIC::2]
    at_edges = sum(abs(signs[parity::2] @ magnetic[:, parity::2]) ** 2 for parity in (0, 1))
    at_edges *= abs(relief) * plane.loss_scale
    on_faces = abs(losses[0] * setting.skin) / setting.skin.imag
    return _Part(np.array(amplitudes), np.array([loss[:, 0] for loss in losses]), on_faces, at_edges)
