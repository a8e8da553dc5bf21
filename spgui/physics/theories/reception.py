"""What the detector signals of all theories have in common."""

import math

import numpy as np

from spgui.model.arrays import Reals
from spgui.model.detector import Detector
from spgui.model.fields import FieldError
from spgui.model.setup import Setup
from spgui.model.units import LENGTH
from spgui.physics import kinematics, tapers
from spgui.physics.apertures import Aperture
from spgui.physics.kinematics import Component
from spgui.physics.passband import Passband
from spgui.physics.readings import Rays, Reading
from spgui.physics.theories import beamline, hardware, line_scales
from spgui.physics.theories.estimate import Caveat, Doubts, Estimate
from spgui.physics.trajectories import passage_of

_CLEARANCE = 1.2  # the least distance, over half the grating's length
_FAR_PHASE, _FAR_PARALLAX = 0.15, 0.03  # of the ends against the middle; each costs about 2e-3 at most
_DIFFRACTED, _SIDEWAYS, _LEFT_BY_WAVES = 0.5, 0.5, 0.3  # set against the exact field; see docs/real-beamline.md


def axis(detector: Detector) -> tuple[float, float]:
    """θ and φ of its middle."""
    return detector.theta, detector.phi


def first_order_span(setup: Setup, detector: Detector, half_source: float = 0) -> Reals:
    """The wavelengths of order 1 at the two edges of the aperture, as seen from within `half_source` of the middle."""
    reach = detector.half_angle if detector.shape == "round" else math.hypot(detector.half_angle, _corner(detector))
    reach += math.asin(min((half_source + abs(setup.beam.offset)) / detector.distance, 1))
    edges = np.clip(detector.theta + np.array([-1, 1]) * reach, 0, np.pi)
    return setup.grating.period * kinematics.wavelength_ratio(setup.beam, edges, 1)


def _corner(detector: Detector) -> float:
    """What a rectangle's corners add in quadrature to its reach in θ."""
    return detector.half_breadth * math.sqrt(min(detector.half_angle / max(abs(math.tan(detector.theta)), 1e-9) * 2, 1))


def solid_angle(detector: Detector) -> float:
    """As seen from the middle of the grating, whatever its acceptance."""
    if detector.shape == "round":
        return 2 * np.pi * (1 - math.cos(detector.half_angle))
    return 4 * math.asin(math.sin(detector.half_angle) * math.sin(detector.half_breadth))


def half_length(setup: Setup) -> float:
    """Half that of the ruled part and a block's margins."""
    return (setup.grating.length or 0) / 2 + (setup.grating.block.margin if setup.grating.block else 0)


def is_near(setup: Setup, detector: Detector, shortest: float) -> bool:
    """Whether the grating's length shows at the detector, in phase, in brightness or against its acceptance."""
    half, distance = half_length(setup), detector.distance
    if distance < _CLEARANCE * half:
        reach = LENGTH.format(_CLEARANCE * half, 3)
        raise FieldError("distance", f"of {detector.name} must be at least {reach}, to stay clear of the grating")
    sine = min(math.sin(detector.theta) + detector.half_angle, 1)
    phase, parallax = np.pi * (half * sine) ** 2 / (shortest * distance), half / distance
    cut = (detector.acceptance or math.inf) < detector.half_angle + detector.half_breadth + parallax
    return phase > _FAR_PHASE or parallax > _FAR_PARALLAX or (cut and parallax > 0.03 * (detector.acceptance or 0))


def aperture(setup: Setup, detector: Detector, *, by_rays: bool) -> Aperture:
    """`by_rays`, each stretch of the grating sends its light straight to the opening."""
    passage = passage_of(setup)
    decay = kinematics.line_component(setup.beam, np.array([max(detector.theta, 0.01)]), detector.phi, 1).decay[0]
    return Aperture(detector, passage, passage.half_ruled * by_rays, 2 * float(decay) / setup.grating.period)


def _lag(setup: Setup, detector: Detector) -> float:
    """1/β − cos θ, over the part of the aperture that is not right along the beam."""
    return float(kinematics.wavelength_ratio(setup.beam, max(detector.theta, detector.half_angle), 1))


def passband(setup: Setup, detector: Detector) -> Passband:
    """With the blur that the beam's spreads in speed and in sideways angle give the lines."""
    on_axis = kinematics.component_toward(setup.beam, np.ones(1), *axis(detector))
    return Passband.of(detector, float(tapers.phase_spread(on_axis, passage_of(setup))[0]) / _lag(setup, detector))


