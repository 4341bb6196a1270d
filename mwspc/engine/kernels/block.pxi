# A whole block of the estimator in one pass: from random numbers to sums of products.
# A table has a row for each term of the regression, and a column for each draw of one tile.

from libc.math cimport expm1, log1p

cdef enum:
    GROUP = 8  # the most lanes of any variant; counts of draws are multiples of it

cdef double SMALLEST_P = 1e-300
# A weighted value at this logarithm swamps the standard error, without overflowing its square.
cdef double CEILING = 100


cdef class ExactRoute:
    """The first route of an exact.Exact, which settles nearly every draw."""

    cdef Tails tails
    cdef bint lower, upper
    cdef double tolerance
    cdef Py_ssize_t columns
    cdef Scratch scratch

    def __cinit__(self, exact):
        if exact.contour is None:
            self.tails = Product(exact.m + 1, exact.n, exact.depths)
        else:
            self.tails = Inversion(exact.contour)
        self.lower, self.upper = exact.sides != "upper", exact.sides != "lower"
        self.tolerance, self.columns = exact.tolerance, len(exact.depths)
        self.scratch = Scratch(4 * self.columns)

    cdef int signal(
        self, const lanes* a, Py_ssize_t cells, lanes* p, lanes* settled, Py_ssize_t* work
    ) except -1 nogil:
        """Set p for each depth. `settled` is 1 where all of them are within the tolerance."""
        cdef lanes* found = self.scratch.data
        cdef lanes* errors = found + 2 * self.columns
        cdef Py_ssize_t side, cell, column, sides = self.lower + self.upper
        cdef lanes zero = splat(0), error
        for side in range(sides):
            if side == 0 and self.lower:
                for cell in range(self.tails.cells):
                    self.tails.chances[cell] = a[cell]
            else:
                for cell in range(self.tails.cells):
                    self.tails.chances[cell] = a[cells - 1 - cell]
            self.tails.compute(found + side * self.columns, errors + side * self.columns, work)
        settled[0] = splat(1)
        for column in range(self.columns):
            p[column] = error = zero
            for side in range(sides):
                p[column] += found[side * self.columns + column]
                error += errors[side * self.columns + column]
            # An overflow leaves NaN or infinity, which fail one test or the other.
            settled[0] = if_less(
                error, splat(self.tolerance) * vmax(p[column], splat(1e-290)), settled[0], zero
            )
            settled[0] = if_less(p[column], splat(2), settled[0], zero)
        return 0


