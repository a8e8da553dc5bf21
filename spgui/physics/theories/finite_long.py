"""The yield of a long grating, at a cost that hardly grows with its length.

At the full length, its ends stand for it outside the core of each line. Below κ = π there are as many resonances of the
surface wave as periods, so that part of a band comes from short gratings. If the wave keeps step with the beam there,
each further period adds the same energy to it; if not, that part stops growing. Each short cut has an error of its
own, and a direction for which it is too large takes the next longer way.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self, TypeGuard

import numpy as np

from spgui.model.arrays import Flags, Reals
from spgui.model.beam import Beam
from spgui.model.gratings import Grating, PeriodicGrating
from spgui.physics import kinematics
from spgui.physics.band import long_line
from spgui.physics.band.fans import Views
from spgui.physics.band.integral import Sums
from spgui.physics.theories import bound_wave
from spgui.physics.theories.interface import Context
from spgui.solvers.finite.methods import MODAL, method_for

LEAST_CELLS = 1200
_SHORT = 128, 512  # periods, n
_WORTH_IT = 8  # from this many times n, short gratings cost less than the full length
_HALF_CORE = 1 / 32  # in the harmonic number: four lobes of the shortest n
_SKIMMING = 2.5  # radians that a wave along the grooves must gain on the light toward a direction
_OWN_SHARE, _BOUND_SHARE = 0.8, 0.6  # of the error that is aimed at
_SLOPE_NOISE = 2.3  # the relative error of a difference between lengths, over that of each sum

Integrate = Callable[[int, Views, float, Reals, bool], Sums]
"""The sums of so many periods over some views, to an error relative to themselves plus further sums.

The flag lets the ends stand for the grating.
"""


def is_long(grating: Grating) -> TypeGuard[PeriodicGrating]:
    """Whether the modal method solves it as a long row of equal grooves."""
    return isinstance(grating, PeriodicGrating) and grating.cells >= LEAST_CELLS and method_for(grating, 1) == MODAL


@dataclass(frozen=True)
class _Part:
    """Of each direction's band."""

    parts: Reals  # (directions, polarisation) in joules
    error: Reals  # absolute
    dwell: Reals

    @property
    def energy(self) -> Reals:
        return self.parts.sum(axis=1)

    @classmethod
    def nothing(cls, directions: int) -> Self:
        return cls(np.zeros((directions, 2)), np.zeros(directions), np.zeros(directions))

    def replaced(self, rows: Flags, others: Self) -> Self:
        parts = np.where(rows[:, None], others.parts, self.parts)
        return type(self)(parts, np.where(rows, others.error, self.error), np.where(rows, others.dwell, self.dwell))

    def __add__(self, other: Self) -> Self:
        dwell = (self.dwell * self.energy + other.dwell * other.energy) / (self.energy + other.energy + 1e-300)
        return type(self)(self.parts + other.parts, np.hypot(self.error, other.error), dwell)


