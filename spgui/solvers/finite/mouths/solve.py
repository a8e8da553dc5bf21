"""The steps of the modal method, for K frequencies side by side.

1. `lone_groove`: what each groove does when it stands alone.
2. `sections`: the grooves joined into a row, by the waves that run along the plane between them.
3. `rectangle`: the waves that a block's ends send along its top, and what they return of the row's.
4. Back down to the waves that arrive at each mouth, and so to its coefficients.

The waves' amplitudes are divided by the root of their weights in the path's rule, which makes every matrix symmetric.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spgui.model.arrays import Complexes, Integers, Reals
from spgui.solvers.finite.emission import Depths, Incidences, digits_at
from spgui.solvers.finite.mouths import basis, line_sources, lone_groove, sources, tilt
from spgui.solvers.finite.mouths.doubled_row import DoubledRow, Stretches
from spgui.solvers.finite.mouths.line_sources import Core, LineEmission
from spgui.solvers.finite.mouths.path import travel
from spgui.solvers.finite.mouths.plan import Plan
from spgui.solvers.finite.mouths.rectangle import Outside
from spgui.solvers.finite.mouths.rectangle_sources import RectangleSources
from spgui.solvers.finite.mouths.row import Row
from spgui.solvers.finite.mouths.sections import EqualRow, Sections, UnequalRow
from spgui.solvers.finite.mouths.sources import MouthEmission
from spgui.solvers.problem import E, H

_REACTION = {H: 0.5j, E: -0.5j}  # from the product of a drive and the coefficients to a far field
_FEW_FUNCTIONS, _FEW_COEFFICIENTS = 40, 20_000  # up to which a solve's time is mostly that of starting its steps


def solve(row: Row, incidences: Incidences, plan: Plan, depths: Depths | None = None) -> MouthEmission:
    """The emission for a drive of one. The reaction leaves out that of a bare block.

    With `depths`, those variants of the row are solved. They share all that lies above the mouths and round the block.
    """
    mouths = _Mouths(row, incidences, [plan], depths)
    chain = mouths.joined()
    entering, ends, through_ends = _closed(row, incidences, plan, mouths.frequency, chain.whole)
    envelope = mouths.envelope(chain, entering)
    return _emission(row, incidences[mouths.frequency], plan, envelope, mouths.work_on(envelope) - through_ends, ends)


def solve_line(row: Row, incidences: Incidences, plan: Plan, order: int) -> LineEmission:
    """`solve` for a long regular row, as far as the band of one order needs it."""
    mouths, core = _Mouths(row, incidences, [plan]), Core(order, len(row.centres), float(row.centres[0]), plan.level)
    chain, kappa, alpha = mouths.doubled(), incidences.flattened()[0], incidences.alpha.real.ravel()
    entering, ends, through_ends = _closed(row, incidences, plan, mouths.frequency, chain.whole)
    stretches, size = mouths.in_stretches(chain, entering), 1 if plan.polarisation == H else row.widths[0] / 2

    first, last = (
        sources.equal_cells(row, (size * each * fading[:, None]).astype(np.complex64), plan.polarisation)
        for each, fading in zip(stretches.at_ends(), (line_sources.fading(), line_sources.fading()[::-1]), strict=True)
    )
    near_ends = first, replace(last, start=float(row.centres[-stretches.length]))
    in_core, across_band = (
        incidences.alpha.real[..., None] - 2 * np.pi * (order + each)
        for each in (core.offsets, line_sources.ACROSS_BAND)
    )
    transforms, work = mouths.by_stretch(stretches, size * first.transforms(in_core), in_core)
    strengths = stretches.of_each_mouth(size * first.transforms(across_band))
    left_out = line_sources.left_out(strengths, alpha - 2 * np.pi * order, kappa)
    reaction = _REACTION[plan.polarisation] * (work - through_ends).ravel()
    table = core.table(transforms)
    return LineEmission(plan.polarisation, kappa, alpha, core, table, near_ends, left_out, ends, reaction)


def solve_levels(row: Row, incidences: Incidences, plans: Sequence[Plan]) -> list[MouthEmission]:
    """`solve` at a single κ for several plans of one polarisation. Small problems go through the steps as one stack."""
    most = max(plan.count for plan in plans)
    small = most <= _FEW_FUNCTIONS and most * len(row.centres) <= _FEW_COEFFICIENTS
    if len(plans) == 1 or row.floor or not (row.regular and small):
        return [solve(row, incidences, plan) for plan in plans]
    mouths = _Mouths(row, incidences[np.zeros(len(plans), int)], plans)
    chain, closures = mouths.joined(), []
    entering = np.zeros((len(plans), 2, *chain.whole.sent_left.shape[2:]), complex)
    for number, plan in enumerate(plans):
        waves = len(plan.waves.decay)
        whole = chain.whole.of_problem(number, waves)
        own, ends, through_ends = _closed(row, incidences, plan, slice(None), whole)
        entering[number, :, :waves] = own.reshape(2, waves, -1)
        closures.append((ends, through_ends))
    envelopes = mouths.envelope(chain, entering.reshape(len(plans), -1, entering.shape[-1]))
    works = mouths.work_on(envelopes)
    return [
        _emission(row, incidences, plan, envelope[None, ..., : plan.count], work - through_ends, ends)
        for plan, envelope, work, (ends, through_ends) in zip(plans, envelopes, works, closures, strict=True)
    ]


def _emission(
    row: Row, incidences: Incidences, plan: Plan, envelope: Complexes, work: Complexes, ends: RectangleSources | None
) -> MouthEmission:
    """From the coefficients (K, R, mouths, count) over their carrier, and their `work_on` (K, R) in all."""
    if plan.polarisation == E:
        envelope *= (row.widths / 2)[:, None]
    kappa, alpha = incidences.flattened()[0], incidences.alpha.real.ravel()
    envelope = envelope.reshape(len(kappa), *envelope.shape[2:])
    if row.regular:
        cells = sources.equal_cells(row, envelope, plan.polarisation)
    else:
        cells = sources.binned_cells(row, envelope, alpha, plan.polarisation, kappa.max(), digits_at(plan.level))
    return MouthEmission(plan.polarisation, kappa, alpha, cells, ends, _REACTION[plan.polarisation] * work.ravel())


def _waves_of(plans: Sequence[Plan]) -> tuple[Reals, Complexes]:
    """σ² and the roots, shape (plans, Q). A plan with fewer waves is filled up with some that no mouth sends."""
    shape = len(plans), max(len(plan.waves.decay) for plan in plans)
    decay, roots = np.ones(shape), np.zeros(shape, complex)
    for number, plan in enumerate(plans):
        own = slice(len(plan.waves.decay))
        decay[number, own], roots[number, own] = plan.waves.decay, plan.roots
    return decay, roots


class _Mouths:
    """Each distinct mouth's answer to the waves that arrive at it, and to the incident ones.

    There is one plan for all frequencies, or for a row of equal slots one for each.
    """

    def __init__(self, row: Row, incidences: Incidences, plans: Sequence[Plan], depths: Depths | None = None) -> None:
        self.frequency = depths.frequency if depths else slice(None)  # of each problem
        self._row, self._incidences, self._kappa = row, incidences[self.frequency], incidences.kappa
        kappa, halves, polarisation = incidences.kappa, row.widths[row.distinct] / 2, plans[0].polarisation
        count, (decay, roots) = max(plan.count for plan in plans), _waves_of(plans)
        self._decay = decay[:, None]

        # The waves (K, S, 2Q, count) that each function sends out to the left, then to the right.
        distinct, which = (halves, slice(None)) if row.regular else np.unique(halves, return_inverse=True)
        along = (kappa[:, None] * distinct)[..., None] * (1 + 1j * self._decay)
        rightward = basis.edge_transforms(along, polarisation, count)[:, which] * roots[:, None, :, None]
        # The drive (K, S, count, R) by the incident waves and their mirror images, for a mouth at x = 0.
        transforms = tilt.transforms if incidences.tilted else basis.transforms
        drive = -2 * transforms(halves[:, None] * incidences.alpha[:, None], polarisation, count).swapaxes(2, 3)
        if polarisation == E:
            rightward *= np.outer(kappa, halves)[..., None, None]
            drive = drive * (halves[:, None] * incidences.decay[:, None])[:, :, None]
        self._reversed_drive = drive.conj()
        if row.block and incidences.tilted:
            for rows, plan in zip(np.split(np.arange(len(kappa)), len(plans)), plans, strict=True):
                drive[rows] *= tilt.direct_share(incidences[rows], plan.path)[:, None, None]
                self._reversed_drive[rows] *= tilt.direct_share(incidences[rows].opposite(), plan.path)[:, None, None]
        leftward = rightward * (-1) ** np.arange(count)
        self._sends = np.concatenate([leftward, rightward], axis=2)[self.frequency]

        # By reciprocity, a mouth feels a wave from one side as it sends one to the other.
        feels = np.concatenate([rightward, leftward], axis=2).swapaxes(2, 3)
        phase = np.exp(1j * row.centres[row.distinct, None] * incidences.alpha[:, None])[:, :, None]
        if depths:
            alone = lone_groove.at_depths(row, kappa, polarisation, count, depths)
        elif len(plans) > 1:
            alone = lone_groove.with_counts(row, kappa, polarisation, [plan.count for plan in plans])
        else:
            alone = lone_groove.responses(row, kappa, polarisation, count, plans[0].demand)
        self._answers = alone @ np.concatenate([-feels, drive * phase], axis=3)[self.frequency]

    def travel(self, distances: Reals) -> Complexes:
        """Of the Q waves, shape (K, distances, Q)."""
        return travel(self._kappa, self._decay, distances)[self.frequency]

    def sections(self) -> Sections:
        """Each mouth as a section."""
        return Sections.of_mouths(self._sends @ self._answers, self.travel(self._row.widths[self._row.distinct]))

    def joined(self) -> EqualRow | UnequalRow:
        """All the mouths as one section."""
        row = self._row
        if not row.regular:
            return UnequalRow(self.sections(), row.teeth, self.travel)
        return EqualRow(
            self.sections(), len(row.centres), self._across, self._incidences.alpha, symmetric=not row.floor
        )

    def doubled(self) -> DoubledRow:
        """The same for a long regular row."""
        row = self._row
        return DoubledRow(
            self.sections(), len(row.centres), self._across, self._incidences.alpha, symmetric=not row.floor
        )

    @property
    def _across(self) -> Complexes:
        """The travel over a regular row's tooth."""
        return self.travel(np.maximum(1 - self._row.widths[:1], 0))

    def envelope(self, chain: EqualRow | UnequalRow, entering: Complexes) -> Complexes:
        """From the waves (K, 2Q, R) that enter the row to coefficients over their carrier: (K, R, mouths, count)."""
        coefficients = chain.coefficients(self._answers, entering)
        centres, alpha = self._row.centres, self._incidences.alpha[..., None]
        factor = np.exp(-1j * centres[self._row.distinct] * alpha.real)
        if self._incidences.tilted and self._row.regular:  # an equal row takes out the growth along with the phase
            factor = factor * np.exp(-alpha.imag * np.arange(len(centres)))
        coefficients *= factor[..., None]
        return coefficients

    def in_stretches(self, chain: DoubledRow, entering: Complexes) -> Stretches:
        """The `envelope` of a long row, which is never written out."""
        return chain.stretches(self._answers, entering, line_sources.RANK, float(self._row.centres[0]))

    def by_stretch(self, stretches: Stretches, weights: Reals | Complexes, k_x: Reals) -> tuple[Complexes, Complexes]:
        """The envelope's `transforms` (B, I, stretches), and its `work_on`. The two share their steps."""
        alpha = self._incidences.alpha[..., None]
        weights = np.concatenate([weights, self._reversed_drive.transpose(0, 3, 1, 2)], axis=2)
        sums = stretches.transforms(weights, np.concatenate([k_x, alpha.conj()], axis=2))
        starts = self._row.centres[0] + stretches.length * np.arange(sums.shape[-1])
        work = (sums[:, :, -1] * np.exp(-alpha.imag * starts)).sum(axis=2)
        return sums[:, :, :-1].reshape(-1, k_x.shape[-1], len(starts)), work

    def work_on(self, envelope: Complexes) -> Complexes:
        """The coefficients weighted by the drive of the reversed wave exp(−iα*x + g*z) in a plane: (K, R)."""
        if self._incidences.tilted:
            envelope = envelope * np.exp(-self._incidences.alpha.imag[..., None] * self._row.centres)[..., None]
        if self._row.regular:
            envelope = envelope.sum(axis=2, keepdims=True)
        return np.einsum("ksjr,krsj->kr", self._reversed_drive[self.frequency], envelope)


