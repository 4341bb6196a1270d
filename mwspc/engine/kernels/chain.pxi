# The run length of an EWMA for a given reference, by a Markov chain on equal cells.
# Z is taken to be spread evenly over its cell. smoothed.py removes the error that this makes.
# Z, its limits and the cells are in units of the subgroup's total.

from libc.math cimport INFINITY, ceil, expm1, floor, log1p

cdef double LONGEST_RUN = 1e280  # safely short of overflow
cdef double ON_THE_LIMIT = 1e-9  # nearer than this is equal, and so no signal


cdef struct Chain:
    double smoothing
    double start  # Z(0)
    double lcl  # the first cell's lower edge
    double ucl  # infinite on a one-sided chart, whose last cell holds all that is beyond it
    double width
    Py_ssize_t cells
    Py_ssize_t band  # room for one row of moves
    Py_ssize_t* first  # for each cell, the first and last that it can move to
    Py_ssize_t* last
    lanes* moves
    lanes* signals  # for each cell, the chance of a signal at the next step
    lanes* state  # the chance of each cell after the first subgroup
    lanes* spare  # 2 (cells + 1)


cdef inline lanes* moves_from(const Chain* chain, Py_ssize_t cell) noexcept nogil:
    """A row of the band, to be indexed by the cell moved to."""
    return chain.moves + (cell * chain.band - chain.first[cell])


cdef void integrate_tails(const Lattice* total, lanes* below, lanes* above) noexcept nogil:
    """below[j] = E max(j - J, 0) and above[j] = E max(J - j, 0), for the lattice's index J."""
    cdef Py_ssize_t j, last = total.size - 1
    cdef lanes lower = splat(0), upper = splat(0)
    below[0] = above[last] = splat(0)
    for j in range(last):
        lower += total.chances[j]
        upper += total.chances[last - j]
        below[j + 1] = below[j] + lower
        above[last - j - 1] = above[last - j] + upper


cdef inline void tails_at(
    const lanes* below, const lanes* above, Py_ssize_t last, double x, lanes* lower, lanes* upper
) noexcept nogil:
    """The same at any x. Both are straight between the lattice's points."""
    cdef Py_ssize_t j
    cdef lanes part, rest
    if x <= 0:
        lower[0], upper[0] = splat(0), above[0] - splat(x)
    elif x >= last:
        lower[0], upper[0] = below[last] + splat(x - last), splat(0)
    else:
        j = <Py_ssize_t>x
        part, rest = splat(x - j), splat(j + 1 - x)
        lower[0] = rest * below[j] + part * below[j + 1]
        upper[0] = rest * above[j] + part * above[j + 1]


cdef inline Py_ssize_t cell_of(const Chain* chain, double z) noexcept nogil:
    return <Py_ssize_t>min(max((z - chain.lcl) / chain.width, 0.0), chain.cells - 1.0)


cdef void fill_moves(
    Chain* chain, const Lattice* total, const lanes* below, const lanes* above
) noexcept nogil:
    """Each chance is a difference within the nearer tail, where a tiny one keeps its digits."""
    cdef double kept = 1 - chain.smoothing, step = chain.smoothing * total.spacing
    cdef double lowest = chain.smoothing * total.origin, highest = lowest + step * (total.size - 1)
    # In lattice points: the total that takes Z from edge i to edge j is x + j ahead - i back.
    cdef double x = (chain.smoothing * chain.lcl - lowest) / step
    cdef double ahead = chain.width / step, back = kept * ahead, edge
    cdef lanes* lower = chain.spare  # the integrated tails from the current cell's lower edge
    cdef lanes* upper = lower + chain.cells + 1
    cdef lanes next_lower, next_upper, under, over, was_under, was_over, move
    cdef lanes scale = splat(1 / back)
    cdef lanes* row
    cdef Py_ssize_t i, j, known = -1

    for i in range(chain.cells):
        edge = chain.lcl + i * chain.width
        chain.first[i] = min(i, cell_of(chain, kept * edge + lowest))
        chain.last[i] = max(i, cell_of(chain, kept * (edge + chain.width) + highest))
        for j in range(max(known + 1, chain.first[i]), chain.last[i] + 2):
            tails_at(below, above, total.size - 1, x + j * ahead - i * back, lower + j, upper + j)
        known = chain.last[i] + 1

        row = moves_from(chain, i)
        chain.signals[i] = was_under = was_over = splat(0)
        for j in range(chain.first[i], chain.last[i] + 2):
            tails_at(
                below, above, total.size - 1, x + j * ahead - (i + 1) * back,
                &next_lower, &next_upper,
            )
            under, over = (lower[j] - next_lower) * scale, (next_upper - upper[j]) * scale
            lower[j], upper[j] = next_lower, next_upper
            if j > chain.first[i]:
                move = if_less(under, over, under - was_under, was_over - over)
                row[j - 1] = vmax(move, splat(0))
            elif j == 0:
                chain.signals[i] = vmax(under, splat(0))
            was_under, was_over = under, over
        if chain.last[i] < chain.cells - 1:
            continue
        if chain.ucl < INFINITY:
            chain.signals[i] += vmax(was_over, splat(0))
        else:
            row[chain.cells - 1] += vmax(was_over, splat(0))


