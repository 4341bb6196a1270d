# The run length of the smoothed pair for a given reference, by a coarse Markov chain on (Z, W).
# smoothed_pair.py says how it is used. Z, W and their limits are in units of the totals, M and K.

from libc.math cimport INFINITY, log1p, sqrt

cdef double OPEN_SIDE = 2  # deviations of an average, below which it is not followed
cdef double RUN_IS_OVER = 1e-9  # a chance


cdef class Axis:
    """The cells of one average. They count from 1, and each end has a cell that is a signal.

    For each cell and each point of the total, the average lands in the cell `lands` and the next,
    which gets `shares` of it. Row 0 of both is for the start.
    """

    cdef Py_ssize_t cells
    cdef Py_ssize_t[:, ::1] lands
    cdef double[:, ::1] shares

    def __cinit__(self, Py_ssize_t cells, Py_ssize_t points):
        self.cells = cells
        # Until it is laid out, the average stays in its first cell, like a panel that is absent.
        self.lands = np.ones((cells + 1, points), np.intp)
        self.shares = np.zeros((cells + 1, points))

    cdef void lay_out(
        self, const double* panel, double smoothing, const double* chances, Ruler total
    ) noexcept nogil:
        """`panel` has the start, the lcl and the ucl. `chances` are those of the total."""
        cdef double start = panel[0], low = panel[1], high = panel[2], kept = 1 - smoothing
        cdef double mean = 0, square = 0, deviation, centre, place
        cdef bint is_open = low == -INFINITY
        cdef Py_ssize_t cell, point, below
        if is_open:
            for point in range(total.size):
                mean += chances[point] * point
                square += chances[point] * point * point
            deviation = total.spacing * sqrt(max(square - mean * mean, 0) * smoothing / (1 + kept))
            low = max(min(start, total.origin + mean * total.spacing) - OPEN_SIDE * deviation, 0)
        cdef double width = (high - low) / self.cells
        # The average is spread over its cell, and the total over the lattice's spacing. In cells:
        cdef double blur = min(max(kept, smoothing * total.spacing / width), 1.0)
        for cell in range(self.cells + 1):
            centre = low + (cell - 0.5) * width if cell else start
            for point in range(total.size):
                place = kept * centre + smoothing * (total.origin + point * total.spacing)
                place = (place - low) / width + 1 - blur / 2
                place = min(max(place, 1.0 if is_open else 0.0), self.cells + 1.0)
                below = min(<Py_ssize_t>place, self.cells)
                self.lands[cell, point] = below
                self.shares[cell, point] = min(max((place + blur - below - 1) / blur, 0.0), 1.0)