def _closed(
    row: Row, incidences: Incidences, plan: Plan, frequency: Integers | slice, whole: Sections
) -> tuple[Complexes, RectangleSources | None, Complexes]:
    """The waves (P, 2Q, R) that enter the row, the block's own sources, and the ends' part in `work_on`.

    Each of the P problems has the `frequency` with that number among the incidences. In a plane, nothing enters.
    """
    kappa, spread, size = incidences.kappa, plan.waves.spread, 2 * len(plan.waves.decay)
    problems, incident = len(whole.left), incidences.alpha.shape[1]
    if not row.block:
        return np.zeros((problems, size, incident), complex), None, np.zeros((problems, incident), complex)
    outside = Outside(row.block, kappa, plan.path, plan.polarisation, plan.digits)
    own = outside.own_spectra(incidences)
    scale = (np.ones(len(kappa)) if plan.polarisation == H else kappa)[:, None, None]

    def on_bare_top(waves: Incidences, of_faces: Complexes) -> Complexes:
        """The waves (K, 2Q, R) from the ends of a block without grooves."""
        on_path = outside.waves_on_top(waves, outside.spectra(of_faces))
        return (spread.T @ on_path).reshape(len(kappa), size, -1) * scale**2

    bare = on_bare_top(incidences, own)
    # On a bare block the reversed wave is the mirror image of the one with the opposite tilt.
    opposite = incidences.opposite()
    bare_of_opposite = on_bare_top(opposite, outside.own_spectra(opposite)) if incidences.tilted else bare
    mirrored = np.exp(-1j * opposite.alpha * row.block.ends.sum())

    # From what the row sends out to its spectrum at each end, and from waves at the ends to those that enter it.
    over_margins = (travel(kappa, plan.waves.decay, row.margins) / (scale * plan.roots)).reshape(len(kappa), size, 1)
    echo = outside.echo(spread) * (scale**2 * over_margins) * over_margins.swapaxes(1, 2)
    over_row = travel(kappa, plan.waves.decay, row.span[1] - row.span[0])[..., None]

    # So far the grooves have played no part.
    own, bare, echo, over_margins = own[frequency], bare[frequency], echo[frequency], over_margins[frequency]
    entering, leaving = whole.closed(over_row[frequency], echo, over_margins * bare)
    at_ends = (over_margins * leaving).reshape(problems, 2, size // 2, -1)
    own[:, :, 0, : plan.path.count] += spread @ at_ends
    spectra = outside[frequency].spectra(own).transpose(0, 4, 1, 2, 3)
    spectra = spectra.reshape(-1, *spectra.shape[2:])
    ends = RectangleSources(row.block, plan.polarisation, plan.path, *incidences[frequency].flattened(), spectra)
    through_ends = (bare_of_opposite[frequency].reshape(at_ends.shape)[:, ::-1] * at_ends).sum(axis=(1, 2))
    return entering, ends, mirrored[frequency] * through_ends
