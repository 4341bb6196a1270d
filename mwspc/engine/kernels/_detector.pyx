"""The change detector's loop. detector.py describes it, and gives it its tables."""

include "cusums.pxi"

cdef enum:
    EVERY_KIND = 15
    ALARMS = 7  # the bits of up, down and wider
    SETTLED = 200  # subgroups, after which another kind is another episode
    FEWEST_SINCE = 5  # steady values, for an episode to be over
    NONE = -1

# Evidence is the log of a likelihood ratio.
cdef double CALM = 1.5  # under which the steady pool goes on learning
cdef double CALM_IN_AN_EPISODE = 4.5  # and an episode's own, which begins with very few values
cdef double ENDED = 4.6  # for a steady process, at the least: a hundred to one
cdef double QUIET = 1.5  # that no change may have reached since, for an episode to be over
cdef double QUIETER = 0.1  # what that grows by, as a share of the evidence for the end
cdef double NOT_IN_PART = 3.0  # against a shift of one deviation, which a poor repair may leave
cdef double STIRRING = 4.6  # for a change, from which a process is not called steady
cdef double RIVAL = 3.0  # that another kind needs, to rename an episode
cdef double MARGIN = 1.0  # and its lead over the present kind
# A rival must also come this near to the present kind's peak, or that may simply have ended. From
# the second distance on, it is too soon to say which.
cdef double NEAR_THE_PEAK = 2.5, UNDECIDED = 4.5
cdef double PLAIN = 6.5  # a lead over all rivals, after which the kind stands
cdef double SECOND_STEP = 3.0  # beyond the threshold, since a long episode gives it many chances
# What an episode is taken to be at least, in normal scores, when its end is sought.
cdef double LEAST_SHIFT = 0.3, POOL_ERRORS = 3.0  # and so many standard errors of the pool's level
cdef double LEAST_WIDER = 2.3, LEAST_NARROWER = 0.6  # ratios of variances


cdef struct Episode:
    int64_t kind
    int64_t earliest  # that it can have begun
    int64_t start
    int64_t found
    int64_t least_stop  # after the last signal that is surely its own
    int64_t stop  # where it would end, if it were over
    int64_t closed  # the subgroup that showed it to be over
    int64_t steady  # the size of the steady pool, which stands still meanwhile
    int64_t is_confirmed  # whether the CUSUMs passed their threshold, and not just a limit
    int64_t successor  # the kind that took over at its stop


cdef struct Memory:
    int64_t is_open
    int64_t calm_since  # the subgroup after the one that closed the last episode
    Episode episode
    Bank bank  # against the steady pool
    Bank own  # against the episode's own values
    double peak  # of the evidence for the episode's kind; infinite once that is plain
    double for_the_end  # the log likelihood ratio of a steady process since `stop`
    double totals[KINDS]  # of the scores up to `stop`
    double count
    double later[KINDS]  # and of those since
    double later_count


cdef struct Run:
    Setting s
    Memory* memory
    Pool steady
    Pool own
    double threshold
    int watched  # a bit for each kind
    bint lags  # whether the chart's signals outlast their cause
    Episode* out
    int64_t count  # of the episodes in `out`


MEMORY_SIZE = sizeof(Memory) // 8
SHAPE = BINS, ALTERNATIVES
HORIZONS = REACH, SETTLED