cdef class PairChain:
    """A state is a cell of Z and a cell of W. A vector of states has a row for each cell of Z."""

    cdef Axis location, spread
    cdef Py_ssize_t width, states, points
    cdef double[:, :, ::1] moves  # from a cell of Z and one of W, to all states
    cdef double[:, :, ::1] by_total, by_cell
    cdef double[:, ::1] vectors
    cdef long long early_steps
    cdef double early  # the chance of a signal within them, in the latest run

    def __cinit__(self, Axis location, Axis spread, long long early_steps):
        self.early_steps = early_steps
        self.location, self.spread, self.width = location, spread, spread.cells + 2
        self.states = (location.cells + 2) * self.width
        self.moves = np.empty((location.cells + 1, spread.cells + 1, self.states))
        self.by_total = np.empty((location.lands.shape[1], spread.cells + 1, self.width))
        self.by_cell = np.empty((location.cells + 2, spread.cells + 1, self.width))
        self.vectors = np.empty((2, self.states))

    cdef void move_the_spread(self, const Joint* total) noexcept nogil:
        """by_total[M, from, to] is the chance of that M, and of that move of W."""
        cdef Py_ssize_t cell, row, column, cells = self.spread.cells + 1, width = self.width
        cdef double chance
        cdef double* found
        cdef const Py_ssize_t* lands
        cdef const double* shares
        cdef Py_ssize_t stride = self.spread.lands.shape[1]
        set_to_zero(&self.by_total[0, 0, 0], total.pairs.size * cells * width)
        for row in range(total.points.size):
            lands, shares = &self.spread.lands[0, row], &self.spread.shares[0, row]
            for column in range(total.pairs.size):
                chance = total.chances[row * total.pairs.size + column]
                if chance < NEGLIGIBLE_CHANCE:
                    continue
                for cell in range(cells):
                    found = &self.by_total[column, cell, lands[cell * stride]]
                    found[0] += chance * (1 - shares[cell * stride])
                    found[1] += chance * shares[cell * stride]

    cdef void fill_moves(self, const Joint* total) noexcept nogil:
        cdef Py_ssize_t cell, other, column, to, first, last
        cdef Py_ssize_t size = self.by_total.shape[1] * self.width
        cdef double share
        self.points = total.pairs.size
        self.move_the_spread(total)
        for cell in range(self.location.cells + 1):
            first, last = self.location.lands[cell, 0], self.location.lands[cell, self.points - 1]
            set_to_zero(&self.by_cell[first, 0, 0], (last + 2 - first) * size)
            for column in range(self.points):
                to, share = self.location.lands[cell, column], self.location.shares[cell, column]
                add_times(&self.by_cell[to, 0, 0], 1 - share, &self.by_total[column, 0, 0], size)
                add_times(&self.by_cell[to + 1, 0, 0], share, &self.by_total[column, 0, 0], size)
            for other in range(self.spread.cells + 1):
                for to in range(first, last + 2):
                    memcpy(
                        &self.moves[cell, other, to * self.width], &self.by_cell[to, other, 0],
                        self.width * sizeof(double),
                    )

    cdef void step(self, const double* now, double* following) noexcept nogil:
        """It moves from two cells of W at a time, which halves the writing."""
        cdef Py_ssize_t cell, other, second, first, end, i
        cdef double chance, next_chance
        cdef const double* moves
        cdef const double* next_moves
        set_to_zero(following, self.states)
        for cell in range(self.location.cells + 1):
            first = self.location.lands[cell, 0] * self.width
            end = (self.location.lands[cell, self.points - 1] + 2) * self.width
            for other in range(0, self.spread.cells + 1, 2):
                second = min(other + 1, self.spread.cells)
                chance = now[cell * self.width + other]
                next_chance = now[cell * self.width + second] if second > other else 0
                if chance + next_chance > NEGLIGIBLE_CHANCE:
                    moves, next_moves = &self.moves[cell, other, 0], &self.moves[cell, second, 0]
                    for i in range(first, end):
                        following[i] += chance * moves[i] + next_chance * next_moves[i]

    cdef double take_signals(self, double* vector, double* left) noexcept nogil:
        """Empty the states beyond a limit, and return their chance. `left` gets the others'."""
        cdef Py_ssize_t cell, other, last = self.location.cells + 1
        cdef double signal = 0, inside
        cdef double* row
        left[0] = 0
        for cell in range(last + 1):
            row, inside = vector + cell * self.width, 0
            signal += row[0] + row[self.width - 1]
            row[0] = row[self.width - 1] = 0
            for other in range(1, self.width - 1):
                inside += row[other]
            if 0 < cell < last:
                left[0] += inside
            else:
                signal += inside
                set_to_zero(row, self.width)
        return signal

    cdef double rate(self, const Joint* total, long long horizon, long long settled) noexcept nogil:
        """1 / ARL; or with a horizon, -log of the chance of no signal by then.

        After `settled` steps the run is taken to be geometric. Nothing is subtracted on the way.
        """
        cdef double* now = &self.vectors[0, 0]
        cdef double* following = &self.vectors[1, 0]
        cdef double left = 1, length = 0, log_quiet = 0, hazard = 0, signal
        cdef long long steps = 0
        self.fill_moves(total)
        set_to_zero(now, self.states)
        self.early = 0
        now[0] = 1  # between steps no signal is kept, so this state is free to be the start
        while steps < (min(settled, horizon) if horizon else settled) and left > RUN_IS_OVER:
            length += left
            self.step(now, following)
            signal = self.take_signals(following, &left)
            hazard = min(signal / (signal + left), 1 - RUN_IS_OVER)
            log_quiet += log1p(-hazard)
            self.early += signal if steps < self.early_steps else 0
            now, following, steps = following, now, steps + 1
        if horizon:
            return -log_quiet - (horizon - steps) * log1p(-hazard)
        return hazard / (hazard * length + left)


def run_pair_chains(
    const double[:, ::1] rows, grid, const double[::1] negligible, long long horizon,
    double[:, ::1] out,
):
    """Fill `out` with the rates of the location alone, the spread alone and the pair; and then
    with each panel's chance of an early signal.

    `grid` is a smoothed_pair.PairGrid, and the rates are those of PairChain.rate.
    """
    cdef const double[:, ::1] panels = grid.panels
    cdef double smoothing = grid.smoothing
    cdef long long settled = grid.settled
    cdef JointTotals totals = JointTotals(grid.scores, grid.n, grid.size, grid.last_size)
    cdef Axis location = Axis(grid.cells, grid.last_size), spread = Axis(grid.cells, grid.last_size)
    cdef Axis absent = Axis(1, grid.last_size)
    cdef PairChain first = PairChain(location, absent, grid.early_steps)
    cdef PairChain second = PairChain(spread, absent, grid.early_steps)
    cdef PairChain both = PairChain(location, spread, 0)
    cdef const Joint* total = &totals.total
    cdef Joint alone
    cdef Py_ssize_t row, work = 0
    with nogil:
        for row in range(rows.shape[0]):
            totals.find(&rows[row, 0], negligible[row])
            location.lay_out(&panels[0, 0], smoothing, totals.of_pairs, total.pairs)
            spread.lay_out(&panels[1, 0], smoothing, totals.of_points, total.points)
            alone = Joint(totals.of_pairs, total.pairs, Ruler(1, 0, 1))
            out[row, 0] = first.rate(&alone, horizon, settled)
            alone = Joint(totals.of_points, total.points, Ruler(1, 0, 1))
            out[row, 1] = second.rate(&alone, horizon, settled)
            out[row, 2] = both.rate(total, horizon, settled)
            out[row, 3], out[row, 4] = first.early, second.early
            allow_interrupt(&work, 10 * rows.shape[1] + settled * both.states * both.states)
