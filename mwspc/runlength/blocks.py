"""Run seeded blocks of draws, inline or through joblib, with results that never depend on which."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from types import TracebackType
from typing import Any, Self, TypeVar

import numpy as np

from mwspc.settings import Settings

Result = TypeVar("Result")

GRAIN = 32  # counts of draws are multiples of this, which suits both lanes and folds
# Seconds of work below which a joblib call, or importing joblib, would cost more than it saves.
WORTH_SPREADING = 0.06
WORTH_IMPORTING = 0.4
BLOCKS_PER_WORKER = 64  # in one joblib call, so that waiting results take bounded memory


@dataclass(frozen=True)
class Block:
    seed: int
    key: tuple[int, ...]
    count: int

    def rng(self) -> np.random.Generator:
        sequence = np.random.SeedSequence(self.seed, spawn_key=self.key)
        return np.random.Generator(np.random.SFC64(sequence))


def block_size(m: int) -> int:
    """Small enough to stay near the cache; large enough that threads seldom meet at the GIL."""
    return min(2048, max(8, 2**19 // (m + 1) // 8 * 8))


def split(seed: int, stream: int, count: int, m: int) -> Iterator[Block]:
    size = block_size(m)
    for index, start in enumerate(range(0, count, size)):
        yield Block(seed, (stream, index), min(size, count - start))


def rounded_up(count: float) -> int:
    return GRAIN * max(1, -int(-count // GRAIN))


class Runner:
    """Runs blocks in order, and shows progress. Timing decides where they run, and nothing else."""

    def __init__(self, settings: Settings) -> None:
        self._n_jobs = settings.n_jobs
        self._seconds_per_draw = 0.0
        self._bar: Any = None
        if settings.progress:
            from tqdm import tqdm

            self._bar = tqdm(total=0, unit=" draws", unit_scale=True, leave=False, delay=0.5)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._bar is not None:
            self._bar.close()

    def run(
        self, task: Callable[[Block], Result], blocks: Iterator[Block], count: int
    ) -> Iterator[Result]:
        """The task's result on each block. `count` is their total number of draws."""
        if self._bar is not None:
            self._bar.total += count
        for block in blocks:
            workers = self._workers(count)
            if workers > 1:
                more = zip(range(BLOCKS_PER_WORKER * workers - 1), blocks, strict=False)
                wave = [block, *(each for _, each in more)]
                yield from self._spread(task, wave, workers)
            else:
                wave = [block]
                start = time.perf_counter()
                result = task(block)
                self._seconds_per_draw = (time.perf_counter() - start) / block.count
                yield result
            done = sum(each.count for each in wave)
            count -= done
            if self._bar is not None:
                self._bar.update(done)

    def _workers(self, count: int) -> int:
        worth = WORTH_SPREADING if "joblib" in sys.modules else WORTH_IMPORTING
        if self._n_jobs == 1 or count * self._seconds_per_draw < worth:
            return 1
        from joblib.parallel import get_active_backend

        # Given a preference for threads, joblib forgets its context's n_jobs. So ask without one.
        _, configured = get_active_backend(prefer=None, require=None)
        backend, _ = get_active_backend(prefer="threads")
        return int(backend.effective_n_jobs(self._n_jobs or configured))

    def _spread(
        self, task: Callable[[Block], Result], wave: Sequence[Block], workers: int
    ) -> list[Result]:
        from joblib import Parallel, delayed

        # Threads start at once, and the kernels release the GIL. A joblib context overrides this.
        return list(Parallel(workers, prefer="threads")(delayed(task)(b) for b in wave))