def advance(
    const double[:, ::1] integrals, const double[:, ::1] rows, const double[::1] log_weights,
    const int64_t[::1] kinds, double threshold, int watched, bint lags, double alike,
    const double[::1] values, const int64_t[::1] edges, int64_t first,
    const uint8_t[::1] signals, const uint8_t[::1] holds,
    int64_t[::1] memory, double[:, :, ::1] pools, int64_t[::1] sizes, int64_t[:, ::1] out,
    int64_t[::1] pooled,
):
    """Take the last of the subgroups, one for each of `signals`. The others came before.

    Puts the episodes that closed in `out`, and then any that is open. Returns how many those are,
    and whether a change is stirring. `pooled` gets the steady pool's size before each subgroup.
    """
    cdef Run run
    cdef int64_t j, new = signals.shape[0], start = first + edges.shape[0] - 1 - new
    run.s = Setting(
        &integrals[0, 0], &rows[0, 0], &log_weights[0], &kinds[0], &values[0], &edges[0], first,
        alike,
    )
    run.memory, run.out, run.count = <Memory*>&memory[0], <Episode*>&out[0, 0], 0
    run.steady = Pool(&pools[0, 0, 0], &pools[0, 1, 0], &sizes[0], pools.shape[2])
    run.own = Pool(&pools[1, 0, 0], &pools[1, 1, 0], &sizes[1], pools.shape[2])
    run.threshold, run.watched, run.lags = threshold, watched, lags
    with nogil:
        for j in range(new):
            pooled[j] = sizes[0]
            if run.memory.is_open:
                follow(&run, start + j, signals[j], holds[j])
            else:
                watch(&run, start + j, signals[j], holds[j])
        if run.memory.is_open:
            run.out[run.count] = run.memory.episode
            run.count += 1
    return run.count, (
        strongest(&run.s, &run.steady, &run.memory.bank, watched & ALARMS) >= STIRRING
    )


cdef void watch(Run* run, int64_t i, int signal, int holds) noexcept nogil:
    """While the process is steady."""
    cdef Setting* s = &run.s
    cdef Bank* bank = &run.memory.bank
    cdef double ratios[COLUMNS]
    cdef double most
    cdef int k, kinds = run.watched & ~(holds & ~ALARMS)
    cdef Lead lead
    rank(s, &run.steady, i, ratios)
    add(s, bank, i, ratios)
    if run.watched != EVERY_KIND:  # the other side is only kept from being learned
        for k in range(<int>ALTERNATIVES):
            if not run.watched >> s.kinds[k] & 1 and bank.sums[k] > run.threshold:
                bank.sums[k], bank.waiting = run.threshold, i + 1
    most = strongest(s, &run.steady, bank, EVERY_KIND)
    if signal or most + log(<double>ALTERNATIVES) >= run.threshold:  # else the total cannot be
        lead = named(run, bank, signal, kinds)
        if signal or lead.total >= run.threshold:
            begin(run, lead.kind, max(lead.start, i + 1 - REACH, run.memory.calm_since), i)
            return
    learn(s, &run.steady, bank, i, most < CALM)


cdef Lead named(Run* run, const Bank* bank, int signal, int kinds) noexcept nogil:
    """The likeliest of these kinds; or with a signal, of those that it could stand for.

    A signal of the level alone is a shift, unless a wider spread is plainly the likelier.
    """
    cdef int shift = signal & ~(1 << WIDER)
    cdef double needed
    if signal and signal != ALARMS:
        needed = strongest(&run.s, &run.steady, bank, shift) + MARGIN
        if strongest(&run.s, &run.steady, bank, 1 << WIDER) < needed:
            signal = shift
    return lead_of(&run.s, &run.steady, bank, signal or kinds)


cdef void begin(Run* run, int kind, int64_t start, int64_t i) noexcept nogil:
    cdef Memory* memory = run.memory
    cdef double ratios[COLUMNS]
    cdef int64_t j
    cdef bint is_confirmed = (
        lead_of(&run.s, &run.steady, &memory.bank, run.watched).total >= run.threshold
    )
    memory.is_open = True
    memory.episode = Episode(
        kind=kind, earliest=max(memory.calm_since, i + 1 - REACH), start=start, found=i,
        least_stop=i + 1, stop=i + 1, closed=NONE, steady=run.steady.size[0],
        is_confirmed=is_confirmed, successor=NONE,
    )
    memset(memory.totals, 0, sizeof(memory.totals))
    memset(memory.later, 0, sizeof(memory.later))
    memory.count = memory.later_count = 0
    memory.peak = 0
    weigh(run)
    for j in range(start, i + 1):
        rank(&run.s, &run.steady, j, ratios)
        score(run, j, ratios)
    prolong(memory, i)
    learn_afresh(run, start, i)