def _line_doubts(setup: Setup, opening: Aperture, wavelength: float) -> Doubts:
    """What matters only where a filter or a train cuts into the lines that the aperture receives."""
    detector, beam, lag, passage = opening.detector, setup.beam, _lag(setup, opening.detector), opening.passage
    shortest, longest = detector.band
    if shortest:
        band = math.log(longest / shortest)
    elif longest < math.inf:
        band = 1.0  # a single edge counts as that of a band of one e-fold
    else:
        band = math.inf
    if setup.bunch.shape == "train" and setup.bunch.coherent:
        band = min(band, 1 / setup.bunch.count)
    sine = math.sin(max(detector.theta, detector.half_angle))
    breadth = max(band * lag, 2 * detector.half_angle * sine) if band < 10 else math.inf  # all in cos θ
    decay = float(kinematics.component_toward(beam, np.ones(1), *axis(detector)).decay[0])
    slopes = (
        0 if passage.level else beam.divergence_z + abs(beam.tilt) * (bool(opening.half_source) or not passage.clears)
    )
    doubts = {
        Caveat("beam", f"{detector.name}: the beam's changing height broadens the lines."): decay * slopes / breadth
    }
    if opening.half_source:
        fringe = sine * min(math.sqrt(wavelength / detector.distance), opening.half_source / detector.distance)
        text = f"{detector.name} is near, and the light is carried to it along straight rays, without diffraction."
        doubts[Caveat("distance", text)] = _DIFFRACTED * fringe / max(breadth, fringe)
    return {caveat: np.array([error]) for caveat, error in doubts.items()}


def sideways_effect(setup: Setup, detector: Detector, wavelength: float) -> float:
    """How far the signal may be off if the light goes along the rulings by straight rays from the beam's centre."""
    beam, passage, k = setup.beam, passage_of(setup), 2 * np.pi / wavelength
    zone, reach = math.sqrt(detector.distance / k), min(beam.beta_gamma / k, (setup.grating.width or math.inf) / 2)
    forming = min(2 * passage.half_ruled, 2 * beam.beta_gamma**2 / k)
    # The footprint's tails hold the mean square (height + spread) × reach, and those within a Fresnel zone count.
    tails = min(beam.height + math.sqrt(forming / k), reach) * min(reach, zone) * min(reach / zone, 1) ** 2
    # Light that runs along the grating before it leaves seems to come from behind it.
    at_rim = min(forming, 2 / (k * math.sin(detector.half_breadth) ** 2))
    return _of_source_size(detector, tails, zone) + (at_rim / 3 + setup.grating.period) / detector.distance


def _of_source_size(detector: Detector, mean_square: float, zone: float) -> float:
    half_breadth = detector.distance * math.tan(detector.half_breadth)
    return _SIDEWAYS * min(mean_square, 4 * zone**2) / (zone**2 + half_breadth**2)


def _sideways_doubts(setup: Setup, detector: Detector, wavelength: float, corrected: float | None) -> Doubts:
    """A signal that was `corrected` by so much for the waves along the rulings keeps a part of that as error."""
    zone = math.sqrt(detector.distance * wavelength / (2 * np.pi))
    error = _of_source_size(detector, float(passage_of(setup).rms_y_at(0)) ** 2, zone)
    error += sideways_effect(setup, detector, wavelength) if corrected is None else _LEFT_BY_WAVES * corrected
    text = f"{detector.name} is too near and too narrow for how far the beam and its field spread along the rulings."
    return {Caveat("breadth", text): np.array([error])}


def left_out(detector: Detector, last_order: int, share: float) -> Doubts:
    """The orders that are not counted may hold as much as the last that is, which has this share of the signal."""
    text = f"{detector.name}: orders above {last_order} are left out but may matter. Give it a shortest wavelength."
    return {Caveat("orders", text): np.array([share])}


def judged(
    setup: Setup,
    opening: Aperture,
    rays: Rays,
    solved: tuple[float, bool],
    model: str,
    own: Doubts,
    accuracy: float,
    corrected: float | None = None,
) -> Estimate:
    """A theory's signal with its `own` doubts, and with those that all theories share."""
    detector, shares = opening.detector, rays.per_electron(setup)
    wavelength = Reading.of_shares(setup, rays, shares).wavelength
    total, point, doubts = float(shares.sum()), np.array([detector.theta]), dict(own)
    if total:
        component = rays.component(setup.beam).scaled(setup.grating.period)
        for caveat, errors in beamline.doubts(setup, component, detector.half_breadth).items():
            doubts[caveat] = np.array([shares @ errors / total])
        doubts |= _line_doubts(setup, opening, wavelength) | _sideways_doubts(setup, detector, wavelength, corrected)
    solver = np.array([solved[0]]), np.array([solved[1]])
    estimate = Estimate.judged(point, np.array([[total]]), solver, model, doubts, accuracy)
    if not total:
        reason = "nothing reaches it" if rays.k.size else "no line that the solver reaches falls within its band"
        return estimate.noting([Caveat("empty", f"{detector.name}: {reason}.")])
    notes = [
        *hardware.material_notes(setup, wavelength),
        *hardware.bunch_notes(setup, wavelength),
        *beamline.notes(setup),
    ]
    if hardware.lies_in_plane(setup.grating) and _block_difference(setup, detector, component, shares) > accuracy:
        notes.append(hardware.PLANE)
    return estimate.noting(notes)


def _block_difference(setup: Setup, detector: Detector, component: Component, shares: Reals) -> float:
    """A block differs while its field forms, and in all that is not on a line."""
    periods = line_scales.periods_of(setup)
    harmonics = component.k * kinematics.wavelength_ratio(setup.beam, detector.theta, 1) / (2 * np.pi)
    difference = np.minimum((kinematics.formation_length(component) + beamline.ENDS) / periods + (harmonics < 0.75), 1)
    return float(shares @ difference / shares.sum())
