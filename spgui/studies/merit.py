"""One figure of merit for each of many designs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from spgui.model import parameters
from spgui.model.arrays import Reals
from spgui.model.fields import FieldError
from spgui.model.plots.design import Scoring
from spgui.model.setup import Setup
from spgui.model.units import ANGLE, LENGTH, PERCENT, POWER
from spgui.physics import detection, families, kinematics
from spgui.physics.tasks import serial
from spgui.solvers.cancel import checkpoint
from spgui.studies import signals
from spgui.studies.lines import Line, side_index
from spgui.studies.quantities import QUANTITIES, line_wavelength
from spgui.studies.runner import Runner
from spgui.studies.spectrum import line_of
from spgui.studies.table import Axis

VALUE, ERROR, FLAGGED = range(3)
_INTEGRAL_AIM = 0.02
_SEARCH_DETAIL = 0.3
_TIGHTER = 100
_ROUGH = 5e-3


@dataclass(frozen=True)
class Merit:
    """What a task needs of a study. It is free of names and looks, so that those do not cost new solves."""

    goal: str
    quantity: str
    order: int
    side: str
    span: tuple[float, float]  # of wavelength, or for the ripple of θ
    detector: int
    paths: tuple[str, ...]
    strict: bool = False  # whether to work to a tighter tolerance
    rough: bool = False  # or to a looser one

    @classmethod
    def of(cls, setup: Setup, plot: Scoring) -> "Merit":
        """The study's figure. Whatever would fail for every design is reported here."""
        for each in plot.varied:
            each.target(setup)
        if plot.goal == "detector" and plot.detector > len(setup.detectors):
            raise (
                FieldError("detector", f"{plot.detector} does not exist")
                if setup.detectors
                else ValueError(signals.NO_DETECTOR)
            )
        spans = {"ripple": (plot.theta_from, plot.theta_to), "band": (plot.band_from, plot.band_to)}
        span = spans.get(plot.goal, (plot.wavelength, plot.wavelength))
        quantity = "power" if plot.goal == "detector" else plot.quantity
        QUANTITIES[quantity].scale(setup, np.ones(1), 0.0, plot.order)
        side_index(setup, plot.side)
        paths = tuple(each.parameter for each in plot.varied)
        return cls(plot.goal, quantity, plot.order, plot.side, span, plot.detector - 1, paths)

    def axis(self, setup: Setup, log: bool) -> Axis:
        """The figure's name and unit."""
        quantity, (low, high) = QUANTITIES[self.quantity], self.span
        if self.goal == "detector":
            return Axis(f"Power on {setup.detectors[self.detector].name}", POWER, log)
        if self.goal == "ripple":
            return Axis(f"Ripple from {ANGLE.format(low)} to {ANGLE.format(high)}", PERCENT, log)
        places = {"wavelength": f" at {LENGTH.format(low)}", "band": f", {LENGTH.format(low)} to {LENGTH.format(high)}"}
        return Axis(quantity.label + places.get(self.goal, ""), quantity.dimension, log)

    def angles(self, setup: Setup) -> tuple[float, float]:
        """The range of θ that the figure looks at."""
        if self.goal == "ripple":
            return self.span
        if self.goal in ("direction", "detector"):
            theta = (setup.direction if self.goal == "direction" else setup.detectors[self.detector]).theta
            return theta, theta
        low, high = kinematics.line_angle(setup.beam, np.divide(self.span, setup.grating.period), self.order).tolist()
        return low, high

    def design(self, setup: parameters.S, values: Sequence[float]) -> parameters.S:
        """The design with the varied parameters at these values."""
        return parameters.with_values(setup, dict(zip(self.paths, values, strict=True)))

    def adopting(self, setup: parameters.S, values: Sequence[float]) -> parameters.S:
        """That design, with the direction of view turned to the wavelength."""
        new = self.design(setup, values)
        return (
            new.changing("direction", theta=sum(self.angles(new)) / 2) if self.goal in ("wavelength", "band") else new
        )

    def batch(self, setup: Setup) -> int:
        """How many designs make one task."""
        if self.goal in ("direction", "wavelength") and not setup.finite:
            return 600 if families.stacks(setup) else 4
        return 4 if families.stacks(setup) else 1


def scores(setup: Setup, merit: Merit, points: Reals, runner: Runner) -> Iterator[tuple[Reals, str]]:
    """`evaluate` for rows of parameter values, task by task."""
    base, size = Setup(**setup.parts()), merit.batch(setup)
    return runner.stream(evaluate, ((base, merit, points[i : i + size]) for i in range(0, len(points), size)))


