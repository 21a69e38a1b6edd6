"""Run chunks of work here, on local processes, on an executor or on Dask, with checkpoints."""

import json
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from bayesgauge.core.errors import InputError, integer
from bayesgauge.core.files import PathLike, replacing, write_text
from bayesgauge.report.progress import note
from bayesgauge.research.chunks import Sums

_IN_FLIGHT = 256
_RESTARTS = 3


class Checkpoint:
    """A folder with one file for each finished chunk, and the settings that they belong to."""

    def __init__(self, folder: PathLike, settings: dict[str, Any]) -> None:
        self._folder = Path(folder).expanduser()
        manifest = self._folder / "settings.json"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            if not manifest.exists():
                if any(path.suffix != ".tmp" for path in self._folder.iterdir()):
                    raise InputError(
                        f"{folder} holds other files. Give the checkpoint a folder of its own."
                    )
                write_text(manifest, json.dumps(settings, indent=1))
            stored = dict(json.loads(manifest.read_text(encoding="utf-8")))
        except (OSError, TypeError, json.JSONDecodeError) as error:
            raise InputError(
                f"Cannot use {folder} as a checkpoint ({error}). Give a new folder."
            ) from error
        different = [name for name in settings if stored.get(name) != settings[name]]
        if different:
            raise InputError(
                f"The checkpoint in {folder} comes from other settings ({', '.join(different)}). "
                "Repeat those settings, or give a new folder."
            )

    def get(self, index: int) -> Sums | None:
        try:
            with (self._folder / f"{index}.npz").open("rb") as file, np.load(file) as stored:
                return dict(stored)
        except Exception:  # missing or damaged in any way: the chunk is simply run again
            return None

    def put(self, index: int, sums: Sums) -> None:
        with replacing(self._folder / f"{index}.npz") as temporary, temporary.open("wb") as file:
            np.savez(file, allow_pickle=False, **sums)


class Runner:
    """Yields results in the order of the chunks, so that sums never depend on who ran what."""

    def __init__(
        self, executor: Executor | None, workers: int | None, scheduler: str | None
    ) -> None:
        if sum(option is not None for option in (executor, workers, scheduler)) > 1:
            raise InputError("Give only one of executor, workers and scheduler.")
        self._executor, self._scheduler = executor, scheduler
        self._workers = 1 if workers is None else integer("workers", workers, at_least=1)

    def map(
        self,
        function: Callable[..., Sums],
        chunks: Iterable[tuple[Any, ...]],
        checkpoint: Checkpoint | None,
    ) -> Iterator[tuple[tuple[Any, ...], Sums]]:
        with ExitStack() as stack:
            pool = self._open(stack)
            # Plain pickle, which most executors use, cannot carry a lambda.
            payload = cloudpickle.dumps(function) if pool else b""
            waiting: deque[list[Any]] = deque()

            def start(arguments: tuple[Any, ...]) -> Future[Sums] | None:
                try:
                    return pool.submit(_call, payload, arguments) if pool else None
                except BrokenExecutor as error:
                    broken: Future[Sums] = Future()
                    broken.set_exception(error)
                    return broken

            def finish() -> tuple[tuple[Any, ...], Sums]:
                nonlocal pool
                index, arguments, work = waiting[0]
                for attempt in range(_RESTARTS + 1):
                    try:
                        sums = (
                            work
                            if isinstance(work, dict)
                            else work.result()
                            if work
                            else function(*arguments)
                        )
                        break
                    except BrokenExecutor as error:
                        if attempt == _RESTARTS:
                            raise InputError(
                                "Workers keep dying on one chunk. Try it without workers."
                            ) from error
                        # Another's executor cannot be restarted, so the rest runs in this process.
                        note("A worker died. Its work is being done again.")
                        pool = self._open(stack) if self._workers > 1 else None
                        for entry in waiting:
                            if isinstance(entry[2], Future) and (
                                not entry[2].done() or entry[2].exception()
                            ):
                                entry[2] = start(entry[1])
                        work = waiting[0][2]
                if checkpoint and sums is not work:
                    checkpoint.put(index, sums)
                waiting.popleft()
                return arguments, sums

            stack.callback(
                lambda: [entry[2].cancel() for entry in waiting if isinstance(entry[2], Future)]
            )
            for index, arguments in enumerate(chunks):
                waiting.append(
                    [index, arguments, (checkpoint and checkpoint.get(index)) or start(arguments)]
                )
                if len(waiting) >= (_IN_FLIGHT if pool else 1):
                    yield finish()
            while waiting:
                yield finish()

    def _open(self, stack: ExitStack) -> Any:
        if self._scheduler is not None:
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
            return stack.enter_context(client).get_executor(pure=False)
        if self._workers > 1:
            # Unlike the standard pool, loky needs no `if __name__ == "__main__"` in the caller.
            from loky import ProcessPoolExecutor

            pool = ProcessPoolExecutor(self._workers, timeout=120)
            stack.callback(pool.shutdown, kill_workers=True)  # so that Ctrl-C need not wait
            return pool
        return self._executor


def _call(payload: bytes, arguments: tuple[Any, ...]) -> Any:
    return cloudpickle.loads(payload)(*arguments)
