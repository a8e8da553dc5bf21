"""Building and drawing, cut into steps that each get a turn of the event loop, so that input is handled in between."""

import functools
from collections.abc import Callable

from PySide6.QtCore import QCoreApplication, QObject, Qt, QTimer
from shiboken6 import isValid

from spgui.gui import right_of_way

_queue: dict["Step", None] = {}


class Step(QObject):
    """A piece of work of `owner`. It runs once however often it was asked for, and not if the owner has gone."""

    def __init__(self, owner: QObject, work: Callable[[], object]) -> None:
        super().__init__(owner)
        self.work = work

    def ask(self) -> None:
        """Join the queue."""
        _queue[self] = None
        if not _timer().isActive():
            _timer().start()

    def drop(self) -> None:
        """Leave the queue."""
        _queue.pop(self, None)

    @property
    def waiting(self) -> bool:
        """Whether it is in the queue."""
        return self in _queue


def pending() -> bool:
    """Whether any step is waiting."""
    return bool(_queue)


@functools.cache
def _timer() -> QTimer:
    timer = QTimer(QCoreApplication.instance(), singleShot=True, interval=1, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(_take_turn)
    return timer


def _take_turn() -> None:
    try:
        if step := next(iter(_queue), None):
            step.drop()
            if isValid(step):
                right_of_way.claim()
                step.work()
    finally:
        if _queue:
            _timer().start()
