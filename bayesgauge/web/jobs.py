"""Jobs, which the page starts, watches and may cancel, and the workers that they share."""

import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from bayesgauge.report.progress import Step
from bayesgauge.web.worker import Failure, Stopped, Worker

if TYPE_CHECKING:
    from bayesgauge.web.tasks import Product, Task

_MOST_BUSY = 4  # Each worker takes a few hundred megabytes.
_MOST_IDLE = 2
_POLL_SECONDS = 0.05
_DIED = (
    "The analysis stopped unexpectedly, perhaps for want of memory. Try again, or split the file."
)


class Workers:
    """Workers are kept between jobs, and one is started ahead, since loading takes seconds."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._places = threading.Semaphore(_MOST_BUSY)
        self._idle = [Worker()]
        self._closed = False

    def wait_until_ready(self) -> None:
        for worker in self._idle:
            worker.wait_until_ready()

    @contextmanager
    def borrowed(self, cancelled: threading.Event) -> Iterator[Worker]:
        """The worker that was used last, which may still hold the result that is wanted."""
        while not self._places.acquire(timeout=_POLL_SECONDS):
            if cancelled.is_set():
                raise Stopped
        try:
            with self._lock:
                if self._closed or cancelled.is_set():
                    raise Stopped
                self._idle = [worker for worker in self._idle if worker.alive]
                worker = self._idle.pop() if self._idle else Worker()
            try:
                yield worker
            finally:
                self._give_back(worker)
        finally:
            self._places.release()

    def _give_back(self, worker: Worker) -> None:
        with self._lock:
            if worker.alive:
                self._idle.append(worker)
            if not self._idle and not self._closed:
                self._idle.append(Worker())
            while len(self._idle) > (0 if self._closed else _MOST_IDLE):
                self._idle.pop(0).stop()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            while self._idle:
                self._idle.pop().stop()


class Job:
    """A task under way. Once it has `finished`, it has an `outcome` unless it was cancelled."""

    def __init__(self, task: "Task", files: Mapping[str, bytes], workers: Workers) -> None:
        self.task = task
        self.step = Step("Starting")
        self.outcome: Product | Failure | None = None
        self.finished = threading.Event()
        self._cancelled = threading.Event()
        threading.Thread(target=self._run, args=(files, workers), daemon=True).start()

    def cancel(self) -> None:
        """Return once the work has stopped and its files are gone."""
        self._cancelled.set()
        self.finished.wait()

    def _run(self, files: Mapping[str, bytes], workers: Workers) -> None:
        try:
            with workers.borrowed(self._cancelled) as worker, _folder_of(files) as folder:
                self.outcome = worker.perform(self.task, folder, self._note, self._cancelled)
        except Stopped:
            self.outcome = None if self._cancelled.is_set() else Failure(_DIED)
        except OSError as error:
            self.outcome = Failure(
                f"The work could not be started: {error.strerror or error}. Check that there is "
                "room in the temporary folder."
            )
        finally:
            self.finished.set()

    def _note(self, step: Step) -> None:
        self.step = step


@contextmanager
def _folder_of(files: Mapping[str, bytes]) -> Iterator[Path]:
    """A private folder with the files under their own names, for as long as one job takes."""
    with tempfile.TemporaryDirectory(prefix="bayesgauge-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        for path, content in files.items():
            (folder / path).parent.mkdir(exist_ok=True)
            (folder / path).write_bytes(content)
        yield folder
