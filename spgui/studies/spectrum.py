"""The spectrum: the yield along the Smith-Purcell lines of the design and of the pinned ones."""

import pickle
from dataclasses import dataclass, field, replace

import numpy as np

from spgui.model.arrays import Reals
from spgui.model.gratings import PeriodicGrating
from spgui.model.plots.radiation import Spectrum
from spgui.model.project import Project
from spgui.model.setup import Setup
from spgui.physics import surface_current
from spgui.solvers.methods import method_for, second_method
from spgui.studies import models
from spgui.studies.cache import task_key
from spgui.studies.finite_line import FiniteLine
from spgui.studies.lines import NO_SAMPLES, EndlessLine, Line, Samples
from spgui.studies.peaks import highest_peak
from spgui.studies.quantities import ABSCISSAS, QUANTITIES, line_wavelength
from spgui.studies.runner import Runner
from spgui.studies.table import Axis, Curve, Marks, Panel, Style, Table

TOO_SHARP = "The highest peak is about as narrow as this grating's line, so its real length flattens it."
_PARTS: tuple[tuple[str, Style], ...] = (("H", "dashed"), ("E", "dotted"))


@dataclass
class _Trace:
    """A line on its way to becoming a curve."""

    label: str
    line: Line
    style: Style = "line"
    samples: Samples = NO_SAMPLES
    x: Reals = field(default_factory=lambda: np.empty(0))

    def take(self, plot: Spectrum, samples: Samples) -> None:
        self.samples, self.x = samples, ABSCISSAS[plot.axis].at(self.line.setup, samples.theta, self.line.order)

    def _key(self, plot: Spectrum, runner: Runner) -> bytes | None:
        if self.style != "dashed" or runner.exporting:
            return None
        settings = self.line.order, plot.quantity, plot.side, plot.theta_from, plot.theta_to
        return task_key(line_of, (self.line.setup.parts(), *settings))

    def keep(self, plot: Spectrum, runner: Runner) -> None:
        """Store a finished curve for comparison, so that it stays in view at every step of a drag."""
        if runner.cache and (key := self._key(plot, runner)):
            runner.cache.put(key, pickle.dumps((self.samples, self.line.warnings)))

    def recall(self, plot: Spectrum, runner: Runner) -> bool:
        """Take the stored curve, if there is one."""
        known = runner.cache and (key := self._key(plot, runner)) and runner.cache.get(key)
        if known:
            samples, self.line.warnings = pickle.loads(known)
            self.take(plot, samples)
        return bool(known)


def line_of(setup: Setup, order: int, quantity: str, side: str, low: float, high: float) -> Line:
    """One order by the design's chosen theory."""
    return (FiniteLine if setup.finite else EndlessLine)(setup, order, quantity, side, low, high)


def compute(project: Project, plot: Spectrum, runner: Runner) -> Table:
    """The design's curves, with those that it is compared to."""
    return _refined(project, plot, *_traces(project, plot), runner)


def family(designs: dict[str, Setup], plot: Spectrum, runner: Runner) -> Table:
    """One curve for each design, in the plot's first order. The warnings are about the first design."""
    span = plot.theta_from, plot.theta_to
    traces = [
        _Trace(label, line_of(each, plot.orders[0], plot.quantity, plot.side, *span)) for label, each in designs.items()
    ]
    return _refined(traces[0].line.setup, plot, traces, [], runner)


