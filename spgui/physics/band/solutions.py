"""The solves behind an integral over frequency. Wavenumbers are per period.

A solve is named by the direction cosine y = k_y/k and by κ. Its matrix depends on κ alone, so all the y that are
wanted at one κ are solved together, and so are nearby κ. In a real material each solve has a matrix of its own.
"""

import math
import threading
from collections import OrderedDict, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spgui.model.arrays import Reals
from spgui.model.beam import Beam
from spgui.model.gratings import Grating
from spgui.physics import coupling, finite, sources, tilt
from spgui.physics.kinematics import component_at, in_plane
from spgui.physics.tasks import Mapper
from spgui.physics.trajectories import Passage
from spgui.solvers.finite.emission import Incidences, Range, Solved
from spgui.solvers.finite.methods import Method, excited, method_for
from spgui.solvers.methods import conducts_well

_WAVES_PER_TASK = 16
_KEPT_CELLS = 1e6  # solves times their cells, at about 100 bytes each
_CELLS_PER_SOLVE = 50  # what else a solve holds, counted in cells
_LEAST_CELLS = 10_000  # that a design counts for, which bounds their number

Place = tuple[float, float, int]
"""y, κ and the design's number in its stack, which is 0 for a design alone."""


def solve_batch(
    method: Method, grating: Grating, beam: Beam, served: Range, kappa: Reals, y: Reals, level: int
) -> dict[int, Solved]:
    """The task: for κ (K,) and y (K, R), the emission of each polarisation that is driven."""
    incidences, driven = incidences_at(grating, beam, kappa, y)
    endlessly_wide = replace(grating, width=None) if grating.width else grating
    emissions = method.solve_for_envelopes(endlessly_wide, incidences, served, driven, level)
    return {polarisation: each.compacted() for polarisation, each in zip(driven, emissions, strict=True)}


def incidences_at(grating: Grating, beam: Beam, kappa: Reals, y: Reals) -> tuple[Incidences, list[int]]:
    """The waves for κ (K,) and y (K, R), and the polarisations that they drive."""
    k = kappa[:, None] / _in_plane(y)
    component = component_at(beam, y.ravel(), k.ravel())
    wave = tilt.Wave.of(component, grating)
    drive, driven = finite.drive_of(component, grating), excited(component.drive, y)
    alpha, decay = wave.alpha.reshape(y.shape), wave.decay.reshape(y.shape)
    return Incidences(kappa, alpha, decay, (k * y)[:, 0], drive.reshape(*y.shape, 2)), driven


_in_plane = np.vectorize(in_plane, otypes=[float])


@dataclass(frozen=True, eq=False)
class Batch:
    """The result of one task."""

    served: Range
    emissions: Mapping[int, Solved]  # by polarisation, as the method gives them


Known = dict[tuple[Place, Method, int], tuple[Batch, int]]
"""For a place, a method and a level, the batch that holds the solve, and its number there."""


def _size(known: Known, cells: int) -> int:
    return max(len(known) * (cells + _CELLS_PER_SOLVE), _LEAST_CELLS)


class SolutionStore:
    """The solves of the latest gratings and beams, so that a change of what only weights them repeats none."""

    def __init__(self) -> None:
        self._known: OrderedDict[tuple[Grating, Beam, int], Known] = OrderedDict()
        self._lock = threading.Lock()

    def known(self, grating: Grating, beam: Beam, cells: int) -> Known:
        """Those of one design that each hold so many cells, to be added to."""
        with self._lock:
            own = self._known.pop((grating, beam, cells), {})
            while sum(_size(known, each) for (_, _, each), known in self._known.items()) > _KEPT_CELLS:
                self._known.popitem(last=False)
            self._known[grating, beam, cells] = own
            return own


