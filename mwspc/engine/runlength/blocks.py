"""Simulated reference samples are drawn in blocks, which can run on any thread or process.

A block's random numbers depend only on the seed and on the block's key, and results are gathered in
the blocks' order. So the same seed gives the same bits with any number of workers. A pilot block is
a few draws on which to try things out before the real work. Finished blocks advance one progress
bar, which serves a whole call however many estimates it makes.
"""

import hashlib
import math
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from mwspc.core.settings import Settings
from mwspc.core.types import Floats
from mwspc.engine.kernels import variants
from mwspc.engine.runlength.model import Model

Result = TypeVar("Result")

GROUP = 8  # draws that the widest vectors hold
GRAIN = 32  # counts of draws are multiples of this, which suits both lanes and folds
# A usual block takes some hundredths of a second at most, so that progress is prompt. It takes
# some thousandths at least, so that threads seldom meet at the GIL.
WORK_IN_A_BLOCK, LARGEST_BLOCK = 2**20, 16_384
# In a long round, blocks are up to so many times as large, since each holds the GIL for a moment.
# None takes more than 1 / TAPER of the draws that are left, so that the workers finish together.
MOST_MERGED, TAPER = 8, 16
# Seconds of work below which a joblib call, or importing joblib, would cost more than it saves.
WORTH_SPREADING = 0.06
WORTH_IMPORTING = 0.4
# Sending a task to another process is slow, so it has several blocks; but not so many that a worker
# is left idle at the end, or that Ctrl-C waits.
SECONDS_IN_A_TASK, LEAST_TASKS_EACH = 0.1, 8
BLOCKS_PER_WORKER = 128  # in one joblib call, so that waiting results take bounded memory

PILOT_STREAM = 2**32  # apart from those of the estimator and of plain samples
PILOT_DRAWS = 48
PILOT_CELLS = 2**19  # in all its draws, at most

QUIET_SECONDS = 0.5  # a shorter call shows nothing

_bar: ContextVar[Any] = ContextVar("bar", default=None)


@dataclass(frozen=True)
class Block:
    """A number of draws, whose random numbers are fixed by the seed and the key."""

    seed: int
    key: tuple[int, ...]
    count: int

    @property
    def bits(self) -> int:
        """The 64 from which the compiled code makes its random numbers."""
        name = " ".join(f"{number:x}" for number in (self.seed, *self.key))
        return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest())


def block_size(work: float, merged: int = 1) -> int:
    """For draws that each cost so much; see Model.work."""
    size = min(merged * LARGEST_BLOCK, int(merged * WORK_IN_A_BLOCK / work))
    return size // GRAIN * GRAIN or GROUP


def split(
    seed: int, stream: int, count: int, work: float, tapered: bool = False
) -> Iterator[Block]:
    """So many draws. Tapered blocks start larger, which suits results of a fixed size."""
    smallest = block_size(work)
    largest = block_size(work, MOST_MERGED) if tapered else smallest
    index = 0
    while count > 0:
        size = min(max(count // TAPER // GRAIN * GRAIN, smallest), largest, count)
        yield Block(seed, (stream, index), size)
        index, count = index + 1, count - size


def rounded_up(count: float, grain: int = GRAIN) -> int:
    return grain * max(1, math.ceil(count / grain))


class Runner:
    """Runs blocks in order, and shows progress. Timing decides where they run, and nothing else."""

    def __init__(self, settings: Settings) -> None:
        self._n_jobs = settings.n_jobs
        self._seconds_per_draw = 0.0

    def run(
        self, task: Callable[[Block], Result], blocks: Iterator[Block], count: int
    ) -> Iterator[Result]:
        """The task's result on each block. `count` is their total number of draws."""
        expect_draws(count)
        for block in blocks:
            workers, threads = self._workers(count)
            wave = [block]
            if workers == 1:
                start = time.perf_counter()
                results = [task(block)]
                self._seconds_per_draw = (time.perf_counter() - start) / block.count
                report_draws(block.count)
            else:
                wave += islice(blocks, BLOCKS_PER_WORKER * workers - 1)
                spread = _in_threads if threads else self._in_processes
                results = spread(task, wave, workers)
            yield from results
            count -= sum(each.count for each in wave)

    def _workers(self, count: int) -> tuple[int, bool]:
        """How many are worth starting for so many draws, and whether they share memory."""
        worth = WORTH_SPREADING if "joblib" in sys.modules else WORTH_IMPORTING
        if self._n_jobs == 1 or count * self._seconds_per_draw < worth:
            return 1, True
        from joblib.parallel import get_active_backend

        # Given a preference for threads, joblib forgets its context's n_jobs. So ask without one.
        _, configured = get_active_backend(prefer=None, require=None)
        # Threads start at once, and the kernels release the GIL. A joblib context overrides this.
        backend, _ = get_active_backend(prefer="threads")
        workers = int(backend.effective_n_jobs(self._n_jobs or configured))
        return workers, bool(getattr(backend, "supports_sharedmem", False))

    def _in_processes(
        self, task: Callable[[Block], Result], wave: Sequence[Block], workers: int
    ) -> list[Result]:
        from joblib import Parallel, delayed

        fitting = int(SECONDS_IN_A_TASK / (self._seconds_per_draw * wave[0].count))
        batch = max(1, min(fitting, len(wave) // (LEAST_TASKS_EACH * workers)))
        results = list(Parallel(workers, batch_size=batch)(delayed(task)(block) for block in wave))
        report_draws(sum(block.count for block in wave))
        return results


def _in_threads(
    task: Callable[[Block], Result], wave: Sequence[Block], workers: int
) -> list[Result]:
    """Each thread takes blocks from one queue, since joblib would hold the GIL for every task."""
    from joblib import Parallel, delayed

    waiting = deque(enumerate(wave))
    results: dict[int, Result] = {}

    def work() -> None:
        while True:
            try:
                index, block = waiting.popleft()
            except IndexError:  # asking first would race with other threads
                return
            results[index] = task(block)
            report_draws(block.count)

    # The progress bar is in the caller's context.
    threads = [delayed(partial(copy_context().run, work))() for _ in range(workers)]
    try:
        Parallel(workers, prefer="threads", batch_size=1)(threads)
    finally:
        waiting.clear()  # after Ctrl-C or an error, the others stop at their next block
    return [results[index] for index in range(len(wave))]


def draw_chances(model: Model, block: Block) -> Floats:
    spacings = np.empty((block.count, model.m + 1))
    variants.compiled.draw_plain(block.bits, spacings)
    return model.spacings(spacings)


def pilot_block(seed: int, m: int, index: int = 0) -> Block:
    count = min(PILOT_DRAWS, max(PILOT_CELLS // (m + 1), GROUP))
    return Block(seed, (PILOT_STREAM, index), count)


def pilot_chances(model: Model, seed: int) -> Floats:
    """A few references, on which to try things out."""
    return draw_chances(model, pilot_block(seed, model.m))


@contextmanager
def progress_bar(wanted: bool) -> Iterator[None]:
    """Within another, it adds to that one's bar."""
    if not wanted or _bar.get() is not None:
        yield
        return
    from tqdm import tqdm

    with tqdm(total=0, unit=" draws", unit_scale=True, leave=False, delay=QUIET_SECONDS) as bar:
        token = _bar.set(bar)
        try:
            yield
        finally:
            _bar.reset(token)


def expect_draws(draws: int) -> None:
    if (bar := _bar.get()) is not None:
        bar.total += draws


def report_draws(draws: int) -> None:
    if (bar := _bar.get()) is not None:
        with bar.get_lock():  # threads report their own blocks
            bar.update(draws)