def _refined(project: Setup, plot: Spectrum, traces: list[_Trace], warnings: list[str], runner: Runner) -> Table:
    """Refine all curves in turn, showing them as they improve."""
    first, offers = traces[0].line, []
    marks = _marks(first, plot)
    warnings += first.design_warnings()
    if first.quantity.coherent:
        warnings += models.bunch_warnings(project, float(line_wavelength(project, first.low, plot.orders[-1])))
    if not project.finite and (warning := models.endless_warning(project, first.order, first.low, first.high, runner)):
        warnings, offers = [warning, *warnings], models.finite_offer(project)

    def table() -> Table:
        every = [*warnings, *(text for trace in traces for text in trace.line.warnings)]
        return Table(first.model, [_panel(plot, traces, marks)], warnings=every, offers=offers)

    running = {index: trace.line.rounds(runner) for index, trace in enumerate(traces) if not trace.recall(plot, runner)}
    while running:
        for index, rounds in list(running.items()):
            trace = traces[index]
            if (samples := next(rounds, None)) is None:
                del running[index]
                trace.keep(plot, runner)
            else:
                trace.take(plot, samples)
                runner.publish(table)
    if not (project.finite or offers) and _sharper_than_line(traces[0]):
        warnings.insert(0, TOO_SHARP)
        offers += models.finite_offer(project)
    if runner.exporting:
        _share_x(plot, traces, runner)
    result = _with_surface_current(table(), plot, traces) if plot.surface_current else table()
    return _cross_checked(result, plot, traces, runner) if plot.cross_check else result


def _traces(project: Project, plot: Spectrum) -> tuple[list[_Trace], list[str]]:
    def line(setup: Setup, order: int) -> Line:
        return line_of(setup, order, plot.quantity, plot.side, plot.theta_from, plot.theta_to)

    traces, warnings = [_Trace(f"Order {order}", line(project, order)) for order in plot.orders], []
    others: list[tuple[str, Setup]] = [(pin.label, pin) for pin in project.pins]
    if plot.both_models and project.finite and isinstance(project.grating, PeriodicGrating):
        others.insert(0, ("Endless theory", project.changing("solver", model="endless")))
    if plot.incoherent and project.bunch.bunched and QUANTITIES[plot.quantity].coherent:
        others.insert(0, ("Incoherent part", project.changing("bunch", coherent=False)))
    for label, setup in others:
        if setup.finite != project.finite and label != "Endless theory":
            label += " (finite)" if setup.finite else " (endless)"
        try:
            traces += [
                _Trace(label + f", order {n}" * (len(plot.orders) > 1), line(setup, n), "dashed") for n in plot.orders
            ]
        except ValueError as error:
            warnings.append(f"“{label}” is not drawn: {error}")
    return traces, warnings


def _sharper_than_line(trace: _Trace) -> bool:
    """Whether the highest peak is narrower than a few times the relative line width 1/nN."""
    setup, samples = trace.line.setup, trace.samples
    peak = highest_peak(Curve("", line_wavelength(setup, samples.theta, 1), samples.parts.sum(axis=1)))
    if peak is None or setup.grating.length is None:
        return False
    return peak[2] / peak[0] < 4 * setup.grating.period / (trace.line.order * setup.grating.length)


def _with_curves(table: Table, curves: list[Curve]) -> Table:
    panel = table.panels[0]
    numbered = [replace(curve, colour=len(panel.curves) + index) for index, curve in enumerate(curves)]
    return replace(table, panels=[replace(panel, curves=[*panel.curves, *numbered])])


def _with_surface_current(table: Table, plot: Spectrum, traces: list[_Trace]) -> Table:
    curves = []
    for trace in traces[: len(plot.orders)]:
        setup, theta, order = trace.line.setup, trace.samples.theta, trace.line.order
        try:
            factor = surface_current.radiation_factor(
                models.periodic(setup), setup.beam, theta, setup.direction.phi, order
            )
        except ValueError as error:
            return replace(table, warnings=[*table.warnings, f"No surface-current curve: {error}"])
        values = factor * trace.line.quantity.scale(setup, theta, setup.direction.phi, order)
        curves.append(Curve(f"{trace.label}, surface-current model (approximate)", trace.x, values, style="dotted"))
    return _with_curves(table, curves)


