"""The change detector in plain Python, from the rules in docs/methods.md. It is the tests' oracle.

It shares no code or table with the package. Its chances come from SciPy, and it keeps every value.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import special, stats

UP, DOWN, WIDER, NARROWER = KINDS = range(4)
SHIFTS = [(0.25, 0.5), (0.5, 1), (1, 0.7), (2, 0.6), (4, 1)]
ALTERNATIVES = [(kind, size, weight) for kind in (UP, DOWN) for size, weight in SHIFTS]
ALTERNATIVES += [(WIDER, 1.3, 0.3), (WIDER, 1.7, 2), (WIDER, 3, 0.5), (NARROWER, 0.5, 2)]
EDGES = np.linspace(0, 1, 129)
REACH, POOL = 100, 1000


def integrals(sides):
    """Up to each edge: every alternative's chance, and then each kind's score."""
    z = stats.norm.ppf(EDGES)
    is_watched = {"two-sided": EDGES >= 0, "upper": EDGES >= 0.5, "lower": EDGES <= 0.5}[sides]
    found = []
    for kind, size, _ in ALTERNATIVES:
        law = {UP: stats.norm(size), DOWN: stats.norm(-size)}.get(kind, stats.norm(0, size))
        chances = np.where(is_watched | (kind != WIDER), law.cdf(z), EDGES)
        found.append(0.998 * chances + 0.002 * EDGES)
    squares = 0.5 + np.sign(z) * stats.chi2.cdf(z * z, 3) / 2
    density = stats.norm.pdf(z)
    return [*found, -density, density, np.where(is_watched, squares, EDGES), squares]


@dataclass
class Episode:
    kind: int
    start: int
    found: int
    stop: int
    is_confirmed: bool
    closed: int = -1
    successor: int = -1


@dataclass
class Bank:
    pool: list
    waiting: int = 0
    cusums: list = field(default_factory=lambda: [(0, 0, 0)] * len(ALTERNATIVES))

    def evidence(self, kinds):
        """Each alternative's, with its kind and its start."""
        size = len(self.pool)
        return [
            (math.log(weight) + total * size / (size + count / 2), kind, start)
            for (kind, _, weight), (total, count, start) in zip(
                ALTERNATIVES, self.cusums, strict=True
            )
            if kind in kinds
        ]

    def strongest(self, kinds):
        return max(self.evidence(kinds))[0]

    def total(self, kinds):
        return special.logsumexp([each[0] for each in self.evidence(kinds)])

    def lead(self, kinds):
        kind = max(sorted(kinds), key=lambda each: self.total({each}))
        return kind, max(self.evidence({kind}), key=lambda each: each[0])[2]

    def asked(self, signal, kinds):
        """The kinds that could explain a signal; or without one, these."""
        shift = signal - {WIDER}
        if len(shift) == 1 and self.strongest({WIDER}) < self.strongest(shift) + 1:
            return shift
        return signal or kinds