class Solutions:
    """Those of one grating and one beam. Unless a `method` is given, each level has the one that suits it.

    A good conductor is taken as a perfect one, unless it is to be `lossy`.
    """

    def __init__(
        self,
        grating: Grating,
        beam: Beam,
        mapper: Mapper,
        store: SolutionStore,
        method: Method | None = None,
        *,
        lossy: bool = False,
    ) -> None:
        perfect = grating.material.perfect or (conducts_well(grating) and not lossy)
        self.grating = sources.ideal(grating) if perfect else grating
        self.beam, self._mapper, self._method = tilt.solved_beam(Passage.of(beam, grating)), mapper, method
        self._width = grating.width if perfect else None  # a material's solves have the width in their drives
        self._known = store.known(self.grating, self.beam, method.kept_cells(grating) if method else grating.cells)

    def method(self, level: int, highest: float) -> Method:
        """For an integral that reaches up to this κ."""
        return self._method or method_for(self.grating, level, highest)

    def at(self, place: Place, method: Method, level: int) -> tuple[Batch, int]:
        """A solve that has been fetched."""
        return self._known[place, method, level]

    def scales(self, y: float, kappa: Reals) -> Reals:
        """What the far fields of a fan's solves are still to be multiplied by, shape (polarisation, solves)."""
        component = component_at(self.beam, y, kappa / in_plane(y))
        electric = coupling.electric_share(component.scaled(1 / self.grating.period), self._width)
        return tilt.Wave.of(component, self.grating).scale * np.array([np.ones(len(kappa)), electric])

    def fetch(self, places: Iterable[Place], method: Method, level: int) -> None:
        """Solve those that are not yet known, the dearest first."""
        by_kappa: dict[float, list[float]] = defaultdict(list)
        for y, kappa, _ in self._unknown(places, method, level):
            by_kappa[kappa].append(y)
        if not (groups := list(self._grouped(by_kappa, method, level))):
            return
        tasks = [(method, self.grating, self.beam, *group, level) for group in groups]
        for (served, kappas, ys), emissions in zip(groups, self._mapper(solve_batch, tasks), strict=True):
            batch, problems = Batch(served, emissions), np.column_stack([ys.ravel(), kappas.repeat(ys.shape[1])])
            for number, (y, kappa) in enumerate(problems.tolist()):
                self._known[(y, kappa, 0), method, level] = batch, number

    def _unknown(self, places: Iterable[Place], method: Method, level: int) -> list[Place]:
        return sorted(place for place in set(places) if (place, method, level) not in self._known)

    def _grouped(
        self, by_kappa: dict[float, list[float]], method: Method, level: int
    ) -> Iterable[tuple[Range, Reals, Reals]]:
        """The range, κ (K,) and y (K, R) of each task. Short rows of y are filled up with their last."""
        ys = sorted({y for wanted in by_kappa.values() for y in wanted})
        alphas = component_at(self.beam, np.array(ys), 1 / np.array([in_plane(y) for y in ys])).alpha
        alpha_over_kappa = dict(zip(ys, alphas.tolist(), strict=True))
        together = 1 if method.couples else _WAVES_PER_TASK
        by_range: dict[Range, list[tuple[float, Sequence[float]]]] = defaultdict(list)
        for kappa, wanted in sorted(by_kappa.items(), reverse=True):
            for start in range(0, len(wanted), together):
                some = wanted[start : start + together]
                by_range[Range.holding(kappa, kappa * max(map(alpha_over_kappa.__getitem__, some)))].append(
                    (kappa, some)
                )
        for served, members in by_range.items():
            members.sort(key=lambda member: -len(member[1]))
            size = method.together(self.grating, served, len(members[0][1]), level)
            size = math.ceil(len(members) / math.ceil(len(members) / size))
            for start in range(0, len(members), size):
                kappas, rows = zip(*members[start : start + size], strict=True)
                filled = [[*row, *row[-1:] * (len(rows[0]) - len(row))] for row in rows]
                yield served, np.array(kappas), np.array(filled)
