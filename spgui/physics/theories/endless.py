"""The endless theory: one period, times the length."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from spgui.model.arrays import Complexes, Flags, Reals
from spgui.model.bunch import Bunch
from spgui.model.detector import Detector
from spgui.model.setup import Setup
from spgui.physics import endless, families, kinematics, totals, weights
from spgui.physics.field_grid import FieldGrid
from spgui.physics.stacks import in_gap, media
from spgui.physics.theories import beamline, endless_detectors, endless_doubts, hardware, line_scales, stack_doubts
from spgui.physics.theories.endless_line import EndlessBudget, EndlessLine, stacked_slope
from spgui.physics.theories.estimate import Doubts, Estimate
from spgui.physics.theories.interface import Field, Pace, Signals, Theory, Total, incident_field
from spgui.physics.theories.line import LineRequest, side_index
from spgui.solvers import endless_field
from spgui.solvers.methods import Method, method_for
from spgui.solvers.problem import ABOVE, BELOW, H, Waves
from spgui.solvers.stack import picture
from spgui.solvers.stack.gap import StackWaves

_PROBED_ANGLES, _PROBED_AZIMUTHS = 16, 3


class EndlessTheory(Theory):
    """It needs a periodic grating, of any material."""

    @property
    def pace(self) -> Pace:
        return Pace.STACKED if families.stacks(self.setup) else Pace.QUICK

    def line(self, request: LineRequest) -> EndlessLine:
        return EndlessLine(self.setup, request, self.context)

    def budget(self, request: LineRequest) -> EndlessLine:
        return EndlessBudget(self.setup, replace(request, detail=0.6), self.context)

    def signals(self, detectors: Sequence[Detector], bunches: Sequence[Bunch] = ()) -> Iterator[Signals]:
        """Its rays lie on the lines whatever the bunch, so they serve other bunches as they are."""
        found = [endless_detectors.detect(self.setup, each, self.context) for each in detectors]
        yield Signals(Estimate.joined([estimate for estimate, _ in found]), [rays for _, rays in found])

    def total(self, shortest: float | None) -> Iterator[Total]:
        grating = hardware.periodic(self.setup)
        method = method_for(grating)
        endless.path_length(grating, self.setup.beam)
        total = self._total_into(totals.Outlet.of(grating, self.setup.beam, shortest, method.shortest), method)
        notes = stack_doubts.notes(self.setup, totals.longest_line(grating, self.setup.beam))
        yield replace(total, energy=total.energy.noting(notes))

    def _total_into(self, outlet: totals.Outlet, method: Method) -> Total:
        setup, grating, context, shortest = self.setup, hardware.periodic(self.setup), self.context, outlet.shortest
        found = totals.integrate(grating, setup.beam, setup.bunch, outlet, context.aim, context.mapper)
        line = self._probed_line(setup.changing("solver", method="auto"), shortest)
        probes, phi, shares = self._probes(line)
        doubts = probes.pooled(shares)
        if grating.stacked:
            factors = probes.value / (line.scale(probes.points, phi) + 1e-300)
            doubts |= stack_doubts.unsampled(line.scales(probes.points, phi, factors), shares)
        solved = np.array([found.error]), np.array([found.error <= context.tolerated])
        name, parts = endless_doubts.name(grating, method), found.by_order.sum(axis=(0, 1))[None]
        energy = Estimate.judged(np.zeros(1), parts, solved, name, doubts, context.accuracy)
        notes = [
            *hardware.material_notes(setup, shortest),
            *hardware.bunch_notes(setup, shortest),
            *beamline.notes(setup),
        ]
        energy = energy.noting(notes + [hardware.PLANE] * (hardware.PLANE in probes.notices()))
        orders = outlet.first_order + np.arange(len(found.by_order))
        return Total(energy, orders, found.by_order, shortest, found.last_octave)

    def _probed_line(self, setup: Setup, shortest: float) -> EndlessLine:
        """The first order, on a side where light can leave."""
        low = float(kinematics.line_angle(setup.beam, shortest / setup.grating.period, 1))
        shut = setup.grating.facing and not media.is_open(setup.grating, ABOVE) and media.is_open(setup.grating, BELOW)
        return EndlessLine(setup, LineRequest(1, weights.ENERGY, "below" if shut else "above", low), self.context)

    def _probes(self, line: EndlessLine) -> tuple[Estimate, Reals, Reals]:
        """A coarse sample of a line, with each point's φ and its weight in the total."""
        setup = line.setup
        theta = line.low + (line.high - line.low) * (np.arange(_PROBED_ANGLES) + 0.5) / _PROBED_ANGLES
        u = np.arcsinh(np.pi / 2 * setup.beam.beta_gamma) * (np.arange(_PROBED_AZIMUTHS) + 0.5) / _PROBED_AZIMUTHS
        theta, u = (each.ravel() for each in np.meshgrid(theta, u))
        probes = line.glance(theta, phi := np.sinh(u) / setup.beam.beta_gamma)
        return probes, phi, np.nan_to_num(probes.value) * np.sin(theta) * np.cosh(u)

    def near_field(self, order: int, *, whole: bool, toward_beam: bool) -> Field:
        setup, grating = self.setup, hardware.periodic(self.setup)
        if whole:
            obstacle = hardware.finite_obstacle(grating)
            advice = f"the finite theory, which {obstacle}" if obstacle else "the automatic or the finite theory"
            raise ValueError(f"An endless grating has no ends. A picture of the whole grating takes {advice}.")
        method = method_for(grating, "integral")
        wave = self.viewed_wave(order, method.shortest)
        grid, total, incident, error = self._one_period(wave, toward_beam)
        shown, (total, incident) = grid.repeated(np.array([total, incident]), wave.alpha[0])
        solved = np.array([error]), np.array([error <= endless_field.TOLERANCE])
        name, wavelength = endless_doubts.name(grating, method), 2 * np.pi * grating.period / wave.k[0]
        doubts = self._field_doubts(order)
        judgement = Estimate.judged(np.zeros(1), np.ones((1, 1)), solved, name, doubts, self.context.accuracy)
        judgement = judgement.noting(hardware.material_notes(setup, wavelength))
        return Field(shown, total / wave.drive[0, H], incident / wave.drive[0, H], False, judgement)

    def _one_period(self, wave: Waves, toward_beam: bool) -> tuple[FieldGrid, Complexes, Complexes, float]:
        """The grid, the total and the incident field on it, and their error. A gap is driven by the beam's centre."""
        grating, mapper = hardware.periodic(self.setup), self.context.mapper
        top = min(1.2, 2 / wave.decay[0]) if toward_beam else 1.2
        if not grating.stacked:
            grid = FieldGrid.one_period(grating, top)
            ((total, error),) = mapper(endless_field.near_field, [(grating.bare(), wave, grid.points)])
            return grid, total, incident_field(wave, grid.points), error
        in_gap.require_inside(grating, self.setup.beam)
        grid, height, upper = FieldGrid.one_stack(grating, top), np.inf, 0.0
        if grating.facing:
            height = self.setup.beam.height / grating.period
            upper = math.exp(min(wave.decay[0] * (2 * height - grating.facing.gap / grating.period), 300))
        task = (
            grating.bare(),
            StackWaves.of(wave, np.array([[[1, upper]]])),
            height,
            grid.points,
            endless_field.TOLERANCE,
        )
        ((total, incident, error),) = mapper(picture.near_field, [task])
        return grid, total, incident, error

    def _field_doubts(self, order: int) -> Doubts:
        """The waves from the ends fade only as the root of the distance."""
        setup, direction = self.setup, self.setup.direction
        component = kinematics.line_component(setup.beam, np.array([direction.theta]), direction.phi, order)
        doubts = beamline.doubts(setup, component)
        if setup.grating.length is not None:
            waves = np.sqrt(kinematics.formation_length(component) / line_scales.periods_of(setup))
            doubts[endless_doubts.caveat(setup, "waves from its ends reach its middle")] = waves / 2
        return doubts

    def stacked(self, designs: Sequence[Setup], request: LineRequest, theta: Reals) -> tuple[Estimate, str]:
        """`choice.yields_of` for slots: solved as one stack, and judged in groups that differ only in their profile."""
        side, groups, reason = side_index(self.setup, request.side), defaultdict(list), ""
        amplitudes, errors = (each[:, side] for each in families.slot_amplitudes(designs, theta, request.order))
        for index, (each, angle) in enumerate(zip(designs, theta.tolist(), strict=True)):
            extent = each.grating.period, *each.grating.extent().values()
            groups[angle, each.beam, each.direction, id(each.bunch), *extent].append(index)
        estimates = []
        for members in groups.values():
            angle = float(theta[members[0]])
            try:
                chosen, request = [designs[index] for index in members], request.over(angle, angle)
                estimates.append(self._group(chosen, request, amplitudes[members], errors[members]))
            except ValueError as error:
                estimates.append(Estimate.blank(theta[members], np.nan))
                reason = reason or str(error)
        return Estimate.joined(estimates)[np.argsort(np.concatenate(list(groups.values())))], reason

    def _group(self, designs: list[Setup], request: LineRequest, amplitudes: Complexes, errors: Reals) -> Estimate:
        line, factors = EndlessLine(designs[0], request, self.context).uncut(), abs(amplitudes) ** 2
        theta = np.full(len(designs), request.low)
        depth = np.array([slot.depth for each in designs if (slot := each.grating.slot())])
        scales = replace(line.scales(theta, line.azimuths(theta, None), factors.sum(axis=1)), depth=depth)

        def solve(rows: Flags, angles: Reals) -> Complexes:
            chosen = [designs[index] for index in np.flatnonzero(rows)]
            return families.slot_amplitudes(chosen, angles, request.order)[0][:, line.side]

        solved = errors, errors <= self.setup.solver.tolerance
        return line.assessed(scales, factors, solved, stacked_slope(scales, amplitudes, solve))
