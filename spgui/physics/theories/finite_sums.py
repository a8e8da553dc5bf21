"""What the finite theory's integrals have in common: the name, the limits and the integrand."""

import math
from collections.abc import Sequence

import numpy as np

from spgui.model.constants import LIGHT_SPEED
from spgui.model.gratings import Grating, PeriodicGrating
from spgui.model.setup import Setup
from spgui.physics import bunches, finite, sources
from spgui.physics.band.panels import Integrand, Weight
from spgui.physics.theories import finite_material, hardware
from spgui.solvers.finite.methods import MODAL, method_for
from spgui.solvers.methods import conducts_well
from spgui.solvers.problem import TooLarge

SHORTEST = 0.01  # least λ/D of a line, whose band and lattice reach further
_PROMPT_CELLS = 300
_MOST_LOBES = 30_000  # of a form factor, within the bands of one integral


def name(grating: Grating, method: str) -> str:
    """The theory, with the number of periods solved and the body that they are cut into."""
    cells = "periods" if isinstance(grating, PeriodicGrating) else "grooves"
    body = " on a block" if grating.block else " in a plane" * (not grating.transmits)
    return f"Finite grating of {grating.cells} {cells}{body}, {method}{finite_material.described(grating, method)}"


def require_integrable(grating: Grating) -> None:
    """Refuse a grating whose spectrum is not integrated."""
    finite.require_finite(grating)
    if grating.cells > hardware.MOST_CELLS:
        raise ValueError(
            f"Line yields are computed for at most {hardware.MOST_CELLS} periods; this grating has {grating.cells}."
        )


def shares_solves(setup: Setup) -> bool:
    """Whether k_y vanishes at every θ, so that one solve serves them all."""
    return not (setup.direction.phi or setup.beam.skew)


def is_prompt(setup: Setup) -> bool:
    """Whether a first curve comes about as soon as the endless theory's would."""
    grating = setup.grating
    if not (shares_solves(setup) and grating.cells <= _PROMPT_CELLS and conducts_well(grating)):
        return False
    return method_for(sources.ideal(grating), 1) == MODAL


def extent(grating: Grating) -> float:
    """The greatest distance between two sources, in periods."""
    left, right = grating.body_span()
    return math.hypot(right - left, grating.body_depth) / grating.period


def integrand(setup: Setup, weights: Sequence[Weight], highest: float, *, coherent: bool) -> Integrand:
    """For bands that end at the wavenumber `highest`. The weights have the bunch's form factor if `coherent`."""
    unit, bunch = LIGHT_SPEED / setup.grating.period, setup.bunch

    def lobes(low: float, high: float) -> float:
        if not (coherent and bunch.bunched):
            return 0
        return bunches.lobes(bunch, high * unit / (2 * np.pi)) - bunches.lobes(bunch, low * unit / (2 * np.pi))

    if lobes(0, highest) > _MOST_LOBES:
        raise TooLarge(f"and bunch give more than {_MOST_LOBES} lobes of the form factor, the most that are followed")
    return Integrand(weights, lobes, extent(setup.grating), unit, width=_seen_width(setup) / setup.grating.period)


def _seen_width(setup: Setup) -> float:
    """The grating's width, if the field at a wavelength of one period reaches its edges."""
    width = setup.grating.width or math.inf
    return width if width < 2 * setup.beam.beta_gamma * setup.grating.period else 0
