"""The three parts of a long grating's band, and which views a resonance can reach.

Outside the core of its line the far field is that of two sources, the ends. Its lobes are their interference, which the
mean of two places half a lobe apart cancels. So there a panel follows only what one end radiates, and is taken twice.
"""

from dataclasses import dataclass

import numpy as np

from spgui.model.arrays import Flags, Integers, Reals
from spgui.solvers.finite.emission import UNBOUND
from spgui.solvers.finite.mouths.line_sources import BINS, REACH, STRETCH

END_EXTENT = STRETCH / 2  # the periods at each end that radiate in full outside the core
_SETTLING = 3.0  # formation lengths


def _from_grazing(kappa: Reals, chi: Reals) -> Reals:
    """How far in p the direction χ lies from that of a wave that skims the grooves."""
    return kappa * (1 - abs(np.cos(chi))) / (2 * np.pi)


def grazes(kappa: Reals, chi: Reals) -> Flags:
    """Toward which directions the ends are unlikely to stand for the grating."""
    return _from_grazing(kappa, chi) < 1.5 / BINS


@dataclass(frozen=True)
class LongLine:
    """One order of a grating `extent` periods long."""

    order: int
    extent: float

    def segments(self, low: Reals, high: Reals) -> tuple[Integers, Reals, Reals, Flags]:
        """Cut ranges of p at the core's borders. For each part: its range's number, its ends, and if it is outside."""
        borders = self.order + np.array([-np.inf, -REACH, REACH, np.inf])
        starts, stops = np.maximum(low[:, None], borders[:-1]), np.minimum(high[:, None], borders[1:])
        kept = stops > starts
        kept[np.arange(len(low)), np.searchsorted(borders, low, side="right") - 1] = True
        whole, part = np.nonzero(kept)
        return whole, starts[kept], stops[kept], part != 1

    def near_grazing(self, kappa: Reals, chi: Reals) -> Reals:
        """How far the error toward χ may exceed its mean over a bin of p.

        A wave that skims the grooves radiates as one over the distance in p from its own direction.
        """
        distance = np.maximum(_from_grazing(kappa, chi), 1 / self.extent)
        return np.maximum(2 / (BINS * distance), 1)

    def exposure(self, low: Reals, high: Reals, kappa: Reals, formation: Reals) -> Reals:
        """The share of a resonance's mean |F|² that can go toward views with these ranges of p, at a least κ.

        A bound wave leaves by the ends, in any direction. Any other radiates along the whole grating, and so into the
        line, but for the stretch at each end over which the field settles.
        """
        distance = np.maximum(np.maximum(low - self.order, self.order - high), 1 / self.extent)
        side_lobes = kappa / (4 * np.sin(np.pi * distance) ** 2)
        share = (side_lobes + 2 * STRETCH + _SETTLING * formation) / self.extent
        return np.where(kappa < UNBOUND, 1, np.minimum(share, 1))