def _cross_checked(table: Table, plot: Spectrum, traces: list[_Trace], runner: Runner) -> Table:
    """Overlay a second method's values at the design's own points."""
    setup = traces[0].line.setup
    grating = None if setup.finite else models.periodic(setup)
    second = second_method(grating, method_for(grating, setup.solver.method)) if grating else None
    if second is None:
        return replace(table, figures=[("Cross-check", "no second method applies to this grating and theory")])
    curves, largest, agree, forced = [], 0.0, True, setup.changing("solver", method=second.key)
    for trace in traces[: len(plot.orders)]:
        line = EndlessLine(forced, trace.line.order, plot.quantity, plot.side, plot.theta_from, plot.theta_to)
        rows = np.flatnonzero(trace.samples.theta >= line.low)
        with runner.next_stage(0.8):
            other = line.at(trace.samples.theta[rows], runner)
        mine, theirs = trace.samples.parts[rows].sum(axis=1), other.parts.sum(axis=1)
        difference = abs(mine - theirs) / np.maximum(np.maximum(mine, theirs), 1e-300)
        largest = max(largest, difference.max(initial=0))
        agree &= not (difference > 3 * (trace.samples.error[rows] + other.error)).any()
        curves.append(
            Curve(f"{trace.label}, {second.name}", trace.x[rows], theirs, other.error, other.flagged, "dotted")
        )
    return replace(
        _with_curves(table, curves),
        figures=[(f"Largest relative difference from the {second.name}", f"{largest:.1e}")],
        warnings=[*table.warnings, *([] if agree else ["The two methods differ by more than their estimated errors."])],
    )


def _marks(line: Line, plot: Spectrum) -> list[Marks]:
    suffix = f", order {line.order}" if len(plot.orders) > 1 else ""
    angles = {"Anomalies": line.anomalies(), "Cut-offs": line.cutoffs()} if plot.markers else {}
    return [
        Marks(name + suffix, ABSCISSAS[plot.axis].at(line.setup, v, line.order)) for name, v in angles.items() if v.size
    ]


def _share_x(plot: Spectrum, traces: list[_Trace], runner: Runner) -> None:
    """Solve each curve at the others' points too, where that is affordable, so that one x column serves them all."""
    everywhere = np.unique(np.concatenate([trace.x for trace in traces]))
    for trace in traces:
        x = np.setdiff1d(everywhere[(everywhere > trace.x.min()) & (everywhere < trace.x.max())], trace.x)
        if x.size and trace.line.shares_solves:
            theta = ABSCISSAS[plot.axis].angle(trace.line.setup, x, trace.line.order)
            with runner.next_stage(0.5):
                new = trace.line.at(theta, runner)
            trace.x = np.concatenate([trace.x, x])[
                np.argsort(np.concatenate([trace.samples.theta, theta]), kind="stable")
            ]
            trace.samples = trace.samples.joined(new)


def _panel(plot: Spectrum, traces: list[_Trace], marks: list[Marks]) -> Panel:
    abscissa, quantity, order = ABSCISSAS[plot.axis], QUANTITIES[plot.quantity], plot.orders[0]
    curves, setup = [], traces[0].line.setup
    for colour, trace in enumerate(traces):
        samples = trace.samples
        curves.append(
            Curve(trace.label, trace.x, samples.parts.sum(axis=1), samples.error, samples.flagged, trace.style, colour)
        )
        if plot.parts and trace.style == "line":
            for (name, style), part in zip(_PARTS, samples.parts.T, strict=True):
                curves.append(Curve(f"{trace.label}, {name} part", trace.x, part, style=style, colour=colour))

    def locate(axis: str, x: Reals) -> Reals:
        theta = ABSCISSAS[axis].angle(setup, x, order)
        return np.where((theta > 0) & (theta < np.pi), abscissa.at(setup, theta, order), np.nan)

    return Panel(
        replace(abscissa.axis, log=plot.log_x),
        Axis(quantity.label + (", below" if plot.side == "below" else ""), quantity.dimension, plot.log_y),
        curves,
        marks=marks,
        peaks=True,
        locate=locate,
        pick=lambda project, x, _: project.changing("direction", theta=float(abscissa.angle(project, x, order))),
        picked=lambda project: (float(abscissa.at(project, project.direction.theta, order)), None),
    )
