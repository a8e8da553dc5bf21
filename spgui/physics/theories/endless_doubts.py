"""How far the endless theory may be from the real grating, and why."""

from collections.abc import Callable

import numpy as np

from spgui.model.arrays import Flags, Reals
from spgui.model.gratings import PeriodicGrating
from spgui.model.setup import Setup
from spgui.model.units import LENGTH
from spgui.physics import kinematics, tilt
from spgui.physics.theories import beamline, hardware, stack_doubts
from spgui.physics.theories.estimate import Caveat, Doubts
from spgui.physics.theories.line_scales import LineScales, periods_of
from spgui.physics.trajectories import passage_of
from spgui.solvers.methods import Method

KIND = "endless"
FEW_PERIODS = "it has too few periods"
ENDS = "its ends radiate too"
OFF_THE_LINES = "it also radiates between and beyond its lines"
_UNFORMED = "at this energy and angle its field needs a longer way to settle"
_SURFACE_WAVE = "a surface wave radiates from its ends"
_PLAINLY_WRONG = 0.1

Slope = Callable[[Flags], Reals]
"""For some of the points, the change of the amplitude √(radiation factor) across one width of the real line."""
Reaction = Callable[[Flags], Reals]
"""The same of the reaction on the beam, on the scale of the radiation factor."""


def name(grating: PeriodicGrating, method: Method) -> str:
    """The theory, with the material and the method."""
    return f"Endless grating{'' if grating.material.perfect else ', ' + grating.material.title}, {method.name}"


def caveat(setup: Setup, reason: str) -> Caveat:
    """What the user is told, with the way out if there is one."""
    length, obstacle = LENGTH.format(setup.grating.length or 0, 3), hardware.finite_obstacle(setup.grating)
    text = f"The endless theory does not apply to {length} of grating at the flagged points: {reason}."
    if obstacle:
        return Caveat(KIND, f"{text} The finite theory {obstacle}.")
    return Caveat(KIND, text, "" if setup.solver.model == "auto" else "automatic")


def line_width(scales: LineScales, rows: Flags) -> Reals:
    """The relative change of wavelength that makes one radian of phase along the grating."""
    return np.minimum(1 / (periods_of(scales.setup) * scales.component.k[rows]), 0.01)


def neighbours(scales: LineScales, rows: Flags) -> Reals:
    """The θ whose line lies one radian of phase along the grating away, on the side toward the normal."""
    beam, theta = scales.setup.beam, scales.theta[rows]
    step = line_width(scales, rows) * np.sign(np.pi / 2 - theta + 1e-9)
    return kinematics.line_angle(beam, kinematics.wavelength_ratio(beam, theta, 1) * (1 + step), 1)


def _rounding(setup: Setup) -> float:
    periods = periods_of(setup)
    return abs(max(round(periods), 1) / periods - 1)


def _without_solving(scales: LineScales) -> dict[str, Reals]:
    setup = scales.setup
    slope = abs(tilt.solved_beam(passage_of(setup)).tilt)
    return {
        "the beam is tilted": beamline.slope_effect(setup, scales.component, slope),
        _UNFORMED: scales.unformed(),
        "the beam's height, the bunch or the filter weights the line's tails unevenly": scales.uneven_weight(),
        _SURFACE_WAVE: scales.surface_wave(),
    }


def least_doubt(scales: LineScales) -> Reals:
    """What `line_doubts` add up to at the least, whatever the radiation factor, if the grating is no stack."""
    return 1 / periods_of(scales.setup) + np.sum(list(_without_solving(scales).values()), axis=0)


def line_doubts(scales: LineScales, slope: Slope, reaction: Reaction, accuracy: float) -> Doubts:
    """A resonance is only looked for, at the cost of a solve, where nothing else plainly rules the theory out."""
    setup, grating = scales.setup, scales.setup.grating
    if grating.length is None:
        return {}
    terms = {FEW_PERIODS: scales.few_periods() + _rounding(setup), **_without_solving(scales)}
    if grating.block or grating.transmits or grating.stacked:
        terms[ENDS] = scales.block_ends()
    if grating.stacked:
        rescattering = stack_doubts.rescattering(scales)
        terms |= {reason: rescattering * terms[reason] for reason in (FEW_PERIODS, _UNFORMED, ENDS)}
        terms[_SURFACE_WAVE] *= stack_doubts.conducts(scales)  # another metal's plasmon is among the guided light
        terms[stack_doubts.GUIDED] = stack_doubts.from_the_ends(scales)
        terms[stack_doubts.ECHO] = stack_doubts.echoes(scales)
    if grating.block and not grating.material.perfect:
        terms["light comes back from the block's underside"] = _echo(scales, grating.block.thickness / grating.period)
    decided_from = (
        1 if grating.stacked else _PLAINLY_WRONG
    )  # no other theory takes a stack, so its error has to be whole
    undecided = np.sum(list(terms.values()), axis=0) <= max(accuracy, decided_from)
    resonant = np.zeros(len(scales.theta))
    if undecided.any():
        size = np.sqrt(scales.factor[undecided]) + 1e-100
        resonant[undecided] = 2 * slope(undecided) / size * np.maximum(1, scales.typical_amplitude()[undecided] / size)
    # A wave that the beam drives strongly and that leaks slowly hardly shows in the amplitude, but its start radiates.
    if scales.lone_conductor and (sound := np.sum([*terms.values(), resonant], axis=0) <= accuracy).any():
        resonant[sound] = np.maximum(resonant[sound], reaction(sound) / (scales.factor[sound] + 1e-200))
    terms["a resonance needs more periods to build up"] = resonant
    return {caveat(setup, reason): error for reason, error in terms.items()}


def _echo(scales: LineScales, thickness: float) -> Reals:
    """Twice the amplitude that a flat underside reflects, after the way down and back."""
    grating, k = scales.setup.grating, scales.component.k
    absorption = abs(np.sqrt(hardware.permittivity(grating, k)).imag) * k
    return 2 * np.sqrt(hardware.reflectance(grating, k)) * np.exp(-2 * absorption * (thickness - scales.depth))
