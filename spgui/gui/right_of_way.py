"""Workers pause while the GUI thread is busy.

It needs the interpreter again after every call into Qt, and a worker that holds it each time slows it several-fold.
The event dispatcher's signals cannot tell when it is busy: under GLib, events are handled before `awake`. So a timer
beats while there are jobs, and the thread counts as busy whenever a beat is late.
"""

import math
import sys
import threading
import time

BEAT_MS = 3
_LATE_SECONDS = 0.007
_LONGEST_SECONDS = 0.1  # after so long a wait, work goes on regardless
_NAP_SECONDS = 0.002
# How long a thread waits for the interpreter before it is taken from another. This is what holds back work that never
# looks at its stop signal, such as an import.
_SWITCH_SECONDS, _CLAIMED_SWITCH_SECONDS = 3e-4, 2e-5

_busy_from = math.inf


def claim() -> None:
    """Make workers give way from now until the next beat."""
    global _busy_from
    _busy_from = time.monotonic()
    sys.setswitchinterval(_CLAIMED_SWITCH_SECONDS)


def beat() -> None:
    """Note that the GUI thread has nothing to do."""
    global _busy_from
    _busy_from = time.monotonic() + _LATE_SECONDS
    sys.setswitchinterval(_SWITCH_SECONDS)


class Stop(threading.Event):
    """A job's stop signal. Work looks at it often, so that is also where it gives way."""

    def is_set(self) -> bool:
        if threading.current_thread() is not threading.main_thread():
            while 0 <= time.monotonic() - _busy_from < _LONGEST_SECONDS and not self.wait(_NAP_SECONDS):
                pass
        return super().is_set()
