# The chance that one subgroup signals on both panels, or on neither, by sampling subgroups.
# All values but the last are drawn, and the last is summed over exactly. Both are unbiased.

from libc.math cimport exp

# A tail whose Chernoff bound is this many times the pair's rate gets the full number of samples.
cdef double USUAL_BOUND = 8


cdef struct LastValue:
    Py_ssize_t m
    Py_ssize_t top
    const Py_ssize_t* beyond  # as in scores.py
    double* below  # the chance of a placement under 0, 1, ..., m + 1


cdef void accumulate(LastValue* last, const double[:, :] rows, Py_ssize_t row) noexcept nogil:
    cdef Py_ssize_t cell
    last.below[0] = 0
    for cell in range(last.m + 1):
        last.below[cell + 1] = last.below[cell] + rows[row, cell]


cdef inline Py_ssize_t scoring_above(const LastValue* last, Py_ssize_t points) noexcept nogil:
    """How many placements at each end score more. The ends may overlap."""
    return last.m + 1 if points < 0 else last.beyond[min(points, last.top)]


cdef inline double between(const LastValue* last, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
    """The chance of a placement from `start` up to, but not at, `end`."""
    end = min(max(end, 0), last.m + 1)
    return last.below[end] - last.below[min(max(start, 0), end)]


def add_both(
    const double[:, :] rows, subgroup, const Py_ssize_t[::1] depths, Py_ssize_t spread_ucl,
    const double[::1] rates, double[:, ::1] out,
):
    """Add P(M <= depth and K > spread_ucl) to `out`, for each row and each depth.

    `subgroup` is a pair.Sampling. `rates` gives each row's rough chance of any signal, beside
    which the error is to be small. The values are drawn from the tilt towards the limit.
    """
    cdef long n = subgroup.n
    cdef double samples = subgroup.samples, middle = max(0.5 * (min(depths) + max(depths)), 0.25)
    cdef uint64_t stream = subgroup.stream
    cdef const Py_ssize_t[::1] scores = subgroup.scores.of_placements
    cdef const Py_ssize_t[::1] beyond = subgroup.scores.beyond
    cdef Py_ssize_t m = rows.shape[1] - 1, cells = min(m, max(depths)) + 1
    cdef double[::1] below = np.empty(m + 2)
    cdef LastValue last = LastValue(m, beyond.shape[0] - 1, &beyond[0], &below[0])
    cdef AliasRoom room = AliasRoom(cells)
    cdef Alias table = room.table()
    cdef Scratch scratch = Scratch(cells)
    cdef lanes* a = scratch.data
    cdef Tilt tilt
    cdef Totals drawn
    cdef double gamma, log_mass, bound, weight
    cdef Py_ssize_t deepest = max(depths), row, lane, count, column, end, outer, work = 0

    with nogil:
        for row in range(rows.shape[0]):
            lane = row % LANES
            if lane == 0:
                load_rows(rows, row, cells, a)
                solve_tilt(a, cells, splat(middle / n), 0.2 / n ** 0.5, 31, &tilt)
                apply_tilt(a, cells, &tilt)
            gamma, log_mass = each(&tilt.gamma)[lane], log(each(&tilt.mass)[lane])
            bound = exp(n * log_mass + gamma * deepest)
            if not (each(&tilt.mass)[lane] > 1e-280 and bound > 1e-9 * rates[row] > 0):
                continue
            count = <Py_ssize_t>ceil(samples * min(bound / rates[row] / USUAL_BOUND, 1.0))
            accumulate(&last, rows, row)
            build_alias(&table, each(a) + lane, LANES)
            table.state = seed_of(rows, row, stream)
            for _ in range(count):
                drawn = draw_values(&table, &scores[0], n - 1)
                allow_interrupt(&work, 4 * n)
                if drawn.pairs > deepest:
                    continue
                weight = exp((n - 1) * log_mass + gamma * drawn.pairs) / count
                outer = scoring_above(&last, spread_ucl - drawn.points)
                for column in range(depths.shape[0]):
                    end = depths[column] - drawn.pairs + 1
                    out[row, column] += weight * (
                        between(&last, 0, min(outer, end))
                        + between(&last, max(m + 1 - outer, outer), end)
                    )


def add_neither(
    const double[:, :] rows, subgroup, const Py_ssize_t[:, ::1] limits, Py_ssize_t spread_ucl,
    double[:, ::1] out,
):
    """Add P(lcl <= M <= ucl and K <= spread_ucl). Each row of `limits` is an lcl and a ucl."""
    cdef long n = subgroup.n
    cdef Py_ssize_t samples = subgroup.samples, m = rows.shape[1] - 1
    cdef uint64_t stream = subgroup.stream
    cdef const Py_ssize_t[::1] scores = subgroup.scores.of_placements
    cdef const Py_ssize_t[::1] beyond = subgroup.scores.beyond
    cdef double[::1] below = np.empty(m + 2)
    cdef LastValue last = LastValue(m, beyond.shape[0] - 1, &beyond[0], &below[0])
    cdef AliasRoom room = AliasRoom(m + 1)
    cdef Alias table = room.table()
    cdef Totals drawn
    cdef Py_ssize_t row, column, outer, work = 0

    with nogil:
        for row in range(rows.shape[0]):
            accumulate(&last, rows, row)
            build_alias(&table, &rows[row, 0], rows.strides[1] // <Py_ssize_t>sizeof(double))
            table.state = seed_of(rows, row, stream)
            for _ in range(samples):
                drawn = draw_values(&table, &scores[0], n - 1)
                allow_interrupt(&work, 4 * n)
                outer = scoring_above(&last, spread_ucl - drawn.points)
                for column in range(limits.shape[0]):
                    out[row, column] += between(
                        &last,
                        max(outer, limits[column, 0] - drawn.pairs),
                        min(m + 1 - outer, limits[column, 1] - drawn.pairs + 1),
                    ) / samples
