"""The work on a table is shared among processes on this machine, or sent to a Dask cluster.

Either way a worker must run the same mwspc as its caller. Local processes are given the caller's
search path, and each task on a cluster checks its worker's release. The cluster is driven through
Dask's own futures, since joblib never hears of a task that Dask has given up on.
"""

import logging
import os
import sys
import time
import traceback
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager, suppress
from dataclasses import asdict
from importlib import import_module
from typing import Any, TypeVar

from mwspc.core.errors import TableError
from mwspc.core.version import ESTIMATOR, __version__
from mwspc.engine.lookup.table import CellArray, CurveKey, TableSpec

Result = TypeVar("Result")

# Dask gives up on a task after four lost workers, even if their time simply ran out. Trying for
# ever would let one curve that exhausts memory kill every worker.
SUBMISSIONS = 3
# In seconds.
BETWEEN_LOOKS = 0.1
FOR_A_RESULT = 5  # a finished curve can be lost with its worker, and then takes as long as ever
FOR_A_REPLY = 60  # the least that a busy scheduler is allowed
FOR_CLOSING = 2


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


def in_processes(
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


def on_cluster(
    spec: TableSpec, keys: Sequence[CurveKey], scheduler: str, wait: float
) -> Iterator[tuple[CurveKey, CellArray]]:
    """Each curve as it is finished. A failure is raised after those that were finished by then."""
    client = _connect(scheduler, wait)
    try:
        yield from _ClusterJob(client, spec, keys).results(wait)
    except (OSError, CancelledError):
        raise TableError(f"Lost the Dask scheduler at {scheduler}.") from None
    finally:
        _close(client)


def _connect(scheduler: str, wait: float) -> Any:
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise TableError(
            "--scheduler needs the cluster extra. Run pip install distributed."
        ) from None
    try:
        return distributed.Client(scheduler, timeout=wait, set_as_default=False)
    except (OSError, ValueError) as error:
        raise TableError(f"Cannot reach the Dask scheduler at {scheduler}: {error}") from None


def _close(client: Any) -> None:
    # A client that is closed while it tries to reconnect logs a traceback of that.
    log = logging.getLogger("distributed.client")
    was_disabled, log.disabled = log.disabled, True
    try:
        with suppress(OSError, CancelledError):
            client.close(timeout=FOR_CLOSING)
    finally:
        log.disabled = was_disabled


class _ClusterJob:
    def __init__(self, client: Any, spec: TableSpec, keys: Sequence[CurveKey]) -> None:
        self._client, self._spec, self._task = client, spec, _task_for(spec)
        self._futures: dict[CurveKey, Any] = {}
        self._submissions: Counter[CurveKey] = Counter()
        self._failures: list[str] = []
        self._submit(keys)

    def results(self, wait: float) -> Iterator[tuple[CurveKey, CellArray]]:
        last_staffed = time.monotonic()
        while True:
            for key in [key for key, future in self._futures.items() if future.done()]:
                if (curve := self._collect(key)) is not None:
                    yield key, curve
            if self._failures:
                raise TableError(self._failures[0])
            if not self._futures:
                return
            if self._has_workers(max(wait, FOR_A_REPLY)):
                last_staffed = time.monotonic()
            elif time.monotonic() - last_staffed > wait:
                raise TableError(
                    f"The cluster has had no workers for {wait:g} s. Start some, or raise --wait."
                )
            time.sleep(BETWEEN_LOOKS)

    def _submit(self, keys: Sequence[CurveKey]) -> None:
        self._require_scheduler()
        futures = self._client.map(self._task, keys, pure=False)
        self._futures.update(zip(keys, futures, strict=True))
        self._submissions.update(keys)

    def _collect(self, key: CurveKey) -> CellArray | None:
        self._require_scheduler()
        try:
            outcome = self._futures[key].result(timeout=FOR_A_RESULT)
        except TimeoutError:
            return None
        except (OSError, CancelledError):
            raise
        except import_module("distributed").KilledWorker:
            if self._submissions[key] < SUBMISSIONS:
                self._submit([key])
                return None
            outcome = (
                f"Workers kept dying on {self._spec.curve_name(key)}. Look in their logs; they"
                " may need more memory or time."
            )
        except Exception as error:  # Dask's own, since the task reports its failures as text
            outcome = f"Dask could not run {self._spec.curve_name(key)}: {error!r}."
        del self._futures[key]
        if isinstance(outcome, str):
            self._failures.append(outcome)
            return None
        return self._spec.curve_from(key, outcome)

    def _has_workers(self, timeout: float) -> bool:
        self._require_scheduler()
        return bool(self._client.nthreads(callback_timeout=timeout))

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise ConnectionError


def _task_for(spec: TableSpec) -> Callable[[CurveKey], bytes | str]:
    """A function that gives a curve's bytes, or says why it cannot.

    It is local and holds plain values, so that it is sent whole and runs where mwspc is absent or
    of another release. Workers come and go, so every task checks its own.
    """
    values, wanted, estimator = asdict(spec), __version__, ESTIMATOR

    def curve(key: CurveKey) -> bytes | str:
        worker = import_module("distributed").get_worker().address
        try:
            found = f"mwspc {import_module('mwspc').__version__}"
        except (ImportError, AttributeError):  # a folder of that name imports, but is empty
            found = "no mwspc"
        if found != f"mwspc {wanted}":
            return f"The worker {worker} has {found}. Install mwspc {wanted} on every worker."
        try:
            is_this_build = estimator == import_module("mwspc.core.version").ESTIMATOR
        except (ImportError, AttributeError):  # its modules are laid out in another way
            is_this_build = False
        if not is_this_build:
            return (
                f"The worker {worker} has another build of {found}. Install this one on every"
                " worker."
            )
        try:
            from mwspc.engine.lookup import cells
            from mwspc.engine.lookup.table import TableSpec

            return cells.compute(TableSpec(**values), key).tobytes()
        except Exception as error:
            reason = traceback.format_exception_only(error)[0].strip()
            return f"A curve failed on the worker {worker}: {reason}."

    return curve
