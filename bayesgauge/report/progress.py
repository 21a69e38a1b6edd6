"""Progress and notes, on standard error or for a listener."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import NamedTuple, TypeAlias


class Step(NamedTuple):
    """How far the work is. `total` is 0 for work that cannot be counted."""

    description: str
    done: int = 0
    total: int = 0


Listener: TypeAlias = Callable[[Step], None]

_LISTENER: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Tell `listener` of all progress, and draw none."""
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def wanted(show: bool | None) -> bool:
    """Progress is shown on request and, by default, on a terminal."""
    return sys.stderr is not None and sys.stderr.isatty() if show is None else show


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress(description: str, total: int, show: bool | None) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances a bar by so many steps."""
    if listener := _LISTENER.get():
        yield _counting(listener, description, total)
        return
    if not wanted(show):
        yield lambda steps: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(description, total=total)
        yield lambda steps: bar.advance(task, steps)


def _counting(listener: Listener, description: str, total: int) -> Callable[[int], None]:
    done = 0

    def advance(steps: int) -> None:
        nonlocal done
        done += steps
        listener(Step(description, done, total))

    advance(0)
    return advance


@contextmanager
def activity(show: bool | None) -> Iterator[Callable[[str], None]]:
    """Yield a function that says what is going on, beside a spinner and a clock."""
    if listener := _LISTENER.get():
        yield lambda text: listener(Step(text))
        return

    @cache
    def line() -> Callable[[str], None]:
        from rich.console import Console
        from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

        columns = (SpinnerColumn(), "{task.description}", TimeElapsedColumn())
        shown = stack.enter_context(
            Progress(*columns, console=Console(stderr=True), transient=True)
        )
        task = shown.add_task("", total=None)
        return lambda text: shown.update(task, description=text, refresh=True)

    with ExitStack() as stack:  # nothing is shown until there is something to say
        yield lambda text: line()(text) if wanted(show) else None
