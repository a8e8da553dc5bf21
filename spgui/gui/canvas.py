"""A view of a pyqtgraph scene that is laid out and drawn in turns of its own."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QRectF, Qt
from PySide6.QtGui import QPainter, QPixmap

from spgui.gui.turns import Step


class Canvas(pg.GraphicsView):
    """Paints from a stored picture. Qt would draw all plots in one go, and again after each step of a change."""

    def __init__(self, content: Any) -> None:
        super().__init__(useOpenGL=False)
        self.picture = QPixmap()
        self._fitting, self._drawing = Step(self, self._fit), Step(self, self._draw)
        self._outdated = True
        self.setViewportUpdateMode(self.ViewportUpdateMode.NoViewportUpdate)
        self.setCacheMode(self.CacheModeFlag.CacheNone)
        self.setResizeAnchor(self.ViewportAnchor.NoAnchor)
        self.setAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop)
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setCentralItem(content)
        self.scene().changed.connect(self._redraw)

    def _redraw(self) -> None:
        self._outdated = True
        self._drawing.drop()  # to the back of the queue, behind any other change to this scene
        self._drawing.ask()

    def _fit(self) -> None:
        super().resizeEvent(None)
        self.settle()

    def settle(self) -> None:
        """Finish the layout, so that drawing does not change it and call for another picture."""
        self.centralWidget.settle()
        self.scene().prepareForPaint()

    def _draw(self) -> None:
        port = self.viewport()
        if self.isVisible() and not self._fitting.waiting:
            picture = QPixmap(port.size() * port.devicePixelRatioF())
            picture.setDevicePixelRatio(port.devicePixelRatioF())
            picture.fill(self.backgroundBrush().color())
            with QPainter(picture) as painter:
                self.render(painter, QRectF(port.rect()), port.rect())
            self.picture, self._outdated = picture, False
            port.update()

    def resizeEvent(self, event: QEvent | None) -> None:
        if event is not None:  # pyqtgraph calls this while the view is being made
            self._fitting.ask()
            self._redraw()

    def paintEvent(self, event: QEvent) -> None:
        port = self.viewport()
        if not self._drawing.waiting and (self._outdated or self.picture.devicePixelRatio() != port.devicePixelRatioF()):
            self._redraw()
        with QPainter(port) as painter:
            if self.picture.deviceIndependentSize().toSize() != port.size():
                painter.fillRect(port.rect(), self.backgroundBrush())
            painter.drawPixmap(0, 0, self.picture)