class PlainDetector:
    def __init__(self, reference, arl0=370, sides="two-sided", lags=False, alike=0, share=1):
        worth = share * min(len(reference), 1000)
        self.threshold = max(math.log(6 * arl0**1.2 / worth**0.2), 5.4)
        self.lags, self.alike = lags, alike
        self.integrals = integrals(sides)
        self.watched = set(KINDS) - {"upper": {DOWN}, "lower": {UP}}.get(sides, set())
        self.alarms = self.watched - {NARROWER}
        self.bank, self.groups, self.episodes = Bank(list(reference)), [], []
        self.open, self.calm_since = None, 0

    def take(self, values, signal=frozenset(), holds=frozenset()):
        self.groups.append(list(values))
        self.add(self.bank, self.now)
        if self.open:
            self.follow(signal, holds)
        else:
            self.watch(signal, holds)

    @property
    def now(self):
        return len(self.groups) - 1

    def means(self, pool, value):
        """Of every column, over the cells that the value lies in or ties with."""
        low = sum(each < value for each in pool) / (len(pool) + 1)
        high = (sum(each <= value for each in pool) + 1) / (len(pool) + 1)
        return [
            np.diff(np.interp([low, high], EDGES, each))[0] / (high - low)
            for each in self.integrals
        ]

    def design_effect(self, i):
        return 1 + (len(self.groups[i]) - 1) * self.alike

    def add(self, bank, i):
        ratios = np.log([self.means(bank.pool, each)[:-4] for each in self.groups[i]]).sum(axis=0)
        ratios /= self.design_effect(i)
        n = len(self.groups[i])
        bank.cusums = [
            (total + ratio, count + n, start) if total > 0 else (ratio, n, i)
            for (total, count, start), ratio in zip(bank.cusums, ratios, strict=True)
        ]

    def replayed(self, start):
        bank = Bank(self.bank.pool, start)
        for i in range(start, len(self.groups)):
            self.add(bank, i)
        return bank

    def scores(self, start, stop, kind):
        values = (value for group in self.groups[start:stop] for value in group)
        return [self.means(self.bank.pool, value)[kind - 4] for value in values]

    def learn(self, bank, is_calm):
        bank.waiting = max(bank.waiting, self.now + 1 - REACH)
        while is_calm and len(bank.pool) < POOL:
            later = self.groups[bank.waiting + 1 :]
            if len(later) < 4 or sum(map(len, later)) < 10:
                return
            bank.pool += self.groups[bank.waiting][: POOL - len(bank.pool)]
            bank.waiting += 1

    def watch(self, signal, holds):
        bank, kinds = self.bank, self.watched - (holds & {NARROWER})
        for k, (total, count, start) in enumerate(bank.cusums):
            if ALTERNATIVES[k][0] not in self.watched and total > self.threshold:
                bank.cusums[k], bank.waiting = (self.threshold, count, start), self.now + 1
        if signal or bank.total(kinds) >= self.threshold:
            kind, start = bank.lead(bank.asked(signal, kinds))
            self.begin(kind, max(start, self.now + 1 - REACH, self.calm_since))
        else:
            self.learn(bank, bank.strongest(KINDS) < 1.5)

    def begin(self, kind, start):
        is_confirmed = self.bank.total(self.watched) >= self.threshold
        self.open = Episode(kind, start, self.now, self.now + 1, is_confirmed)
        self.episodes.append(self.open)
        self.for_the_end, self.known = 0, {}
        self.peak = 0
        self.weigh()
        self.learn_afresh(start)

    def rivalry(self):
        return self.bank.strongest(self.alarms - {self.open.kind})

    def weigh(self):
        present = self.bank.strongest({self.open.kind})
        self.peak = math.inf if present >= self.rivalry() + 6.5 else max(self.peak, present)

    def learn_afresh(self, start):
        values = [value for group in self.groups[start:] for value in group]
        self.own = Bank(values[:POOL], self.now + 1)

    def prolong(self):
        self.open.stop, self.for_the_end = self.now + 1, 0

    def close(self, stop, successor=-1):
        self.open.stop, self.open.closed, self.open.successor = stop, self.now, successor
        self.open, self.calm_since = None, self.now + 1

    def succeed(self, kind, start):
        start = self.within_reach(start)
        self.close(start, kind)
        self.bank = self.replayed(start)
        self.begin(kind, start)

    def within_reach(self, start):
        return max(start, self.now + 1 - REACH, self.open.found + 1)

    def follow(self, signal, holds):
        self.for_the_end += self.ratio_of_a_return()
        if self.for_the_end <= 0:
            self.prolong()
        is_over = (
            self.has_stepped() or self.has_another_kind(signal) or self.has_ended(signal, holds)
        )
        if not is_over and signal and not self.lags:
            self.prolong()

    def scores_at(self, i, kind):
        """The pool stands still during an episode, so these do too."""
        if (i, kind) not in self.known:
            self.known[i, kind] = self.scores(i, i + 1, kind)
        return self.known[i, kind]

    def ratio_of_a_return(self):
        kind = self.open.kind
        sure = [s for i in range(self.open.start, self.open.stop) for s in self.scores_at(i, kind)]
        effect, latest = self.design_effect(self.now), self.scores_at(self.now, kind)
        size, error = np.mean(sure), math.sqrt(effect / len(sure))
        if kind in (UP, DOWN):
            size = max(size - error, 0.3 + 3 * math.sqrt(effect / len(self.bank.pool)))
            return sum(stats.norm.logpdf(latest) - stats.norm.logpdf(latest, size)) / effect
        size = max(size * (1 - error), 2.3) if kind == WIDER else min(size * (1 + error), 0.6)
        z = np.sqrt(latest)
        return sum(stats.norm.logpdf(z) - stats.norm.logpdf(z, 0, math.sqrt(size))) / effect

    def has_stepped(self):
        if self.open.kind == NARROWER:
            return False
        self.add(self.own, self.now)
        most = self.own.strongest(KINDS)
        self.learn(self.own, most < 4.5)
        if most < self.threshold + 3:
            return False
        step, start = self.own.lead(KINDS)
        since = self.replayed(start := self.within_reach(start))
        if since.total(self.alarms) < self.threshold:
            return False
        kind, _ = since.lead(self.alarms)
        if kind == self.open.kind and kind in (UP, DOWN) and step not in (UP, DOWN):
            self.learn_afresh(start)
            return False
        self.succeed(kind, start)
        return True

    def has_another_kind(self, signal):
        episode, bank, others = self.open, self.bank, self.alarms - {self.open.kind}
        if episode.kind == NARROWER:
            if takes_over := bool(signal) or bank.total(others) >= self.threshold:
                self.succeed(*bank.lead(bank.asked(signal, others)))
            return takes_over
        episode.is_confirmed |= bank.total(others | {episode.kind}) >= self.threshold
        self.weigh()
        if self.rivalry() < max(bank.strongest({episode.kind}) + 1, self.peak - 2.5, 3):
            return False
        kind, start = bank.lead(others)
        if start <= episode.found and self.now - episode.found <= 200:
            self.peak, episode.kind = self.rivalry(), kind
            self.prolong()
            return False
        if takes_over := bank.total(others) >= self.threshold:
            self.succeed(kind, start)
        return takes_over

    def has_ended(self, signal, holds):
        episode, stop = self.open, self.within_reach(self.open.stop)
        if self.for_the_end < 4.6 + math.log(stop - episode.found) / 2:
            return False
        since = self.replayed(stop)
        asked = since.asked(signal, self.alarms)
        kind, start = since.lead(asked)
        is_off = since.total(asked) >= self.threshold
        if (signal and episode.kind not in signal) or (is_off and kind != episode.kind):
            self.succeed(kind, start)
            return True
        if is_off:
            self.prolong()
        is_stirring = since.strongest(self.alarms) >= 1.5 + self.for_the_end / 10
        if signal or episode.kind in holds or is_stirring:
            return False
        if sum(map(len, self.groups[stop:])) / self.design_effect(self.now) < 5:
            return False
        if episode.kind in (UP, DOWN):
            z = self.scores(episode.stop, self.now + 1, episode.kind)
            ratio = sum(stats.norm.logpdf(z) - stats.norm.logpdf(z, 1))
            if ratio / self.design_effect(self.now) < 3:
                return False
        if episode.kind != NARROWER and self.rivalry() >= max(self.peak - 4.5, 3):
            return False
        self.close(stop)
        self.bank = since
        return True
