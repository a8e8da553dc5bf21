"""How far the beam is from keeping step with a conductor's surface wave, anywhere above a frequency."""

import functools

import numpy as np

from spgui.model.arrays import Reals
from spgui.model.beam import Beam
from spgui.model.gratings import PeriodicGrating
from spgui.physics import surface_waves
from spgui.solvers.bands import reduced
from spgui.solvers.problem import TooLarge

_WAVENUMBERS = np.linspace(0, np.pi, 17)  # α at which the band is solved
_TOLERANCE = 1e-3
_LEAST_SPEED = 1 / 3  # of the beam's trace, over c: a slower one can meet the band again in the third zone


@functools.lru_cache(maxsize=16)
def _binding(grating: PeriodicGrating) -> Reals | None:
    """The lowest band's decay over its α, at `_WAVENUMBERS`. None if a second band may be bound."""
    try:
        modes = surface_waves.solve_bands(grating, _WAVENUMBERS[1:], 2, _TOLERANCE)
    except TooLarge:
        return None
    if np.isfinite(modes.kappa[:, 1]).any():
        return None
    return np.append(0, np.where(modes.error[:, 0] <= _TOLERANCE, modes.decay[:, 0], 0) / _WAVENUMBERS[1:])


def mismatch(grating: PeriodicGrating, beam: Beam, k: Reals, across: Reals) -> Reals:
    """At least so far in k, per period, does the beam's line lie above the band from (k, k_y) on; 0 if they may cross.

    The wave is bound ever more tightly toward α = π, so the nearest α below that has been solved errs on the safe side.
    """
    if beam.skew or (binding := _binding(grating.bare().perfect())) is None:
        return np.zeros(len(k))
    alpha = k / beam.beta
    decay = reduced(alpha) * binding[np.searchsorted(_WAVENUMBERS, reduced(alpha), side="right") - 1]
    crosses_once = k**2 - across**2 > (_LEAST_SPEED * alpha) ** 2
    return crosses_once * np.maximum(surface_waves.lead(beam, alpha, decay, across), 0) / (2 * k)
