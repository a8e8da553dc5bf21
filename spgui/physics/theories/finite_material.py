"""How the finite theory treats the material: when a perfect conductor may stand for it, and the doubts that remain.

A good conductor is first solved as a perfect one, which is far quicker. Where its loss may then take more than the
model's share of the accuracy, the result is marked, and is solved again with the surface impedance.
"""

import math
from dataclasses import replace

import numpy as np

from spgui.model.arrays import Flags, Reals
from spgui.model.gratings import Grating
from spgui.model.material import PERFECT
from spgui.model.setup import Setup
from spgui.physics.kinematics import Component, formation_length
from spgui.physics.theories import hardware
from spgui.physics.theories.estimate import Caveat, Doubts, Estimate
from spgui.solvers.finite.material import validity
from spgui.solvers.finite.methods import IMPEDANCE, PENETRABLE
from spgui.solvers.methods import conducts_well

LOSS = "loss"
_NEGLIGIBLE = 0.7  # of the accuracy: the model's share, since errors add in quadrature


def is_solved(method: str) -> bool:
    """Whether the methods of this name take the material."""
    return IMPEDANCE.name in method or PENETRABLE.name in method


def described(grating: Grating, method: str) -> str:
    """What the theory's name says of the material."""
    return f", {grating.material.title}" if is_solved(method) else hardware.idealised(grating)


def _encounters(grating: Grating, component: Component, dwell: Reals | float) -> Reals:
    """The relative effect of a surface impedance, over that impedance. `dwell` is that of `integral.Sums`.

    A metal of surface resistance ζ takes about 4ζ at a reflection, damps the wave that skims it while the field forms,
    and damps what is stored in a resonance at the rate 2ζ over the width of the narrowest groove or tooth.
    """
    skimmed = np.minimum(formation_length(component), grating.cells)
    feature = grating.smallest_feature()[0] / grating.period
    return 4 + np.sqrt(2 * component.k * skimmed) + 2 * dwell / feature


def expected_loss(grating: Grating, component: Component, dwell: Reals | float) -> Reals:
    """The share of a perfect conductor's light by which the metal's may differ."""
    # This is ζ for a plain conductor. One with less loss, as in the infrared, still shifts the phases.
    resistance = abs(hardware.permittivity(grating, component.k)) ** -0.5 / math.sqrt(2)
    return resistance * _encounters(grating, component, dwell)


def _neglected(grating: Grating) -> Caveat:
    text = (
        f"The finite theory takes {grating.material.title} as a perfect conductor here, but its loss matters at the "
        "flagged points. The power budget plot shows it."
    )
    return Caveat(LOSS, text)


def doubts(setup: Setup, component: Component, method: str, dwell: Reals | float = 0) -> Doubts:
    """For a result of the methods of this name. Wavenumbers are per period."""
    grating = setup.grating
    if grating.material.perfect:
        return {}
    if not is_solved(method):
        return {_neglected(grating): expected_loss(grating, component, dwell)}
    wavelength, (shortest, longest) = 2 * np.pi * grating.period / component.k, grating.material.span
    text = f"Some of the light lies where the material is not known: {grating.material.describe_span()}."
    found = {Caveat("range", text): 1.0 * ((wavelength < shortest * (1 - 1e-9)) | (wavelength > longest * (1 + 1e-9)))}
    if IMPEDANCE.name in method:
        kappa = np.sqrt(np.maximum(component.k**2 - component.k_y**2, 1e-8 * component.k**2))
        none = np.zeros((len(kappa), 0), int)
        doubt = validity.condition_doubt(grating, component.waves(kappa, none, none))
        # A resonance that the loss has damped cannot lose more than all of its light.
        effect = np.minimum(math.sqrt(2) * expected_loss(grating, component, dwell), 1)
        text = f"At the flagged points the skin of {grating.material.title} is too deep for a surface impedance."
        found[Caveat("skin", text)] = doubt * effect
    return found


def marked(estimate: Estimate, grating: Grating, found: Doubts, accuracy: float) -> Estimate:
    """With a caveat of the kind LOSS wherever a perfect conductor should not stand for the metal."""
    if (loss := found.get(_neglected(grating))) is None:
        return estimate
    text = f"The finite theory takes {grating.material.title} as a perfect conductor, though its loss is noticeable."
    return estimate.noting([Caveat(LOSS, text)], (loss > _NEGLIGIBLE * accuracy) & ~estimate.concerns(LOSS))


def may_be_perfect(setup: Setup, component: Component, accuracy: float) -> Flags:
    """Where a perfect conductor may stand for the material, as far as can be told without a solve."""
    if not conducts_well(setup.grating):
        return np.zeros(component.k.shape, bool)
    return sum(doubts(setup, component, "").values(), np.zeros(component.k.shape)) <= _NEGLIGIBLE * accuracy


def as_perfect(setup: Setup) -> Setup:
    """The design with a perfect conductor."""
    return setup if setup.grating.material.perfect else replace(setup, grating=replace(setup.grating, material=PERFECT))