cdef lanes take_first_step(Chain* chain, const Lattice* total) noexcept nogil:
    """Fill in `state`, from Z(0) itself, and return the chance that the first subgroup signals."""
    cdef double base = (1 - chain.smoothing) * chain.start
    # Totals are whole numbers, so a coarse lattice is cut midway between two of them.
    cdef double low = ceil((chain.lcl - base) / chain.smoothing - ON_THE_LIMIT) - 0.5
    cdef double high = floor((chain.ucl - base) / chain.smoothing + ON_THE_LIMIT) + 0.5
    cdef double value, outside, place
    cdef lanes signal = splat(0), inside
    cdef Py_ssize_t j, cell
    for cell in range(chain.cells):
        chain.state[cell] = splat(0)
    for j in range(total.size):
        value = total.origin + j * total.spacing
        outside = min(max(0.5 + (low - value) / total.spacing, 0.0), 1.0)
        outside += min(max(0.5 + (value - high) / total.spacing, 0.0), 1.0)
        signal += total.chances[j] * splat(outside)
        inside = total.chances[j] * splat(1 - outside)
        # Shared between the two nearest centres of cells, which keeps the mean.
        place = (base + chain.smoothing * value - chain.lcl) / chain.width - 0.5
        place = min(max(place, 0.0), chain.cells - 1.0)
        cell = min(<Py_ssize_t>place, chain.cells - 2)
        chain.state[cell] += inside * splat(cell + 1 - place)
        chain.state[cell + 1] += inside * splat(place - cell)
    return signal


cdef inline void take_out_earlier(const Chain* chain, Py_ssize_t cell) noexcept nogil:
    """Pass its moves to earlier cells on to where those lead. Two at a time halves the writing."""
    cdef lanes* row = moves_from(chain, cell)
    cdef lanes* one
    cdef lanes* other
    cdef lanes via, next_via
    cdef Py_ssize_t j, k = chain.first[cell], end
    while k < cell:
        one, via, end = moves_from(chain, k), row[k], chain.last[k] + 1
        if k + 1 == cell or end == k + 1:
            for j in range(k + 1, end):
                row[j] += via * one[j]
            k += 1
            continue
        row[k + 1] += via * one[k + 1]
        other, next_via = moves_from(chain, k + 1), row[k + 1]
        for j in range(k + 2, end):
            row[j] += via * one[j] + next_via * other[j]
        for j in range(end, chain.last[k + 1] + 1):
            row[j] += next_via * other[j]
        k += 2


cdef int mean_run(Chain* chain, lanes* found, Py_ssize_t* work) except -1 nogil:
    """Solve L = 1 + moves L, by taking out one cell after another.

    A cell's chance of being left is summed, and never taken from 1 (Grassmann, Taksar and
    Heyman). Nothing is subtracted, so the longest runs are as accurate as the shortest.
    """
    cdef lanes* runs = chain.spare
    cdef lanes* row
    cdef lanes run, signal, via, leaving
    cdef Py_ssize_t i, j, k
    for i in range(chain.cells):
        row, run, signal = moves_from(chain, i), splat(1), chain.signals[i]
        take_out_earlier(chain, i)
        for k in range(chain.first[i], i):
            run += row[k] * runs[k]
            signal += row[k] * chain.signals[k]
        leaving = signal
        for j in range(i + 1, chain.last[i] + 1):
            leaving += row[j]
        via = splat(1) / vmax(leaving, splat(1 / LONGEST_RUN))
        for j in range(i + 1, chain.last[i] + 1):
            row[j] *= via
        runs[i], chain.signals[i] = vmin(run * via, splat(LONGEST_RUN)), signal * via
        allow_interrupt(work, (i - chain.first[i] + 1) * (chain.last[i] - i + 1))

    found[0] = splat(1)
    for i in range(chain.cells - 1, -1, -1):
        row, run = moves_from(chain, i), runs[i]
        for j in range(i + 1, chain.last[i] + 1):
            run += row[j] * runs[j]
        runs[i] = run
        found[0] += chain.state[i] * run
    return 0