def evaluate(setup: Setup, merit: Merit, points: Reals) -> tuple[Reals, str]:
    """VALUE, ERROR and FLAGGED for each row of values. A design that has no figure gives NaN, and the reason."""
    results, reason, stacked = np.full((len(points), 3), [np.nan, np.nan, 0]), "", {}
    if merit.strict:
        setup = setup.changing("solver", tolerance=max(setup.solver.tolerance / _TIGHTER, 1e-8))
    elif merit.rough:
        setup = setup.changing("solver", tolerance=max(setup.solver.tolerance, _ROUGH))
    stacks = merit.goal in ("direction", "wavelength") and families.stacks(setup)
    for index, values in enumerate(points.tolist()):
        checkpoint()
        try:
            design = merit.design(setup, values)
            if stacks:
                stacked[index] = design
            else:
                results[index] = _figure(design, merit)
        except ValueError as error:
            reason = reason or str(error)
    if stacked:
        results[list(stacked)] = _stacked(list(stacked.values()), merit)
    if not reason and np.isnan(results[:, VALUE]).any():
        reason = "the wavelength is out of the range of the method or the material"
    return results, reason


def _stacked(designs: list[Setup], merit: Merit) -> Reals:
    theta = np.array([merit.angles(each)[0] for each in designs])
    seen = (theta > 0) & (theta < np.pi)
    factor, error = (
        each[:, side_index(designs[0], merit.side)]
        for each in families.slot_factors(designs, np.where(seen, theta, 1), merit.order)
    )
    scales: dict[tuple[object, ...], float] = {}
    for index, (each, polar) in enumerate(zip(designs, theta.tolist(), strict=True)):
        key = (polar, each.beam, each.direction, id(each.bunch), each.grating.period, *each.grating.extent().values())
        if key not in scales:
            scales[key] = float(
                QUANTITIES[merit.quantity].scale(each, np.array(polar), each.direction.phi, merit.order)
            )
        factor[index] *= scales[key]
    return np.column_stack([factor, error, error > designs[0].solver.tolerance]) * seen[:, None]


def _figure(setup: Setup, merit: Merit) -> tuple[float, float, bool]:
    if merit.goal == "detector":
        aim = _INTEGRAL_AIM / (5 if merit.strict else 1)
        reading = detection.detect(setup, setup.detectors[merit.detector], aim, serial)
        return reading.power, reading.error, not reading.error <= _INTEGRAL_AIM
    low, high = merit.angles(setup)
    if high == 0 or low == math.pi:  # the order does not radiate this wavelength
        return 0, 0, False
    if merit.goal == "ripple":
        setup = setup.changing("bunch", coherent=False)
    line = line_of(setup, merit.order, merit.quantity, merit.side, low, high)
    if line.low > low or line.high < high:
        raise ValueError(line.warnings[0].rstrip("."))
    line.detail = 2 if merit.strict else _SEARCH_DETAIL
    if low < high:
        return _integrated(line, merit)
    samples = line.at(np.array([low]), Runner())
    return samples.parts.sum(), samples.error[0], samples.flagged[0]


def _integrated(line: Line, merit: Merit) -> tuple[float, float, bool]:
    """The trapezoidal rule on the adaptive samples. Leaving out every other one shows its error."""
    *_, samples = line.rounds(Runner())
    x = samples.theta if merit.goal == "ripple" else line_wavelength(line.setup, samples.theta, line.order)
    y, width = samples.parts.sum(axis=1), merit.span[1] - merit.span[0]

    def figure(rows: Reals) -> float:
        mean = float(np.trapezoid(y[rows], x[rows])) / width
        if merit.goal == "band" or not mean:
            return mean if merit.goal == "band" else math.nan
        return math.sqrt(np.trapezoid((y[rows] / mean - 1) ** 2, x[rows]) / width)

    fine, coarse = figure(np.arange(len(x))), figure(np.r_[: len(x) - 1 : 2, len(x) - 1])
    slack = float(np.trapezoid(y * np.minimum(samples.error, 1), x) / (np.trapezoid(y, x) or 1))
    error = abs(fine - coarse) / (2 * fine or 1) + slack
    if not error <= _INTEGRAL_AIM and line.detail < 1 and not line.setup.finite:
        line.detail = 1
        return _integrated(line, merit)
    return fine, error, not error <= 2 * _INTEGRAL_AIM or samples.flagged.mean() > 0.5
