"""A long row as the source of one line, against the sources of all its mouths."""

import numpy as np
import pytest
from support import MM

from spgui import Beam, Block, Echelette, Lamellar
from spgui.physics.band.solutions import incidences_at
from spgui.solvers.finite.emission import Range
from spgui.solvers.finite.methods import MODAL, ModalLine
from spgui.solvers.finite.mouths.line_sources import REACH

CHI = np.array([0.9, 1.7, -2.5])


def envelopes_of(method, grating, beam, kappa, y, order):
    incidences, driven = incidences_at(grating, beam, kappa, y)
    served = Range.holding(kappa.max(), abs(incidences.alpha).max())
    solved, envelopes = method.solve_for_envelopes(grating, incidences, served, driven, 1), method.envelopes(CHI, 1)
    envelopes.add(solved, np.arange(len(CHI)), (order - 0.5, order + 0.5))
    return envelopes, np.array([each.reaction for each in solved])


def fields(envelopes, solves, harmonics, direction):
    """Shape (polarisation, solves, harmonics)."""
    numbers = np.arange(solves)[:, None].repeat(len(harmonics), axis=1)
    return envelopes.at(numbers, np.full(len(harmonics), direction), harmonics[None])[:, :, 0]


@pytest.mark.parametrize(
    ("grating", "beam", "order"),
    [
        (Lamellar(MM, 0.5 * MM, 0.2 * MM, length=1.301, block=Block(5 * MM, 2 * MM)), Beam(2e10), 1),
        (Lamellar(MM, 0.3 * MM, 0.3 * MM, length=1.535, block=Block(2 * MM, MM)), Beam(1e6, height=0.01, tilt=1e-3), 2),
        (Echelette(MM, 0.5, length=1.024), Beam(1e6), 1),
    ],
    ids=["mouths left over", "tilted", "a power of two"],
)
def test_far_fields_and_reactions_are_those_of_the_whole_row(grating, beam, order):
    kappa, y = np.array([5.0, 7.3]), np.array([[0, 0.1], [0, 0.2]])
    (whole, of_whole), (line, of_line) = (
        envelopes_of(method, grating, beam, kappa, y, order) for method in (MODAL, ModalLine(order))
    )
    assert of_line == pytest.approx(of_whole, rel=1e-7)
    tails = np.concatenate([np.linspace(-0.5, -REACH, 500), np.linspace(REACH, 0.5, 500)])
    for offsets, tolerance in ((np.linspace(-REACH, REACH, 1000), 2e-3), (tails, 2e-2)):
        for direction in range(len(CHI) if grating.block else 2):
            wanted, found = (fields(each, 4, order + offsets, direction) for each in (whole, line))
            assert (np.linalg.norm(found - wanted, axis=2) <= tolerance * np.linalg.norm(wanted, axis=2)).all()


@pytest.mark.parametrize(("depth", "leaks"), [(0.12, True), (0.15, True), (0.2, False)])
def test_what_is_left_out_is_measured(depth, leaks):
    """Wide, shallow grooves carry a wave that leaks over hundreds of periods."""
    grating, kappa, y = Lamellar(MM, 0.9 * MM, depth * MM, length=1.5), np.array([5.7]), np.zeros((1, 1))
    (whole, _), (line, _) = (envelopes_of(each, grating, Beam(1e8), kappa, y, 1) for each in (MODAL, ModalLine(1)))
    harmonics = np.linspace(0.5, 1.5, 20_001)
    harmonics = harmonics[abs(harmonics - 1) > REACH]
    wanted, found = ((abs(fields(each, 1, harmonics, 1)) ** 2).sum() / 20_000 for each in (whole, line))
    stated = line.left_out(np.zeros((1, 1), int), np.array([1]), np.array([0.5]), np.array([1.5])).item()
    assert abs(found - wanted) <= stated + 3e-3 * wanted  # the tables of level 1 are no better
    assert (abs(found / wanted - 1) > 0.1) == leaks
    assert stated < (4 * abs(found - wanted) if leaks else 0.01 * wanted)