class LongBands:
    """Those of some `views`, which are each a target and are centred on the line of one `order`."""

    def __init__(
        self, grating: PeriodicGrating, beam: Beam, order: int, views: Views, integrate: Integrate, context: Context
    ) -> None:
        self._grating, self._beam, self._views, self._integrate, self._context = (
            grating,
            beam,
            views,
            integrate,
            context,
        )
        self._line, self._in_plane = (views.k_low + views.k_high) / 2, np.sqrt(1 - views.y**2)
        self._half_core, self._nothing = self._line / order * _HALF_CORE, _Part.nothing(len(views.y))
        component = kinematics.line_component(beam, *views.angles(beam), order)
        skimming = _SKIMMING / (views.k_low * self._in_plane * (1 - abs(np.cos(views.chi))) + 1e-300)
        self._settling = np.maximum(kinematics.formation_length(component), skimming)  # periods

    def sums(self) -> Sums:
        """Over the whole bands."""
        views, lengths = self._views, [n for n in _SHORT if _WORTH_IT * n <= self._grating.cells]
        bound = np.pi / self._in_plane  # the k up to which a surface wave can be bound
        level = not self._beam.tilt  # or else no two lengths of the grating are driven alike
        shortened = level & (views.k_low < bound) & (self._settling <= 2 * max(lengths))
        above, below = self._cut_at(bound * shortened)
        own = self._at_full_length(above, (_OWN_SHARE if shortened.any() else 1) * self._context.aim, self._nothing)

        surface, missing = self._nothing, shortened
        for periods in lengths:
            if (tried := missing & (self._settling <= 2 * periods)).any():
                surface = surface.replaced(tried, self._from_short(periods, _toward(below, tried), own))
                missing = missing & (~tried | self._missed(own + surface))
        if missing.any():
            aim = _BOUND_SHARE * self._context.aim
            surface = surface.replaced(missing, self._at_full_length(_toward(below, missing), aim, own))
        whole = own + surface
        return Sums(whole.parts, whole.error / (whole.energy + 1e-300), whole.dwell, True, MODAL.name)

    def _cut_at(self, k: Reals) -> tuple[Views, Views]:
        """What lies above each direction's k or in the core of its line, and the rest."""
        views, core_low, core_high = self._views, self._line - self._half_core, self._line + self._half_core
        core_is_above = k < core_high
        cut = np.where(core_is_above, np.minimum(k, core_low), k)
        core = replace(views, k_low=core_low, k_high=np.where(core_is_above, 0, core_high))
        above = replace(views, k_low=np.maximum(views.k_low, cut))
        before_core = replace(views, k_high=np.minimum(cut, core_low))
        after_core = replace(views, k_low=core_high, k_high=np.minimum(cut, views.k_high))
        return Views.joined([core, above]), Views.joined([before_core, after_core])

    def _missed(self, part: _Part) -> Flags:
        return ~(part.error <= self._context.tolerated * part.energy)

    def _solved(self, cells: int, views: Views, aim: float, beside: Reals, *, by_ends: bool = False) -> _Part:
        if not (views.k_high > views.k_low).any():
            return self._nothing
        sums = self._integrate(cells, views, aim, beside, by_ends)
        error = np.where(np.isfinite(sums.error), sums.error * (sums.parts.sum(axis=1) + beside), np.inf)
        return _Part(sums.parts, error, sums.dwell)

    def _at_full_length(self, views: Views, aim: float, beside: _Part) -> _Part:
        """The ends cannot stand for the grating toward a wave that skims it, or where one leaks all along it."""
        cells, grazing = self._grating.cells, long_line.grazes(self._line * self._in_plane, self._views.chi)
        found = self._solved(cells, _toward(views, ~grazing), aim, beside.energy, by_ends=True)
        whole = grazing | self._missed(beside + found)
        return found.replaced(whole, self._solved(cells, _toward(views, whole), aim, beside.energy))

    def _from_short(self, periods: int, views: Views, own: _Part) -> _Part:
        lowest, aim = self._views.k_low, _BOUND_SHARE * self._context.aim / _SLOPE_NOISE
        in_step = bound_wave.mismatch(self._grating, self._beam, lowest, lowest * self._views.y) == 0
        settled = self._settled(periods, _toward(views, ~in_step), aim, own.energy)
        return settled.replaced(in_step, self._grown(periods, _toward(views, in_step), aim, own.energy))

    def _settled(self, periods: int, views: Views, aim: float, beside: Reals) -> _Part:
        """That of 2n periods. Until it has settled, each doubling of the length adds about as much as the last."""
        short, longer = (self._solved(n, views, aim, beside) for n in (periods, 2 * periods))
        unsettled = abs(longer.energy - short.energy) * np.log2(self._grating.cells / (2 * periods))
        return replace(longer, error=longer.error + unsettled)

    def _grown(self, periods: int, views: Views, aim: float, beside: Reals) -> _Part:
        """Linear in the length: n/2, n and 2n periods give the slope, and its change shows the error."""
        cells = self._grating.cells
        half, short, longer = (
            self._solved(n, views, aim, beside * n / cells) for n in (periods // 2, periods, 2 * periods)
        )
        further = cells / periods - 2  # in steps like the last
        # The slope's error falls at least as 1/n, so what is left of it is at most its last change.
        bend = further * abs((longer.energy - short.energy) - 2 * (short.energy - half.energy))
        noise = np.hypot((1 + further) * longer.error, further * short.error)
        parts = np.maximum(longer.parts + further * (longer.parts - short.parts), 0)
        return _Part(parts, np.hypot(bend, noise), longer.dwell + further * np.maximum(longer.dwell - short.dwell, 0))


def _toward(views: Views, targets: Flags) -> Views:
    """Those that add to some of the targets."""
    return views[np.flatnonzero(targets[views.target])]
