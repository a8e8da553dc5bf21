"""The `Envelopes` of the modal method.

The mouths lie in one plane, so their far field depends on the direction only through the harmonic number p. Each solve
gives one table over p, by FFT. Each end of a block gives one number for each direction.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

from spgui.model.arrays import Complexes, Integers, Reals
from spgui.solvers.finite.mouths.line_sources import BINS, REACH, LineEmission
from spgui.solvers.finite.mouths.rectangle_sources import Directions
from spgui.solvers.finite.mouths.sources import MouthEmission
from spgui.solvers.finite.mouths.tables import CellTables, Growing, Tables, phase_of
from spgui.solvers.problem import H

Radiating = TypeVar("Radiating", MouthEmission, LineEmission)


class _Envelopes(ABC, Generic[Radiating]):
    """Toward the directions at the angles χ from the x axis. All is kept in single precision."""

    def __init__(self, chi: Reals, level: int) -> None:
        self._chi, self._level = chi, level
        self._ends = Growing()  # (polarisation, 3, entries)
        self._scales = np.empty((0, 0), np.float32)  # (polarisation, solves): κ for E
        self._directions: dict[bytes, Directions] = {}
        self._middle, self._offsets, self._any_compact = 0.0, np.zeros(2), False
        self._upward = np.empty((0, 0), np.complex64)  # (polarisation, directions) for κ = 1

    @abstractmethod
    def _prepare(self, first: Radiating) -> float:
        """Make the empty tables, and return the x to which `_of_mouths` refers its phase."""

    @abstractmethod
    def _add_mouths(self, emissions: Sequence[Radiating], harmonics: tuple[float, float]) -> None: ...

    @abstractmethod
    def _of_mouths(self, solves: Integers, harmonics: Reals) -> Complexes:
        """Their transform, with the shapes of `at`."""

    def add(self, emissions: Sequence[Radiating], directions: Integers, harmonics: tuple[float, float]) -> None:
        """See `Envelopes`."""
        first = emissions[0]
        if not self._scales.size:
            self._middle, above, up = self._prepare(first), ~np.signbit(self._chi), np.sin(self._chi)
            self._upward = np.array([above * (-1j if e.polarisation == H else up) for e in emissions], np.complex64)
            self._scales = np.empty((len(emissions), 0), np.float32)
        self._add_mouths(emissions, harmonics)
        scales = [np.ones_like(each.kappa) if each.polarisation == H else each.kappa for each in emissions]
        self._scales = np.hstack([self._scales, scales], dtype=np.float32)
        if first.ends:
            self._offsets = first.ends.rectangle.ends - self._middle
            ends = np.array([self._of_block(each, directions) for each in emissions])
            self._ends.append(ends.reshape(len(emissions), 3, -1))

    def _of_block(self, emission: Radiating, rows: Integers) -> Complexes:
        """The envelopes (3, B, directions) of the two ends, and of the whole where that is one source."""
        assert emission.ends
        if (key := rows.tobytes()) not in self._directions:
            self._directions[key] = Directions(np.cos(self._chi[rows]), np.sin(self._chi[rows]))
        directions, ends, compact = self._directions[key], emission.ends, emission.ends.compact
        found = np.zeros((3, len(compact), len(rows)), np.complex64)
        if not compact.all():
            phases = np.exp(-1j * np.outer(ends.rectangle.ends, emission.alpha[~compact]))[..., None]
            found[:2, ~compact] = ends[~compact].of_ends(directions) * phases
        if compact.any():
            lag = emission.alpha[compact, None] - np.outer(ends.kappa[compact], directions.along)
            found[2, compact] = ends[compact].far_field(directions) * np.exp(-1j * lag * self._middle)
            self._any_compact = True
        everywhere = np.zeros((3, len(compact), len(self._chi)), np.complex64)
        everywhere[..., rows] = found
        return everywhere

    def at(self, solves: Integers, directions: Integers, harmonics: Reals) -> Complexes:
        """See `Envelopes`."""
        fields = self._of_mouths(solves, harmonics)
        fields *= (self._upward[:, None, directions] * self._scales[:, solves])[:, :, None]
        if self._ends.length:
            ends = self._ends.array.take(solves * len(self._chi) + directions, axis=2)[:, :, :, None]
            for end, offset in enumerate(self._offsets.tolist()):
                fields += ends[:, end] * phase_of(harmonics * offset)
            if self._any_compact:
                fields += ends[:, 2]
        return fields


class MouthEnvelopes(_Envelopes[MouthEmission]):
    """Of all the mouths."""

    def _prepare(self, first: MouthEmission) -> float:
        self._tables = CellTables(first.cells, self._level)
        return self._tables.middle

    def _add_mouths(self, emissions: Sequence[MouthEmission], harmonics: tuple[float, float]) -> None:
        self._tables.add([each.cells for each in emissions], emissions[0].alpha, harmonics)

    def _of_mouths(self, solves: Integers, harmonics: Reals) -> Complexes:
        return self._tables.at(solves, harmonics)


class LineEnvelopes(_Envelopes[LineEmission]):
    """Of all the mouths in the core of one line, and of those near the row's ends in the rest of its band.

    The S places that are asked for together must lie on one side of the core's border.
    """

    def _prepare(self, first: LineEmission) -> float:
        self._core, self._core_tables = first.core, Tables(first.core.steps)
        self._end_tables = [CellTables(each, self._level) for each in first.near_ends]
        self._left_out: list[Reals] = []  # each (polarisation, B, BINS)
        return first.core.middle

    def _add_mouths(self, emissions: Sequence[LineEmission], harmonics: tuple[float, float]) -> None:
        self._core_tables.append(np.array([each.in_core for each in emissions]), self._core.entries.start)
        self._left_out.append(np.array([each.left_out for each in emissions]))
        for end, tables in enumerate(self._end_tables):
            tables.add([each.near_ends[end] for each in emissions], emissions[0].alpha, harmonics)

    def _of_mouths(self, solves: Integers, harmonics: Reals) -> Complexes:
        offsets = harmonics - self._core.order
        in_core = abs(offsets.mean(axis=0)) < REACH
        fields = np.empty((len(self._upward), len(solves), *harmonics.shape), np.complex64)
        fields[..., in_core] = self._core_tables.at(solves[:, in_core], offsets[:, in_core].clip(-REACH, REACH))
        solves, harmonics = solves[:, ~in_core], harmonics[:, ~in_core]
        first, last = (
            tables.at(solves, harmonics) * phase_of(harmonics * (tables.middle - self._middle))
            for tables in self._end_tables
        )
        fields[..., ~in_core] = first + last
        return fields

    def left_out(self, solves: Integers, directions: Integers, low: Reals, high: Reals) -> Reals:
        """The mean error (polarisation, n, P) of |F|² from n sets of solves (n, P), over ranges of p (P,)."""
        sums = np.pad(np.hstack(self._left_out).cumsum(axis=2, dtype=float), ((0, 0), (0, 0), (1, 0)))
        first = np.floor((low - self._core.order + 0.5) * BINS).clip(0, BINS - 1).astype(int)
        stop = np.ceil((high - self._core.order + 0.5) * BINS).clip(first + 1, BINS).astype(int)
        factors = abs(self._upward[:, None, directions] * self._scales[:, solves]) ** 2
        return factors * (sums[:, solves, stop] - sums[:, solves, first]) / (stop - first)
