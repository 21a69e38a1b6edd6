"""Run chunks of work here, on local processes, on an executor or on Dask, with checkpoints."""

import asyncio
import multiprocessing
from collections import deque
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack
from dataclasses import dataclass
from typing import cast

import cloudpickle

from bayesgauge.core.errors import InputError, integer
from bayesgauge.report.progress import note
from bayesgauge.research.chunks import Chunk, Task
from bayesgauge.research.tallies import Sums
from bayesgauge.storage.checkpoint import Checkpoint

_IN_FLIGHT = 256  # the most chunks that are submitted and not yet collected
_ATTEMPTS = 4  # at one chunk, while its workers keep dying
_KEEP_DYING = "Workers keep dying on one chunk. Give them more memory, or try it without workers."


@dataclass
class _Job:
    """A chunk whose result has not been collected yet.

    The result is `stored` if a checkpoint has it, and in the `future` if a worker is making it.
    With neither, the chunk is run in this process when its turn comes.
    """

    index: int
    chunk: Chunk
    stored: Sums | None
    future: Future[Sums] | None = None


class Runner:
    """Runs a simulation's chunks on an `executor`, on local `workers` or on a Dask `scheduler`.

    With none of them, the chunks are run in this process.
    """

    def __init__(
        self, executor: Executor | None, workers: int | None, scheduler: str | None
    ) -> None:
        if sum(option is not None for option in (executor, workers, scheduler)) > 1:
            raise InputError("Give only one of executor, workers and scheduler.")
        self._executor, self._scheduler = executor, scheduler
        self._workers = 1 if workers is None else integer("workers", workers, at_least=1)
        self._waiting: deque[_Job] = deque()
        self._cleanup = ExitStack()

    def map(self, task: Task, checkpoint: Checkpoint | None) -> Iterator[tuple[Chunk, Sums]]:
        """Yield each chunk of `task` with its sums, reading and adding to the `checkpoint`.

        They come in the order of the chunks, so that totals never depend on who ran what.
        """
        with self._cleanup:
            self._task, self._pool = task, self._open()
            # Plain pickle, which most executors use, cannot carry a lambda.
            self._payload = cloudpickle.dumps(task) if self._pool else b""
            self._cleanup.callback(self._cancel)
            for index, chunk in enumerate(task.chunks()):
                job = _Job(index, chunk, stored=checkpoint.get(index) if checkpoint else None)
                self._submit(job)
                self._waiting.append(job)
                if len(self._waiting) >= (_IN_FLIGHT if self._pool else 1):
                    yield self._finish_oldest(checkpoint)
            while self._waiting:
                yield self._finish_oldest(checkpoint)

    def _submit(self, job: _Job) -> None:
        job.future = None
        if self._pool and job.stored is None:
            try:
                job.future = self._pool.submit(_run, self._payload, job.chunk)
            except Exception as error:  # met again, and dealt with, when the result is due
                job.future = Future()
                job.future.set_exception(error)

    def _finish_oldest(self, checkpoint: Checkpoint | None) -> tuple[Chunk, Sums]:
        job = self._waiting[0]
        sums = job.stored or self._result(job)
        if checkpoint and job.stored is None:
            checkpoint.put(job.index, sums)
        self._waiting.popleft()
        return job.chunk, sums

    def _result(self, job: _Job) -> Sums:
        """Wait for a job's sums or compute them here, recovering from the failure of workers."""
        for _ in range(_ATTEMPTS):
            if job.future is None:
                return self._task.run(job.chunk)
            try:
                return job.future.result()
            except InputError:
                raise
            except (Exception, asyncio.CancelledError) as error:
                self._recover(error)
        raise InputError(_KEEP_DYING)

    def _recover(self, error: BaseException) -> None:
        """Restart our own pool if it broke, or else do without workers, and resubmit lost jobs.

        If the fault is the task's own, it recurs in this process, where it shows as itself.
        """
        if type(error).__name__ == "KilledWorker":  # Dask has tried it on several workers already
            raise InputError(_KEEP_DYING) from error
        if isinstance(error, BrokenExecutor) and self._workers > 1:
            note("A worker died. Its work is being done again.")
            self._pool = self._open()
        else:
            note(f"The workers failed ({type(error).__name__}), so the rest runs in this process.")
            self._pool = None
        for job in self._waiting:
            future = job.future
            # Only a job that has already succeeded is kept.
            if future and (future.cancel() or not future.done() or future.exception()):
                self._submit(job)

    def _cancel(self) -> None:
        for job in self._waiting:
            if job.future:
                job.future.cancel()

    def _open(self) -> Executor | None:
        """Return the executor to submit to, or None if the work is to be done in this process."""
        if self._scheduler is not None:
            return self._connect_to_dask()
        if self._workers > 1 and multiprocessing.current_process().daemon:
            note("A daemon process cannot start workers, so the work runs in this one.")
        elif self._workers > 1:
            # Unlike the standard pool, loky needs no `if __name__ == "__main__"` in the caller.
            from loky import ProcessPoolExecutor

            pool = ProcessPoolExecutor(self._workers, timeout=120)
            self._cleanup.callback(pool.shutdown, kill_workers=True)  # so Ctrl-C need not wait
            return cast(Executor, pool)
        return self._executor

    def _connect_to_dask(self) -> Executor:
        try:
            from distributed import Client
        except ImportError as error:
            raise InputError(
                "A scheduler needs Dask. Install bayesgauge with its dask extra."
            ) from error
        try:
            client = Client(self._scheduler, set_as_default=False, timeout=10)
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {self._scheduler}. Check the address."
            ) from error
        return cast(Executor, self._cleanup.enter_context(client).get_executor(pure=False))


def _run(payload: bytes, chunk: Chunk) -> Sums:
    """Run one chunk on a worker. `payload` is the pickled task."""
    task: Task = cloudpickle.loads(payload)
    return task.run(chunk)