cdef int add_later_signals(
    Chain* chain, long long steps, long long settled, lanes* chance, Py_ssize_t* work
) except -1 nogil:
    """Add the chance of a signal in so many more steps. After `settled`, the run is geometric."""
    cdef lanes* now = chain.state
    cdef lanes* following = chain.spare
    cdef lanes* row
    cdef lanes signal, left
    cdef double rate
    cdef Py_ssize_t i, j
    cdef long long step
    for step in range(steps):
        signal = left = splat(0)
        for i in range(chain.cells):
            signal += now[i] * chain.signals[i]
            left += now[i]
            following[i] = splat(0)
        if step == settled:
            for i in range(LANES):
                if each(&left)[i] > 0:
                    rate = min(each(&signal)[i] / each(&left)[i], 1.0)
                    each(chance)[i] -= each(&left)[i] * expm1((steps - step) * log1p(-rate))
            break
        chance[0] += signal
        for i in range(chain.cells):
            row = moves_from(chain, i)
            left = if_less(now[i], splat(NEGLIGIBLE_CHANCE), splat(0), now[i])
            for j in range(chain.first[i], chain.last[i] + 1):
                following[j] += left * row[j]
        now, following = following, now
        allow_interrupt(work, chain.cells * chain.band)
    return 0


def run_chains(const double[:, :] rows, grids, long long horizon, double[:, :, ::1] out):
    """Set out[row, limit, grid] to the ARL, or with a horizon to the chance of a signal by then.

    `grids` is a smoothed.Grids.
    """
    cdef Py_ssize_t m = rows.shape[1] - 1, band = grids.band, most = grids.cells.max()
    cdef long n = grids.n
    cdef long long settled = grids.settled
    cdef bint two_sided = grids.two_sided
    cdef double headroom = grids.headroom
    cdef const double[::1] spacings = grids.spacings
    cdef const double[:, ::1] lcls = grids.lcls, widths = grids.widths
    cdef const Py_ssize_t[:, ::1] cells = grids.cells
    cdef Py_ssize_t room = lattice_room(m, n, min(spacings))
    cdef Scratch scratch = Scratch(m + 1 + 5 * room + most * band + 4 * (most + 1))
    cdef Py_ssize_t[:, ::1] ends = np.empty((2, most), np.intp)
    cdef lanes* a = scratch.data
    cdef lanes* below = a + m + 1 + 3 * room
    cdef lanes* above = below + room
    cdef Lattice total
    cdef Chain chain
    cdef lanes found
    cdef double ceiling = 0
    cdef Py_ssize_t first = 0, grid, limit, lane, work = 0
    chain.smoothing, chain.start, chain.band = grids.smoothing, grids.start, band
    chain.first, chain.last = &ends[0, 0], &ends[1, 0]
    chain.signals = above + room
    chain.state = chain.signals + most + 1
    chain.spare = chain.state + most + 1
    chain.moves = chain.spare + 2 * (most + 1)

    with nogil:
        while first < rows.shape[0]:
            load_rows(rows, first, m + 1, a)
            for grid in range(spacings.shape[0]):
                if grid == 0 or spacings[grid]:
                    total_of(a, m, n, spacings[grid], a + m + 1, room, &total, &work)
                    integrate_tails(&total, below, above)
                    ceiling = max(chain.start, total.origin + total.spacing * largest(above[0]))
                for limit in range(lcls.shape[0]):
                    chain.lcl, chain.width = lcls[limit, grid], widths[limit, grid]
                    chain.ucl = m * n - chain.lcl if two_sided else INFINITY
                    chain.cells = cells[limit, grid]
                    if not two_sided:  # cells that Z will not visit are left out
                        chain.cells = max(2, cell_of(&chain, ceiling + headroom) + 1)
                    fill_moves(&chain, &total, below, above)
                    found = take_first_step(&chain, &total)
                    if horizon:
                        add_later_signals(&chain, horizon - 1, settled, &found, &work)
                    else:
                        mean_run(&chain, &found, &work)
                    for lane in range(min(<Py_ssize_t>LANES, rows.shape[0] - first)):
                        out[first + lane, limit, grid] = each(&found)[lane]
            allow_interrupt(&work, 10 * m)
            first += LANES