cdef inline double rivalry(Run* run) noexcept nogil:
    """The most evidence for any other kind of alarm."""
    cdef int others = run.watched & ALARMS & ~(1 << run.memory.episode.kind)
    return strongest(&run.s, &run.steady, &run.memory.bank, others)


cdef inline double weigh(Run* run) noexcept nogil:
    """The evidence for the episode's own kind. Its peak is kept."""
    cdef Memory* memory = run.memory
    cdef double present = strongest(&run.s, &run.steady, &memory.bank, 1 << memory.episode.kind)
    memory.peak = INFINITY if present >= rivalry(run) + PLAIN else max(memory.peak, present)
    return present


cdef void learn_afresh(Run* run, int64_t start, int64_t i) noexcept nogil:
    run.own.size[0] = 0
    join(&run.s, &run.own, start, i + 1)
    replay(&run.s, &run.own, &run.memory.own, i + 1, i + 1)


cdef inline void score(Run* run, int64_t i, const double* ratios) noexcept nogil:
    cdef int kind
    for kind in range(<int>KINDS):
        run.memory.later[kind] += ratios[ALTERNATIVES + kind]
    run.memory.later_count += count_of(&run.s, i, i + 1)


cdef inline void prolong(Memory* memory, int64_t i) noexcept nogil:
    """The episode has lasted up to here."""
    cdef int kind
    for kind in range(<int>KINDS):
        memory.totals[kind] += memory.later[kind]
        memory.later[kind] = 0
    memory.count += memory.later_count
    memory.later_count = memory.for_the_end = 0
    memory.episode.stop = i + 1


cdef void end(Run* run, int64_t stop, int64_t i) noexcept nogil:
    run.memory.is_open, run.memory.calm_since = False, i + 1
    run.memory.episode.stop, run.memory.episode.closed = stop, i
    run.out[run.count] = run.memory.episode
    run.count += 1


cdef void succeed(Run* run, int kind, int64_t start, int64_t i) noexcept nogil:
    start = within_reach(run, start, i)
    run.memory.episode.successor = kind
    end(run, start, i)
    replay(&run.s, &run.steady, &run.memory.bank, start, i + 1)
    begin(run, kind, start, i)


cdef inline int64_t within_reach(Run* run, int64_t start, int64_t i) noexcept nogil:
    return max(start, i + 1 - REACH, run.memory.episode.found + 1)


cdef void follow(Run* run, int64_t i, int signal, int holds) noexcept nogil:
    """While an episode lasts."""
    cdef Memory* memory = run.memory
    cdef double ratios[COLUMNS]
    rank(&run.s, &run.steady, i, ratios)
    add(&run.s, &memory.bank, i, ratios)
    memory.for_the_end += for_the_end(run, i, ratios)
    score(run, i, ratios)
    if memory.for_the_end <= 0:
        prolong(memory, i)
    if has_stepped(run, i) or has_another_kind(run, i, signal) or has_ended(run, i, signal, holds):
        return
    if signal and not run.lags:
        prolong(memory, i)
        memory.episode.least_stop = i + 1


cdef inline double for_the_end(Run* run, int64_t i, const double* ratios) noexcept nogil:
    """The log likelihood ratio of a steady process, against a change as large as this one.

    Its size is taken a little short of what the values show, since they were picked as extreme.
    """
    cdef Memory* memory = run.memory
    cdef int kind = memory.episode.kind
    cdef double n = count_of(&run.s, i, i + 1), total = ratios[ALTERNATIVES + kind]
    cdef double size = memory.totals[kind] / memory.count, share = worth(&run.s, i)
    cdef double error = 1 / sqrt(share * memory.count)
    if kind == UP or kind == DOWN:
        size = max(size - error, LEAST_SHIFT + POOL_ERRORS / sqrt(share * run.steady.size[0]))
        return share * size * (n * size / 2 - total)
    if kind == WIDER:
        size = max(size * (1 - error), LEAST_WIDER)
    else:
        size = min(size * (1 + error), LEAST_NARROWER)
    return share * (n * log(size) - (1 - 1 / size) * total) / 2


