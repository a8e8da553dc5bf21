"""How far the models of the grating's width and of the beam's spreads may be off.

docs/real-beamline.md gives the terms. Components are per period, and lengths here are in metres.
"""

import math

import numpy as np
from scipy import special

from spgui.model.arrays import Reals
from spgui.model.setup import Setup
from spgui.model.units import LENGTH
from spgui.physics import coupling, tapers, trajectories
from spgui.physics.kinematics import Component, formation_length
from spgui.physics.stacks import in_gap
from spgui.physics.theories.estimate import Caveat, Doubts
from spgui.physics.theories.line_scales import periods_of, surface_wave_reach
from spgui.physics.trajectories import passage_of

_SPREADING = 0.2  # of the width √(L/k) over which a wave spreads sideways along the grating
ENDS = 3.0  # a block's ends radiate about as much as so many periods
_WORTH_SAYING = 1e-3  # a share of the beam that strikes
_STRUCK = Caveat(
    "struck", "Electrons that strike the grating are lost from there on. Their transition radiation is left out."
)
_SPREADS = Caveat(
    "beam",
    "Each stretch of the grating is taken to respond to the electrons as they pass over it. At the flagged points "
    "they change their height, direction or speed too much for that.",
)


def doubts(setup: Setup, component: Component, smoothed: Reals | float = 0) -> Doubts:
    """Those that every theory has. A result that is `smoothed` over so much of k_y/k has lost the edges' ripple."""
    found = width_doubts(setup, component, smoothed) | spread_doubts(setup, component)
    # They count the nearer wall of a gap. The other adds at most as much.
    return {caveat: 2 * error for caveat, error in found.items()} if setup.grating.facing else found


def edge_amplitude(setup: Setup, component: Component) -> Reals:
    """The drive that the windowed model may miss or add, relative to an electron's at z = 0.

    The edges concentrate the electron's field over a strip, and waves that run along the rulings end at them.
    """
    beam, width, period, passage = setup.beam, setup.grating.width, setup.grating.period, passage_of(setup)
    assert width
    k, forming = component.k / period, np.minimum(formation_length(component), periods_of(setup)) * period
    q, strip = k / beam.beta_gamma, np.maximum(1 / k, _SPREADING * np.sqrt(forming / k))
    size = float(passage.rms_y_at(0)) + abs(math.tan(beam.skew)) * passage.half_ruled / 2
    height = passage.beam.height + beam.rms_z  # in a gap, from the nearer wall
    to_edges = [math.hypot(height, max(abs(each), size)) for each in trajectories.edges(beam, width)]
    at_edges = sum(q * special.k1(q * max(each, 1e-6 * width)) / np.pi for each in to_edges)
    along_rulings = coupling.path_mean(passage, np.hypot(q, k)) / (k * width)
    return np.minimum(at_edges * strip + along_rulings, np.sqrt(coupling.path_mean(passage, 2 * q)) / 2)


def width_doubts(setup: Setup, component: Component, smoothed: Reals | float = 0) -> Doubts:
    """The currents within the width are taken to be those of an endlessly wide grating."""
    width, period, passage = setup.grating.width, setup.grating.period, passage_of(setup)
    if width is None or not component.k.size:
        return {}
    in_metres, doubt = component.scaled(1 / period), edge_amplitude(setup, component)
    weight = coupling.emission_terms(in_metres, passage, 1)[0]
    ripple = 2 * doubt * np.sqrt(weight) / np.hypot(1, np.sqrt(in_metres.k * smoothed * width / 2))
    rim = min(2 / float(np.median(in_metres.k)), width / 2)
    outer, inner = (passage.over_the_grating(width + side * rim) for side in (1, -1))
    over_edges = (outer - inner) * coupling.path_mean(passage, 2 * in_metres.decay)
    text = (
        f"The grating's side edges are only modelled. At the flagged points its width of {LENGTH.format(width, 3)} "
        "is too small for that, against the wavelength, or the beam's height, size or offset."
    )
    return {Caveat("width", text): (ripple + doubt**2 + over_edges) / (weight + 1e-300)}


def _not_local(setup: Setup, component: Component) -> Reals:
    """The share of the yield that does not come from where it is driven: the ends, settling, and a surface wave."""
    bound = component.k**2 - component.k_y**2 < (1.5 * np.pi) ** 2
    surviving = np.minimum(surface_wave_reach(setup, component.k) / periods_of(setup), 1)
    return np.minimum((formation_length(component) + ENDS) / periods_of(setup) + bound * surviving / 2, 1)


def slope_effect(setup: Setup, component: Component, slope: float) -> Reals:
    """How far an electron of this slope may be from a level one that has its height at each place."""
    periods = periods_of(setup)
    grazing = 2 * slope * np.sqrt(abs(component.alpha) * np.minimum(formation_length(component), periods))
    uneven = np.minimum(2 * slope * component.decay * periods, 4) if math.isfinite(periods) else 0
    return grazing + uneven * _not_local(setup, component)


def spread_doubts(setup: Setup, component: Component) -> Doubts:
    """The spreads are even, so their first-order effects cancel. A tilt counts here if the beam's centre strikes."""
    beam, passage, period = setup.beam, passage_of(setup), setup.grating.period
    if passage.level and not beam.spreads:
        return {}
    of_divergence = slope_effect(setup, component, beam.divergence_z)
    error = of_divergence * np.minimum(of_divergence / 4, 0.25)
    if not passage.clears:
        error = error + slope_effect(setup, component, abs(beam.tilt))
    entering, leaving = passage.heights(np.array([-1, 1]) * passage.half_body)[1].sum(axis=1).tolist()
    error = error + _not_local(setup, component) * max(entering - leaving, 0) / (entering + leaving + 1e-300)

    height, decay = passage.beam.height / period, component.decay
    in_momentum = beam.energy_spread * beam.gamma / (beam.gamma + 1)
    error = error + 2 * in_momentum**2 * (1 + (height * component.k**2 / beam.beta_gamma**2 / decay) ** 2)
    turned = component.alpha * beam.divergence_y  # the change of the wavenumber across the beam
    softest = np.hypot(decay, 2 * period / (setup.grating.width or math.inf))
    blurred = (
        2 * height * (np.hypot(softest, turned) - softest) + 2 * (height * turned * component.across / softest) ** 2
    )
    return {_SPREADS: error + blurred}


def line_shape_doubts(setup: Setup, component: Component) -> Doubts:
    """At one frequency it also shows that the grating's own response favours one side of a broadened line."""
    drift = tapers.phase_spread(component, passage_of(setup))
    lopsided = drift * np.minimum(drift * periods_of(setup), 1)
    return {caveat: error + lopsided for caveat, error in spread_doubts(setup, component).items()}


def notes(setup: Setup) -> list[Caveat]:
    """What is left out where electrons strike."""
    if setup.grating.facing:
        return [_STRUCK] * (in_gap.struck_share(setup.grating, setup.beam) >= _WORTH_SAYING)
    return [_STRUCK] * (trajectories.struck_share(passage_of(setup)) >= _WORTH_SAYING)
