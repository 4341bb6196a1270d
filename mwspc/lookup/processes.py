"""Start Python processes on this machine that import just what this one does."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from mwspc.errors import TableError

Result = TypeVar("Result")


@contextmanager
def same_imports() -> Iterator[None]:
    """Give new processes this one's search path. It sets the environment, so is for commands only.

    Otherwise they look first in the working directory, and may find an unbuilt clone of mwspc or
    a user's own random.py.
    """
    wanted = {"PYTHONSAFEPATH": "1", "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    before = {name: os.environ[name] for name in wanted if name in os.environ}
    os.environ.update(wanted)
    try:
        yield
    finally:
        for name in wanted:
            os.environ.pop(name, None)
        os.environ.update(before)


def results(
    task: Callable[..., Result], calls: Iterable[tuple[Any, ...]], n_jobs: int, *, ordered: bool
) -> Iterator[Result]:
    """The task's result on each tuple of arguments, from a pool of processes."""
    from joblib import Parallel, delayed

    with same_imports():
        parallel = Parallel(
            n_jobs, return_as="generator" if ordered else "generator_unordered", batch_size=1
        )
        try:
            yield from parallel(delayed(task)(*arguments) for arguments in calls)
        except BrokenExecutor:
            raise TableError(
                "A worker process died, perhaps for lack of memory. Try a smaller --n-jobs."
            ) from None