cdef bint has_stepped(Run* run, int64_t i) noexcept nogil:
    """Whether the values have become unlike the episode's own, and are not steady either."""
    cdef Setting* s = &run.s
    cdef Memory* memory = run.memory
    cdef double ratios[COLUMNS]
    cdef double most, threshold = run.threshold + SECOND_STEP
    cdef int64_t start
    cdef Bank since
    cdef Lead step, now
    if memory.episode.kind == NARROWER:
        return False
    rank(s, &run.own, i, ratios)
    add(s, &memory.own, i, ratios)
    most = strongest(s, &run.own, &memory.own, EVERY_KIND)
    learn(s, &run.own, &memory.own, i, most < CALM_IN_AN_EPISODE)
    if most < threshold:
        return False
    step = lead_of(s, &run.own, &memory.own, EVERY_KIND)
    start = within_reach(run, step.start, i)
    replay(s, &run.steady, &since, start, i + 1)
    now = lead_of(s, &run.steady, &since, run.watched & ALARMS)
    if now.total < run.threshold:
        return False
    if now.kind == memory.episode.kind != WIDER and step.kind >= WIDER:
        learn_afresh(run, start, i)  # as when a shift brings more spread
        return False
    succeed(run, now.kind, start, i)
    return True


cdef bint has_another_kind(Run* run, int64_t i, int signal) noexcept nogil:
    """Whether another episode has taken over. If this one was only misnamed, it is renamed."""
    cdef Setting* s = &run.s
    cdef Bank* bank = &run.memory.bank
    cdef Episode* episode = &run.memory.episode
    cdef int own = 1 << episode.kind, others = run.watched & ALARMS & ~own
    cdef double present, most
    cdef Lead rival
    if episode.kind == NARROWER:  # any alarm comes before it
        rival = named(run, bank, signal, others)
        if not signal and rival.total < run.threshold:
            return False
        succeed(run, rival.kind, rival.start, i)
        return True
    if not episode.is_confirmed:
        episode.is_confirmed = lead_of(s, &run.steady, bank, own | others).total >= run.threshold
    present, most = weigh(run), rivalry(run)
    if most < max(present + MARGIN, run.memory.peak - NEAR_THE_PEAK, RIVAL):
        return False
    rival = lead_of(s, &run.steady, bank, others)
    if rival.start > episode.found or i - episode.found > SETTLED:
        if rival.total < run.threshold:
            return False
        succeed(run, rival.kind, rival.start, i)
        return True
    episode.kind = rival.kind
    run.memory.peak = most
    prolong(run.memory, i)
    return False


cdef bint has_ended(Run* run, int64_t i, int signal, int holds) noexcept nogil:
    """The longer it has lasted, the more chances it has had to seem over, so the more it needs."""
    cdef Setting* s = &run.s
    cdef Memory* memory = run.memory
    cdef int kind = memory.episode.kind, alarms = run.watched & ALARMS
    cdef int64_t stop = within_reach(run, memory.episode.stop, i)
    cdef Bank since
    cdef Lead now
    cdef bint is_reversed
    if memory.for_the_end < ENDED + log(<double>(stop - memory.episode.found)) / 2:
        return False
    replay(s, &run.steady, &since, stop, i + 1)
    now = named(run, &since, signal, alarms)
    is_reversed = signal and not signal >> kind & 1
    if is_reversed or (now.total >= run.threshold and now.kind != kind):
        succeed(run, now.kind, now.start, i)
        return True
    if now.total >= run.threshold:
        prolong(memory, i)
    if signal or holds >> kind & 1:
        return False
    if strongest(s, &run.steady, &since, alarms) >= QUIET + QUIETER * memory.for_the_end:
        return False
    if count_of(s, stop, i + 1) * worth(s, i) < FEWEST_SINCE:
        return False
    if kind == UP or kind == DOWN:
        if worth(s, i) * (memory.later_count / 2 - memory.later[kind]) < NOT_IN_PART:
            return False
    if kind != NARROWER and rivalry(run) >= max(memory.peak - UNDECIDED, RIVAL):
        return False
    end(run, stop, i)
    memory.bank = since
    return True