cdef class BlockPass:
    """One thread's working state for a montecarlo.BlockPlan. It serves block after block."""

    cdef Mixture mixture
    cdef ControlRows controls
    cdef ShiftMap shift
    cdef ExactRoute route
    cdef object kernel  # for the draws that no route settles
    cdef const double[:, :, ::1] bases
    cdef const Py_ssize_t[::1] local_tilts, edges
    cdef const double[::1] log_scales
    cdef double centre, power, horizon
    cdef Py_ssize_t local, cells, columns, size, tile, stride, waiting_count
    cdef Scratch scratch
    cdef lanes* chances
    cdef lanes* p
    cdef lanes* table
    cdef lanes* log_weights
    cdef double[:, ::1] waiting_rows
    cdef Py_ssize_t[::1] waiting_draws

    def __cinit__(self, plan, Py_ssize_t tile):
        if tile % GROUP or tile <= 0:
            raise ValueError("A tile must hold whole groups of draws.")
        self.tile = tile
        self.mixture, self.controls = Mixture(plan.proposal), ControlRows(plan.controls)
        self.shift = None if plan.shift is None else ShiftMap(plan.shift)
        self.route = None if plan.exact is None else ExactRoute(plan.exact)
        self.kernel, self.bases, self.local_tilts = plan.kernel, plan.bases, plan.local_tilts
        self.edges, self.log_scales = plan.group_edges, plan.proposal.log_scales
        self.centre, self.power, self.horizon = plan.form
        self.local, self.size = plan.local_controls, plan.size
        self.cells, self.columns = self.mixture.cells, self.log_scales.shape[0]
        self.stride = (tile // LANES) | 1  # a power of two would crowd the rows in the cache
        cdef Py_ssize_t moved = 0 if self.shift is None else self.cells
        self.scratch = Scratch(moved + self.columns + (self.size + 1) * self.stride)
        self.chances = self.scratch.data if moved else self.mixture.spacings
        self.p = self.scratch.data + moved
        self.log_weights = self.p + self.columns
        self.table = self.log_weights + self.stride
        self.waiting_rows = np.empty((tile, self.cells))  # memory that is never touched is free
        self.waiting_draws = np.empty(tile, np.intp)

    cdef void write_controls(self, lanes* row) noexcept nogil:
        cdef Py_ssize_t stride = self.stride, count = self.controls.means.shape[0], i, j, tilt
        cdef lanes* z = self.controls.factors + 1
        cdef lanes* a = self.mixture.spacings
        cdef lanes* parts = self.mixture.parts
        cdef lanes weight = parts[0] * splat(1 / self.mixture.shares[0]), chance
        row[0], row[stride] = splat(1), weight - 1.0
        row += 2 * stride
        project(&self.bases[0, 0, 0], AXES - 1, self.cells, a, z)
        self.controls.write(count, weight, row, stride)
        row += count * stride

        # The chance that a draw came from a group of components has their share as its mean.
        for i in range(self.edges.shape[0] - 1):
            chance = splat(0)
            for j in range(self.edges[i + 1], self.edges[i]):
                chance += parts[j] - splat(self.mixture.shares[j])
            row[0] = chance
            row += stride

        # Under a strong tilt the weights are tiny, and the controls with them. Undoing its rates
        # makes its draws flat again, so the same controls serve there, with that tilt's weights.
        for i in range(self.local_tilts.shape[0]):
            tilt = self.local_tilts[i]
            weight = parts[tilt] * splat(1 / self.mixture.shares[tilt])
            project(&self.bases[i + 1, 0, 0], AXES - 1, self.cells, a, z)
            divide_by(z, AXES - 1, self.mixture.totals[tilt])
            row[0] = weight - 1.0
            self.controls.write(self.local, weight, row + stride, stride)
            row += (1 + self.local) * stride

    cdef int add_group(
        self, uint64_t key, Py_ssize_t first, Py_ssize_t place, Py_ssize_t* work
    ) except -1 nogil:
        """Fill the table's vector `place`, with p for now where the values are to be."""
        cdef lanes* values = self.table + (self.size - self.columns) * self.stride + place
        cdef lanes settled = splat(0)
        cdef Py_ssize_t column, lane
        self.mixture.draw(key, first)
        self.log_weights[place] = self.mixture.log_weight[0]
        self.write_controls(self.table + place)
        if self.shift is not None:
            self.shift.apply(self.mixture.spacings, self.cells, self.chances)
        if self.route is not None:
            self.route.signal(self.chances, self.cells, self.p, &settled, work)
            for column in range(self.columns):
                values[column * self.stride] = self.p[column]
        for lane in range(LANES):
            if not each(&settled)[lane]:
                store_row(self.chances, self.cells, lane, &self.waiting_rows[self.waiting_count, 0])
                self.waiting_draws[self.waiting_count] = place * LANES + lane
                self.waiting_count += 1
        return allow_interrupt(work, 50 * self.cells)

    cdef int settle_the_rest(self) except -1 with gil:
        rows = np.asarray(self.waiting_rows)[: self.waiting_count]
        cdef const double[:, :] found = self.kernel(rows)
        cdef Py_ssize_t i, column
        cdef lanes* values
        for column in range(self.columns):
            values = self.table + (self.size - self.columns + column) * self.stride
            for i in range(self.waiting_count):
                each(values)[self.waiting_draws[i]] = found[i, column]
        return 0

    cdef void weigh_values(self, Py_ssize_t vectors) noexcept nogil:
        """Turn each p into its quantity, weighted and scaled."""
        cdef Py_ssize_t column, place, lane
        cdef lanes* values
        cdef lanes p, logs
        for column in range(self.columns):
            values = self.table + (self.size - self.columns + column) * self.stride
            for place in range(vectors):
                p = vmin(vmax(values[place], splat(SMALLEST_P)), splat(1))
                if self.horizon:
                    for lane in range(LANES):
                        each(&p)[lane] = -expm1(self.horizon * log1p(-each(&p)[lane]))
                logs = splat(1) / p - splat(self.centre)
                logs = splat(self.power) * vlog(vmax(logs, -logs) + splat(1e-16 * self.centre))
                logs += self.log_weights[place] - splat(self.log_scales[column])
                values[place] = vexp(vmin(vmax(logs, splat(-300)), splat(CEILING)))


def sum_block(
    BlockPass state not None, uint64_t key, Py_ssize_t count, Py_ssize_t fold,
    double[:, :, ::1] sums,
):
    """Add the products of the terms of `count` draws to sums[fold], in the lower triangle.

    Each tile of draws goes to the next fold. Only draws that need the plan's kernel take the GIL.
    """
    if count % GROUP or not sums.shape[1] == sums.shape[2] == state.size:
        raise ValueError("The block does not fit its plan.")
    cdef Py_ssize_t tile = state.tile, done = 0, vectors, place, work = 0
    with nogil:
        while done < count:
            vectors, state.waiting_count = min(tile, count - done) // LANES, 0
            for place in range(vectors):
                state.add_group(key, done + place * LANES, place, &work)
            if state.waiting_count:
                state.settle_the_rest()
            state.weigh_values(vectors)
            fold %= sums.shape[0]
            add_products(state.table, state.size, state.stride, vectors, &sums[fold, 0, 0])
            done, fold = done + tile, fold + 1
