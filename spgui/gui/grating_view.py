"""The cross-section of the grating, to scale, with the beam, the direction of view and handles to drag."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QElapsedTimer, QPointF, QRectF, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QSizePolicy, QWidget

from spgui.gui import theme
from spgui.gui.document import Document
from spgui.gui.strokes import light_polygon
from spgui.gui.view_items import polygon
from spgui.gui.widgets import tooltip
from spgui.model.arrays import Complexes
from spgui.model.gratings.base import Handle, snapped
from spgui.model.project import Project
from spgui.model.units import ANGLE, LENGTH

_GRAB = 10  # pixels
_CROWD = 14  # handles, above which they are drawn small
_TOP, _BOTTOM = 30, 26
# Each step of a drag cancels the solves of the last, so it waits for their first curves, within these limits.
_SHORTEST_STEP_MS, _POLL_MS, _LONGEST_STEP_MS = 30, 4, 350


@dataclass(frozen=True)
class _Frame:
    """The map from metres (x + iz) to pixels."""

    origin: QPointF
    scale: float

    def pixel(self, point: complex) -> QPointF:
        return self.origin + QPointF(point.real * self.scale, -point.imag * self.scale)

    def pixels(self, points: Complexes) -> Complexes:
        return complex(self.origin.x(), self.origin.y()) + points.conj() * self.scale

    def metres(self, pixel: QPointF) -> complex:
        return complex(pixel.x() - self.origin.x(), self.origin.y() - pixel.y()) / self.scale


@dataclass(frozen=True)
class Grip:
    """A handle on screen."""

    name: str
    pixel: QPointF
    move: Callable[[Project, complex], Project]


class GratingView(QWidget):
    """Draws the design. A drag is one undo step, and the scale holds still until it ends."""

    grabbed = Signal(str)
    doubleClicked = Signal(object, str)  # the place, and the name of the handle there if any

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._held: Grip | None = None
        self._frozen: _Frame | None = None
        self._gesture = object()
        self._preview: Project | None = None
        self._hovered = ""
        self.focus = 0  # the selected row of a grating that is given as a table
        self.awaited: Callable[[], bool] = lambda: False  # whether a plot has yet to show the present design
        self._timer, self._stepped = QTimer(self, singleShot=True), QElapsedTimer()
        self._timer.timeout.connect(self._step)
        self.setMouseTracking(True)
        self.setMinimumHeight(150)
        self.setMaximumHeight(340)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setAccessibleName("Cross-section of the grating")
        self.setToolTip(tooltip("Cross-section to scale: x to the right, z up. Drag a handle to change the design."))
        document.changed.connect(self.update)

    def sizeHint(self) -> QSize:
        return QSize(320, 170)

    @property
    def _project(self) -> Project:
        return self._preview or self._document.project

    def frame(self) -> _Frame:
        """The present scale and origin."""
        if self._frozen:
            return self._frozen
        grating, room = self._project.grating, self.height() - _TOP - _BOTTOM
        left, right = grating.view_span(self.focus)
        scale = min(self.width() / (right - left), 0.55 * room / grating.total_depth)
        height = self._project.beam.height * scale
        if 0.45 < room / (height + grating.total_depth * scale) < 1:  # shrinking a little brings the beam in
            scale *= room / (height + grating.total_depth * scale)
        surface = self.height() - _BOTTOM - grating.total_depth * scale
        return _Frame(QPointF(self.width() / 2 - (left + right) / 2 * scale, surface), scale)

    def _ray(self, frame: _Frame) -> tuple[QPointF, float]:
        """The foot and the length of the arrow that shows θ."""
        return QPointF(0.72 * self.width(), frame.origin.y()), min(0.24 * self.width(), frame.origin.y() - 26)

    def _beam_y(self, frame: _Frame) -> float:
        return max(frame.pixel(1j * self._project.beam.height).y(), 20 if self._frozen else _TOP - 1)

    def grips(self) -> list[Grip]:
        """The handles, where they are now."""
        frame, project = self.frame(), self._project
        foot, length = self._ray(frame)
        tip = foot + QPointF(math.cos(project.direction.theta), -math.sin(project.direction.theta)) * length

        def turn(project: Project, at: complex) -> Project:
            angle = cmath.phase(complex((at - frame.metres(foot)).real, max(at.imag, 0)))
            return project.changing("direction", theta=math.radians(min(max(round(math.degrees(angle)), 1), 179)))

        def lift(project: Project, at: complex) -> Project:
            return project.changing("beam", height=snapped(at.imag, 0, 100))

        def shape(handle: Handle) -> Grip:
            return Grip(
                handle.name, frame.pixel(handle.position), lambda p, at: p.changing("grating", **handle.drag(at))
            )

        beam = Grip("height", QPointF(18, self._beam_y(frame)), lift)
        return [*map(shape, project.grating.handles(self.focus)), Grip("theta", tip, turn), beam]

    def _grip_at(self, pixel: QPointF) -> Grip | None:
        def distance(grip: Grip) -> float:
            return math.hypot(grip.pixel.x() - pixel.x(), grip.pixel.y() - pixel.y())

        nearest = min(self.grips(), key=distance)
        return nearest if distance(nearest) <= _GRAB else None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (grip := self._grip_at(event.position())):
            self._held, self._frozen, self._gesture = grip, self.frame(), object()
            self.grabbed.emit(grip.name)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        grip = self._grip_at(event.position())
        self.doubleClicked.emit(self.frame().metres(event.position()), grip.name if grip else "")

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._held is None:
            grip = self._grip_at(event.position())
            self._hovered = grip.name if grip else ""
            self.setCursor(Qt.CursorShape.OpenHandCursor if grip else Qt.CursorShape.ArrowCursor)
        else:
            try:
                self._preview = self._held.move(self._project, self.frame().metres(event.position()))
            except ValueError as error:
                self._document.refused.emit(f"Not possible: {error}")
            if not self._timer.isActive():
                self._apply()
        self.update()

    def _step(self) -> None:
        if self._held and self.awaited() and not self._stepped.hasExpired(_LONGEST_STEP_MS):
            self._timer.start(_POLL_MS)
        else:
            self._apply()

    def _apply(self) -> None:
        if self._held and self._preview:
            project, self._preview = self._preview, None
            self._document.edit(f"Drag {self._held.name.replace('_', ' ')}", project, self._gesture)
            self._stepped.start()
            self._timer.start(_SHORTEST_STEP_MS)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._apply()
        self._held = self._frozen = None
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, frame = theme.current(), self.frame()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), QColor(colours.paper))
            corner, far = frame.metres(QPointF(0, 0)), frame.metres(QPointF(self.width(), self.height() + 2))
            painter.setPen(QPen(QColor(colours.faint), 1))
            painter.setBrush(QColor(colours.metal))
            for shape in self._project.grating.silhouette(corner.real, far.real, far.imag):
                painter.drawPolygon(polygon(light_polygon(frame.pixels(shape), self.width())))
            self._paint_beam(painter, frame, colours)
            self._paint_ray(painter, frame, colours)
            self._paint_scale(painter, frame, colours)
            handles = self._project.grating.handles(self.focus)
            lit = {self._hovered, *(handle.name for handle in handles if handle.row == self.focus)}
            for grip in self.grips():
                colour = QColor(colours.curves[grip.name == "theta"])
                small = len(handles) > _CROWD and grip.name not in (*lit, "theta", "height")
                painter.setPen(QPen(colour, 1 if small else 2))
                painter.setBrush(colour if grip.name in lit else QColor(colours.paper))
                painter.drawEllipse(grip.pixel, *[2 if small else 4.5] * 2)
            painter.setPen(QColor(colours.line))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRect(self.rect())

    def _paint_beam(self, painter: QPainter, frame: _Frame, colours: theme.Theme) -> None:
        beam, y, colour = self._project.beam, self._beam_y(frame), QColor(colours.curves[0])
        to_scale = y < frame.pixel(1j * beam.height).y() + 0.5
        if to_scale:
            half = min((beam.sigma_z + beam.slab_height / 2) * frame.scale, 1e4)
            colour.setAlpha(28)
            painter.fillRect(QRectF(0, y - half, self.width(), min(2 * half, frame.origin.y() - y + half)), colour)
            colour.setAlpha(255)
        _arrow(painter, QPointF(0, y), QPointF(self.width() - 6, y), colour, dashed=not to_scale)
        text = f"beam at {LENGTH.format(beam.height, 3)}" + ("" if to_scale else " (off scale)")
        painter.drawText(QPointF(28, y - 5), text)

    def _paint_ray(self, painter: QPainter, frame: _Frame, colours: theme.Theme) -> None:
        theta, (foot, length) = self._project.direction.theta, self._ray(frame)
        heading = QPointF(math.cos(theta), -math.sin(theta))
        _arrow(painter, foot, foot + heading * (length - 6), QColor(colours.curves[1]))
        painter.setPen(QPen(QColor(colours.curves[1]), 1))
        painter.drawArc(QRectF(foot.x() - 20, foot.y() - 20, 40, 40), 0, int(16 * math.degrees(theta)))
        painter.drawLine(foot, foot + QPointF(26, 0))
        beside = QPointF(10, 0) if theta > 1 else QPointF(-56, -4)
        painter.drawText(foot + heading * length + beside, f"θ {ANGLE.format(theta, 3)}")

    def _paint_scale(self, painter: QPainter, frame: _Frame, colours: theme.Theme) -> None:
        decade = 10.0 ** math.floor(math.log10(90 / frame.scale))
        size = max(step * decade for step in (1, 2, 5) if step * decade * frame.scale <= 90.001)
        start = QPointF(10, self.height() - 10)
        painter.setPen(QPen(QColor(colours.ink), 2, c=Qt.PenCapStyle.FlatCap))
        painter.drawLine(start, start + QPointF(size * frame.scale, 0))
        painter.drawText(start + QPointF(size * frame.scale + 6, 4), LENGTH.format(size))


def _arrow(painter: QPainter, start: QPointF, end: QPointF, colour: QColor, *, dashed: bool = False) -> None:
    painter.setPen(QPen(colour, 1.5, Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine))
    painter.drawLine(start, end)
    back = cmath.rect(8, math.atan2(start.y() - end.y(), start.x() - end.x()))
    painter.setPen(QPen(colour, 1.5))
    for wing in (back * cmath.exp(0.4j), back * cmath.exp(-0.4j)):
        painter.drawLine(end, end + QPointF(wing.real, wing.imag))
