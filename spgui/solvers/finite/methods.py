"""The methods for a finite grating, and the choice between them. Lengths are in periods.

With each, level 0 is good to about 1e-2, and each further level to a digit more. A grating past a method's size
raises TooLarge.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from spgui.model.arrays import Complexes, Reals
from spgui.model.gratings import Grating
from spgui.solvers.finite.emission import Depths, Emission, Envelopes, Incidence, Incidences, Range, Solved
from spgui.solvers.finite.material import validity
from spgui.solvers.finite.material.currents import currents_on
from spgui.solvers.finite.material.radiation import emissions_of
from spgui.solvers.finite.mouths import solve as mouths
from spgui.solvers.finite.mouths.envelopes import LineEnvelopes, MouthEnvelopes
from spgui.solvers.finite.mouths.line_sources import STRETCH
from spgui.solvers.finite.mouths.plan import Plan
from spgui.solvers.finite.mouths.row import Row, basis_size, row_of
from spgui.solvers.finite.surface import solve as surface
from spgui.solvers.finite.surface.sources import SurfaceEnvelopes
from spgui.solvers.problem import E, H, TooLarge, Waves

_LAST_CAVITY_LEVEL = 2  # beyond it the integral method converges faster, unless the grooves are rectangular
_SHORT_WAVES = 150.0  # κ from which the integral method takes too long, or too many nodes
_TASK_SECONDS = 0.04
_CELLS_PER_KEPT = 40  # a line's core takes as much room as one cell for so many


@dataclass(frozen=True)
class Method(ABC):
    """One way to the emission of each polarisation: for a drive of one, or if it `couples` them, for the waves' own."""

    name: ClassVar[str]
    couples: ClassVar[bool] = False

    @abstractmethod
    def solve_together(
        self, grating: Grating, incidences: Incidences, served: Range, polarisations: Sequence[int], level: int
    ) -> Sequence[Emission]:
        """For as many frequencies as `together` allows, all in the range `served`."""

    @abstractmethod
    def together(self, grating: Grating, served: Range, waves: int, level: int) -> int:
        """How many frequencies, with so many waves each, make a task that is short enough to share out."""

    @abstractmethod
    def envelopes(self, chi: Reals, level: int) -> Envelopes:
        """An empty collection of its solves, toward the angles χ from the x axis."""

    def solve_for_envelopes(
        self, grating: Grating, incidences: Incidences, served: Range, polarisations: Sequence[int], level: int
    ) -> Sequence[Solved]:
        """As much of `solve_together` as its `envelopes` need."""
        return self.solve_together(grating, incidences, served, polarisations, level)

    def kept_cells(self, grating: Grating) -> int:
        """The size of each of those solves, counted in cells."""
        return grating.cells

    def solve(
        self, grating: Grating, incidence: Incidence, polarisations: Sequence[int], level: int
    ) -> Sequence[Emission]:
        """At one frequency."""
        return self.solve_together(grating, Incidences.of(incidence), _range_of(incidence), polarisations, level)

    def solve_levels(
        self, grating: Grating, incidence: Incidence, polarisations: Sequence[int], levels: Sequence[int]
    ) -> Sequence[Sequence[Emission]]:
        """At one frequency: for each polarisation, the emission at each level."""
        return list(zip(*(self.solve(grating, incidence, polarisations, level) for level in levels), strict=True))


def _range_of(incidence: Incidence) -> Range:
    return Range(incidence.kappa, incidence.kappa, float(abs(incidence.alpha).max()))


class Modal(Method):
    """For grooves that can be seen whole from above."""

    name = "modal method"

    def solve_together(
        self, grating: Grating, incidences: Incidences, served: Range, polarisations: Sequence[int], level: int
    ) -> Sequence[Emission]:
        row = _row(grating, level)
        if row.floor and served.least_kappa == served.kappa:  # nearby frequencies share a cavity's modes
            served = Range.holding(served.kappa, served.alpha)
        return [mouths.solve(row, incidences, Plan.of(row, served, each, level)) for each in polarisations]

    def solve_levels(
        self, grating: Grating, incidence: Incidence, polarisations: Sequence[int], levels: Sequence[int]
    ) -> Sequence[Sequence[Emission]]:
        if not grating.slot():
            return super().solve_levels(grating, incidence, polarisations, levels)
        row, incidences, served = _row(grating, 0), Incidences.of(incidence), _range_of(incidence)
        plans = ([Plan.of(row, served, each, level) for level in levels] for each in polarisations)
        return [mouths.solve_levels(row, incidences, own) for own in plans]

    def solve_depths(
        self,
        grating: Grating,
        incidences: Incidences,
        served: Range,
        polarisations: Sequence[int],
        level: int,
        depths: Depths,
    ) -> Sequence[Emission]:
        """For variants of a lamellar grating. None may be shallower, since shallow grooves need the most functions."""
        row = _row(grating, level)
        return [mouths.solve(row, incidences, Plan.of(row, served, each, level), depths) for each in polarisations]

    def together(self, grating: Grating, served: Range, waves: int, level: int) -> int:
        row = _row(grating, level)
        count, grooves = basis_size(row, served.kappa, served.alpha, level), len(row.centres)
        each_groove = 5e-5 + 1e-7 * count**2 + 1e-9 * count**3
        each_groove += 3e-4 * 2**level * bool(row.radius)
        if row.floor:  # the elements along the mouth, and down the deepest part
            each_groove += 2e-10 * (3 * count + served.kappa * row.depths[0]) ** 3
        seconds = 3e-4 + each_groove * (1 if row.regular else grooves) + waves * (3e-5 + 6e-8 * grooves * count)
        return math.ceil(_TASK_SECONDS / seconds)

    def envelopes(self, chi: Reals, level: int) -> Envelopes:
        return MouthEnvelopes(chi, level)


