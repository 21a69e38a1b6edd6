"""A process that does the page's work. To end it is the one sure way to stop that work."""

import contextlib
import gc
import multiprocessing
import os
import shutil
import signal
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from bayesgauge.core.errors import InputError
from bayesgauge.report.progress import Step, listening

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

    from bayesgauge.web.tasks import Product, Task

_POLL_SECONDS = 0.05


class Failure(NamedTuple):
    message: str


class Stopped(Exception):
    """The worker has ended, because its work was cancelled or because it died."""


class Worker:
    """The server's handle on one process, which is started afresh as Windows requires."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._connection, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()
        self._stopping = threading.Lock()

    @property
    def alive(self) -> bool:
        return not self._connection.closed and self._process.is_alive()

    def wait_until_ready(self) -> None:
        """Its first message comes once it has loaded its libraries. Its death ends the wait too."""
        with contextlib.suppress(EOFError, OSError):
            self._connection.poll(None)

    def perform(
        self, task: "Task", folder: Path, tell: Callable[[Step], None], cancelled: threading.Event
    ) -> "Product | Failure":
        """Wait for the task to be done in `folder`, and `tell` of its progress meanwhile."""
        with contextlib.suppress(EOFError, OSError):
            self._connection.send((task, folder))
            while not cancelled.is_set():
                if not self._connection.poll(_POLL_SECONDS):
                    continue
                message: Step | Product | Failure = self._connection.recv()
                if not isinstance(message, Step):
                    return message
                tell(message)
        self.stop()
        raise Stopped

    def stop(self) -> None:
        with self._stopping:
            self._process.kill()
            self._process.join()
            self._connection.close()


def _serve(connection: "Connection") -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server, which ends us.
    gc.set_threshold(200_000)  # as for the command line
    resting_place = Path(Path.cwd().anchor)
    in_use: list[Path] = []
    threading.Thread(target=_end_with_server, args=(in_use, resting_place), daemon=True).start()
    os.chdir(resting_place)

    from bayesgauge.web import tasks

    tasks.warm_up()
    desk = tasks.Desk()
    with contextlib.suppress(EOFError, OSError), listening(connection.send):
        connection.send(Step("Starting"))
        while True:
            task, folder = connection.recv()
            in_use[:] = [folder]
            # Windows cannot delete a folder while a process is in it, so we leave before replying.
            with contextlib.chdir(folder):
                outcome = _attempt(desk.perform, task)
            connection.send(outcome)
    _clear_away(in_use, resting_place)


def _attempt(perform: "Callable[[Task], Product]", task: "Task") -> "Product | Failure":
    try:
        return perform(task)
    except InputError as error:
        return Failure(str(error))
    except MemoryError:
        return Failure("There is not enough memory for this. Split the file, or close programs.")
    except Exception as error:
        traceback.print_exc()
        return Failure(
            f"bayesgauge failed here through a fault of its own ({type(error).__name__}: {error}). "
            "The terminal in which it was started has the details, for a bug report."
        )


def _end_with_server(in_use: list[Path], resting_place: Path) -> None:
    """If the server is killed, leave neither a process nor a file behind."""
    server = multiprocessing.parent_process()
    assert server is not None
    server.join()
    _clear_away(in_use, resting_place)
    os._exit(0)


def _clear_away(folders: list[Path], resting_place: Path) -> None:
    os.chdir(resting_place)
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
