"""The inside of a good conductor's slot, where k_y couples the polarisations. The notation is `coupled_plane`'s.

Between two walls the modes have no H_x or no E_x. The first kind are those of `modal_impedance`, and the second a
perfect conductor's in a slot wider by 2δ. The two that come from one perfect mode make a transmission line with two
conductors, which the floor and the mouth load with their impedance. What those loads pass to other lines is of order
δ² k_y, and is left out.

Shapes are written with P waves, M modes and F functions of one parity. A line's matrices are (2, 2, P, M).
"""

import math
from typing import NamedTuple

import numpy as np

from spgui.model.arrays import Complexes
from spgui.solvers.coupled_plane import ELECTRIC, MAGNETIC, Setting, receded
from spgui.solvers.edge_basis import NU
from spgui.solvers.metal_skin import corner_deficit
from spgui.solvers.modal_impedance import ModeTable, corner_term, may_resonate, mode_shifts

METAL, NO_E, NO_H = "metal", "no tangential E", "no tangential H"  # a groove's floor, and the strips' two mid-planes
_TAYLOR_TERMS = 6  # the uniform mode moves by √η
_UNIT = np.eye(2)[..., None, None]


class Sums(NamedTuple):
    """What some modes of one parity add up to."""

    matrix: Complexes  # (P, 2F, 2F)
    at_corners: Complexes  # (P, 2, 2F) the h_x of each function at an edge, and at the foot of the wall
    between: Complexes  # (P, 2) the same for a unit f_x at the edge alone, as `corner_term` takes it

    def with_corners(self, skin: Complexes) -> Complexes:
        """The matrix, with the length that each pair of corners takes from the surface that H_y sees."""
        loads = -(skin**2) * [corner_deficit(-math.pi / 2), corner_deficit(math.pi / 2)]
        return self.matrix + corner_term(loads, self.at_corners, self.between)


class Lines:
    """Some of the modes of one parity, in rising order."""

    def __init__(self, count: int, parity: int, modes: slice, setting: Setting) -> None:
        """There are `count` values of j."""
        table, skin, across = ModeTable.of(count, parity), setting.skin, setting.across
        ideal, taylor = table.ideal[modes], table.taylor[modes, :_TAYLOR_TERMS].copy()
        if not parity:
            taylor[..., 0] = (taylor[..., 0] + taylor[..., 1]) / (2 + 2 * NU)
        load = -setting.k_squared * skin
        shift = mode_shifts(ideal, load)
        self._setting, self._weights = setting, table.weights[modes]
        self._squares = np.stack([(ideal + shift) ** 2, (ideal / (1 + skin)) ** 2])  # each kind's w²
        self._decays = np.sqrt(self._squares - setting.kappa_squared)
        self._left_over = setting.k_squared - self._squares
        self._ratio = self._left_over[0] / self._left_over[1]
        self._coupling = across * ideal / ((1 + skin) * np.sqrt(self._ratio))

        # The voltages that the functions put on the two conductors. A magnetic one has none on the first.
        scale = np.sqrt(np.where(ideal > 0, 1, 2) / (1 + load / (self._squares[0] + load**2)))
        powers = np.vander(shift.T.ravel(), _TAYLOR_TERMS, increasing=True).reshape(*shift.T.shape, _TAYLOR_TERMS)
        self._on_first = (powers @ taylor).swapaxes(0, 1) * scale[..., None]
        self._at_wall = scale * np.cos(shift)
        self._may_resonate = may_resonate(ideal, np.sqrt(setting.kappa_squared))
        self._plain = taylor[:, 0] / np.where(ideal > 0, ideal, np.inf)[:, None]  # φ_j, (M, F)
        self._on_second = across[..., None] * self._plain + 0j
        if not parity:
            self._on_second[..., 0] = across * skin * (taylor[:, 1, 0] - self._plain[:, 0] / 2) * (ideal > 0)
            self._plain[:, 0] = 0

    def _admittance(self, of_decay: Complexes) -> Complexes:
        """A line's matrix, from what it is for each kind of mode apart, over its q²: (2, P, M)."""
        first, second = of_decay
        own = (self._setting.k_squared - self._setting.across**2 / self._ratio) * first
        own += self._coupling**2 * (second - first) / self._left_over[1]
        return np.array([[own, self._coupling * second], [self._coupling * second, self._left_over[1] * second]])

    def _responses(self, depth: float, floor: str) -> tuple[Complexes, Complexes]:
        """The h on the mouth and on a metal floor, for a unit f on each conductor."""
        skin, echo = self._setting.skin, np.exp(-self._decays * depth)
        cosine, sine = 1 + echo**2, 1 - echo**2
        on_mouth = self._admittance((sine / cosine if floor == NO_H else cosine / sine) / self._decays)
        on_floor = np.zeros_like(on_mouth)
        if floor == METAL:
            through = self._admittance(2 * echo / (sine * self._decays))
            on_floor = _product(_inverse(_UNIT - skin * on_mouth), through)
            on_mouth += skin * _product(through, on_floor)
        field = _inverse(_UNIT + skin * on_mouth)
        return _product(on_mouth, field), _product(on_floor, field)

    def sums(self, depth: float, floor: str) -> Sums:
        """Over these modes, for a floor at that depth."""
        on_mouth, on_floor = (self._weights * each for each in self._responses(depth, floor))
        once, twice = receded((self._setting.skin * self._decays[1]) ** 2)
        norm, plain = np.sqrt(1 + self._setting.skin), self._plain
        first, second = (row[0, ..., None] * self._on_first + row[1, ..., None] * self._on_second for row in on_mouth)
        waves, functions = len(norm), plain.shape[1]

        matrix = np.empty((waves, functions, 2, functions, 2), complex)
        matrix[:, :, ELECTRIC, :, ELECTRIC] = (
            self._on_first.swapaxes(1, 2) @ first + self._on_second.swapaxes(1, 2) @ second
        )
        matrix[:, :, MAGNETIC, :, ELECTRIC] = mixed = plain.T @ (second * (once / norm)[..., None])
        matrix[:, :, ELECTRIC, :, MAGNETIC] = mixed.swapaxes(1, 2)
        matrix[:, :, MAGNETIC, :, MAGNETIC] = plain.T @ ((on_mouth[1, 1] * twice / norm**2)[..., None] * plain)

        of_first, of_second = np.stack([on_mouth[0], on_floor[0]], axis=2) * self._at_wall[:, None]  # (P, 2, M)
        at_corners = np.empty((waves, 2, functions, 2), complex)
        at_corners[..., ELECTRIC] = of_first @ self._on_first + of_second @ self._on_second
        at_corners[..., MAGNETIC] = (of_second * (once / norm)[:, None]) @ plain
        between = (of_first * (self._at_wall * self._may_resonate)[:, None]).sum(axis=2)
        return Sums(matrix.reshape(waves, 2 * functions, -1), at_corners.reshape(waves, 2, -1), between)


def _product(left: Complexes, right: Complexes) -> Complexes:
    return left[:, :1] * right[0] + left[:, 1:] * right[1]


def _inverse(matrix: Complexes) -> Complexes:
    (a, b), (c, d) = matrix
    return np.array([[d, -b], [-c, a]]) * (1 / (a * d - b * c))