@dataclass(frozen=True)
class ModalLine(Modal):
    """The same for the band of one order of a long periodic grating, at a cost that hardly grows with its length."""

    order: int

    def solve_for_envelopes(
        self, grating: Grating, incidences: Incidences, served: Range, polarisations: Sequence[int], level: int
    ) -> Sequence[Solved]:
        row = _row(grating, level)
        return [
            mouths.solve_line(row, incidences, Plan.of(row, served, each, level), self.order) for each in polarisations
        ]

    def kept_cells(self, grating: Grating) -> int:
        return 2 * STRETCH + grating.cells // _CELLS_PER_KEPT

    def envelopes(self, chi: Reals, level: int) -> Envelopes:
        return LineEnvelopes(chi, level)

    def together(self, grating: Grating, served: Range, waves: int, level: int) -> int:
        plan = Plan.of(_row(grating, level), served, H, level)
        of_joins = 1e-3 + 8e-8 * len(plan.waves.decay) ** 3 + 1e-9 * plan.count**3
        return math.ceil(_TASK_SECONDS / (of_joins + waves * (1e-3 + 1e-7 * grating.cells)))


class Integral(Method):
    """For any perfect conductor."""

    name = "integral method"

    def solve_together(
        self, grating: Grating, incidences: Incidences, served: Range, polarisations: Sequence[int], level: int
    ) -> Sequence[Emission]:
        (kappa,), (alpha,), (decay,) = incidences.kappa.tolist(), incidences.alpha, incidences.decay
        return surface.solve(grating, Incidence(kappa, alpha, decay), polarisations, level)

    def together(self, grating: Grating, served: Range, waves: int, level: int) -> int:
        return 1

    def envelopes(self, chi: Reals, level: int) -> Envelopes:
        return SurfaceEnvelopes(chi)


class Penetrable(Integral):
    """For a block or bars of any material."""

    name = "integral method with the field in the material"
    couples = True
    rigorous: ClassVar[bool] = True

    def solve_together(
        self, grating: Grating, incidences: Incidences, served: Range, polarisations: Sequence[int], level: int
    ) -> Sequence[Emission]:
        assert incidences.across is not None and incidences.drive is not None
        (drive,), (kappa, alpha, decay) = incidences.drive, incidences.flattened()
        no_orders = np.zeros((len(kappa), 0), int)
        waves = Waves(kappa, alpha, decay, drive, no_orders, no_orders, incidences.across.repeat(len(kappa)))
        emissions = emissions_of(currents_on(grating, waves, level, rigorous=self.rigorous))
        return [emissions[each] for each in polarisations]


class SurfaceImpedance(Penetrable):
    """For a good conductor."""

    name = "surface-impedance method"
    rigorous = False


MODAL, INTEGRAL, PENETRABLE, IMPEDANCE = Modal(), Integral(), Penetrable(), SurfaceImpedance()


def excited(drive: Complexes, across: Reals | float) -> list[int]:
    """The polarisations that may radiate, for drives (…, 2) at these k_y."""
    return [H, E] if drive[..., E].any() or np.any(across) else [H]


def _row(grating: Grating, level: int) -> Row:
    if (row := row_of(grating, level)) is None:
        raise TooLarge("has a profile whose finer details the modal method cannot follow")
    return row


def method_for(grating: Grating, level: int, kappa: Reals | float = 0) -> Method:
    """The quicker one, where results up to this level are wanted at these κ."""
    if not grating.material.perfect:
        return IMPEDANCE if validity.impedance_serves(grating, float(np.max(kappa)) or 2 * np.pi) else PENETRABLE
    if grating.slot():
        return MODAL if row_of(grating, level) else INTEGRAL
    rows = [row_of(grating, each) for each in range(_LAST_CAVITY_LEVEL + 1)]
    if not all(rows):
        return INTEGRAL
    rectangular = not any(row and row.floor for row in rows)
    return MODAL if rectangular or level <= _LAST_CAVITY_LEVEL or np.max(kappa) > _SHORT_WAVES else INTEGRAL
