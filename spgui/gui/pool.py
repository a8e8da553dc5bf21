"""Background work: one worker thread per core, and a light thread for each running study."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

from PySide6.QtCore import QObject, Qt, QThread, QTimer, Signal

from spgui.gui import right_of_way, turns
from spgui.gui.crashes import log_exception
from spgui.solvers.cancel import Cancelled, stopped_by
from spgui.studies import process
from spgui.studies.cache import Cache
from spgui.studies.runner import Runner

_STACK_BYTES = 8 * 2**20  # LAPACK overruns the half megabyte that macOS gives a thread
_REST_MS = 2000


class _Thread(QThread):
    def __init__(self, work: Callable[[], None]) -> None:
        super().__init__()
        self._work = work
        self.setStackSize(_STACK_BYTES)

    def run(self) -> None:
        self._work()


class Job(QObject):
    """One piece of background work. Its signals arrive on the GUI thread, and never after `cancel`."""

    interim = Signal(object)
    progress = Signal(float)
    succeeded = Signal(object)
    failed = Signal(object)
    ended = Signal()
    _relay = Signal(str, object)

    def __init__(self, work: Callable[[Runner], Any], runner: Runner) -> None:
        super().__init__()
        self._work, self._runner = work, runner
        runner.on_progress = lambda done: self._relay.emit("progress", done)
        if not runner.exporting:
            runner.on_table = lambda table: self._relay.emit("interim", table)
        self._relay.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        self.worker = _Thread(self._run)

    def cancel(self) -> None:
        """Stop the work and silence the job."""
        self._runner.stop.set()

    def _run(self) -> None:
        try:
            with stopped_by(self._runner.stop):
                self._relay.emit("succeeded", self._work(self._runner))
        except Cancelled as cancelled:
            cancelled.with_traceback(None)  # its future and its frames would keep each other, and the solver's arrays
        except (ValueError, OSError) as error:
            self._relay.emit("failed", error.with_traceback(None))
        except Exception as error:
            text = f"Unexpected {type(error).__name__}: {error}. The details are in {log_exception(error)}"
            self._relay.emit("failed", RuntimeError(text))
        finally:
            self._relay.emit("ended", None)

    def _deliver(self, name: str, value: object) -> None:
        if name == "ended":
            self.worker.wait()
            self._runner.on_progress = self._runner.on_table = None
            self.ended.emit()
        elif not self._runner.stop.is_set():
            getattr(self, name).emit(value)


class Pool(Executor):
    """The workers, and the cache of results that all jobs share."""

    def __init__(self) -> None:
        process.prepare()
        right_of_way.beat()
        self.cache = Cache()
        self.jobs: set[Job] = set()
        self._queue: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = queue.SimpleQueue()
        self._closed = threading.Event()
        self._pulse = QTimer(interval=right_of_way.BEAT_MS, timerType=Qt.TimerType.PreciseTimer)
        self._pulse.timeout.connect(lambda: None if turns.pending() else right_of_way.beat())
        self._rest = QTimer(singleShot=True, interval=_REST_MS)
        self._rest.timeout.connect(lambda: None if self.jobs else self.submit(process.give_back_memory))
        self._workers = [_Thread(self._serve) for _ in range(process.core_count())]
        for worker in self._workers:
            worker.start(QThread.Priority.LowPriority)

    def start(self, work: Callable[[Runner], Any], *, exporting: bool = False) -> Job:
        """Begin `work` on a thread of its own. Connect to the job before returning to the event loop."""
        job = Job(work, Runner(self, len(self._workers), self.cache, exporting=exporting, stop=right_of_way.Stop()))
        if not self._closed.is_set():
            self.jobs.add(job)
            job.ended.connect(lambda: self._forget(job))
            if not self._pulse.isActive():
                self._pulse.start()
            job.worker.start()
        return job

    def _forget(self, job: Job) -> None:
        self.jobs.discard(job)
        if not self.jobs:
            self._pulse.stop()
            self._rest.start()
        job.worker.deleteLater()
        job.deleteLater()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._queue.put((future, lambda: fn(*args, **kwargs)))
        return future

    def _serve(self) -> None:
        while (item := self._queue.get()) is not None:
            future, call = item
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(call())
                except Exception as error:
                    future.set_exception(error.with_traceback(None) if isinstance(error, Cancelled) else error)
            del item, future, call

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """Cancel everything and wait for all threads; Qt aborts if one outlives its object."""
        self._closed.set()
        self._pulse.stop()
        self._rest.stop()
        for job in self.jobs:
            job.cancel()
        for _ in self._workers:
            self._queue.put(None)
        for thread in [*(job.worker for job in self.jobs), *self._workers]:
            thread.wait()
