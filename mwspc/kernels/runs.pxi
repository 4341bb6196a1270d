# Simulated runs of the smoothed pair for a given reference. pair.py says how they are used.
# Z, W and their limits are in units of the subgroup's totals, M and K.

cdef struct Average:
    double start
    double lcl  # infinite where there is none
    double ucl


cdef struct Pair:
    Alias table
    const Py_ssize_t* scores
    long n
    double smoothing
    long forgotten  # after so many subgroups, an average no longer shows where it began
    Average location
    Average spread
    Py_ssize_t work


cdef inline bint outside(const Average* panel, double level) noexcept nogil:
    return (level > panel.ucl + ON_THE_LIMIT) | (level < panel.lcl - ON_THE_LIMIT)


cdef long long run_pair(Pair* pair, long long horizon, double* z, double* w) except -1 nogil:
    """The run's length, or 0 if it outlasts a horizon. It leaves its last averages in z and w."""
    cdef Alias table = pair.table  # a local copy stays in registers
    cdef double location = pair.location.start, spread = pair.spread.start
    cdef double smoothing = pair.smoothing, kept = 1 - smoothing
    cdef long long length = 0
    cdef Totals drawn
    while True:
        drawn = draw_values(&table, pair.scores, pair.n)
        location = kept * location + smoothing * drawn.pairs
        spread = kept * spread + smoothing * drawn.points
        length += 1
        if outside(&pair.location, location) | outside(&pair.spread, spread):
            break
        if length == horizon:
            length = 0
            break
        allow_interrupt(&pair.work, 4 * pair.n)
    pair.table.state, z[0], w[0] = table.state, location, spread
    return length


cdef long share_left(Pair* pair, const Average* panel, double level) noexcept nogil:
    """A whole number whose mean is the panel's own ARL from this level, over that from its start.

    A copy from the start sees the same subgroups. Once the two have met, their runs are equal.
    If one signals first, the other has a whole run left, but for the same question at its level.
    """
    cdef long share = 1, sign = 1, steps = 0
    cdef double fresh = panel.start, total
    cdef Totals drawn
    if outside(panel, level):
        return 0
    while steps < pair.forgotten:
        drawn = draw_values(&pair.table, pair.scores, pair.n)
        total = drawn.pairs if panel == &pair.location else drawn.points
        level += pair.smoothing * (total - level)
        fresh += pair.smoothing * (total - fresh)
        steps += 1
        if outside(panel, level) and outside(panel, fresh):
            break
        if outside(panel, level):
            share -= sign
            sign, level, fresh, steps = -sign, fresh, panel.start, 0
        elif outside(panel, fresh):
            share += sign
            fresh, steps = panel.start, 0
    return share


def simulate_pair(
    const double[:, :] rows, subgroup, const double[:, ::1] panels, double smoothing,
    long forgotten, long long horizon, const Py_ssize_t[::1] runs, double[:, ::1] out,
):
    """For each row, the means over its `runs` of the length, of a signal and of the share left.

    `subgroup` is a pair.Sampling. `panels` has the start, lcl and ucl of Z, and then of W. A
    horizon of 0 is none. The share left is found only if `forgotten` is above 0.
    """
    cdef const Py_ssize_t[::1] scores = subgroup.scores.of_placements
    cdef uint64_t stream = subgroup.stream
    cdef AliasRoom room = AliasRoom(rows.shape[1])
    cdef Pair pair = Pair(
        room.table(), &scores[0], subgroup.n, smoothing, forgotten,
        Average(panels[0, 0], panels[0, 1], panels[0, 2]),
        Average(panels[1, 0], panels[1, 1], panels[1, 2]),
        0,
    )
    cdef Py_ssize_t row
    cdef long long length, lengths, signals, shares
    cdef double z, w

    with nogil:
        for row in range(rows.shape[0]):
            build_alias(&pair.table, &rows[row, 0], rows.strides[1] // <Py_ssize_t>sizeof(double))
            pair.table.state = seed_of(rows, row, stream)
            lengths = signals = shares = 0
            for _ in range(runs[row]):
                length = run_pair(&pair, horizon, &z, &w)
                lengths += length
                signals += length > 0
                if forgotten:
                    shares += share_left(&pair, &pair.location, z)
                    shares += share_left(&pair, &pair.spread, w)
            out[row, 0] = <double>lengths / runs[row]
            out[row, 1] = <double>signals / runs[row]
            out[row, 2] = <double>shares / runs[row]
