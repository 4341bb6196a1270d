# Random reference samples, as spacings on the uniform scale: flat, or from a proposal.
# Draw number i of a key is the same in any block, thread or variant.

from libc.math cimport M_E, exp, log, pow


cdef extern from "streams.h" nogil:
    ctypedef struct Streams:
        pass
    void set_state(Streams* streams, int word, int lane, uint64_t bits)
    lanes next_uniform(Streams* streams)
    lanes rough_log(lanes x)


cdef enum:
    STATE_WORDS = 4
    SEEDS_OF_A_DRAW = 5  # its stream's words, and one for numbers that it needs by itself


cdef inline uint64_t seed_word(uint64_t key, Py_ssize_t draw, int word) noexcept nogil:
    return scrambled(key + <uint64_t>(SEEDS_OF_A_DRAW * draw + word + 1) * GOLDEN_STEP)


cdef void start_streams(Streams* streams, uint64_t key, Py_ssize_t first) noexcept nogil:
    cdef int word, lane
    for word in range(STATE_WORDS):
        for lane in range(LANES):
            set_state(streams, word, lane, seed_word(key, first + lane, word))


cdef double small_gamma(uint64_t* state, double shape) noexcept nogil:
    """For a shape up to 1, by Ahrens and Dieter's rejection."""
    cdef double bound = 1 + shape / M_E, spot, x
    while True:
        spot = bound * one_uniform(state)
        if spot <= 1:
            x = pow(spot, 1 / shape)
            if one_uniform(state) <= exp(-x):
                return x
        else:
            x = -log((bound - spot) / shape)
            if one_uniform(state) <= pow(x, shape - 1):
                return x


cdef inline void divide_by(lanes* a, Py_ssize_t cells, lanes whole) noexcept nogil:
    cdef lanes factor = splat(1) / whole
    cdef Py_ssize_t cell
    for cell in range(cells):
        a[cell] *= factor


cdef void draw_flat(uint64_t key, Py_ssize_t first, lanes* a, Py_ssize_t cells) noexcept nogil:
    """Exponentials over their sum."""
    cdef Streams started, streams
    cdef lanes whole = splat(0)
    cdef Py_ssize_t cell
    start_streams(&started, key, first)
    streams = started  # a copy can stay in registers
    for cell in range(cells):
        a[cell] = vlog(next_uniform(&streams))
        whole += a[cell]
    divide_by(a, cells, whole)


cdef void project(
    const double* matrix, Py_ssize_t rows, Py_ssize_t cells, const lanes* a, lanes* out
) noexcept nogil:
    """Set out[i] to the inner product of a and row i."""
    cdef const double* row[4]
    cdef lanes part[8]
    cdef Py_ssize_t i, k, pair
    for i in range(0, rows, 4):
        for k in range(4):
            row[k] = matrix + min(i + k, rows - 1) * cells
            part[k] = splat(0)
            part[4 + k] = a[cells - 1] * splat(row[k][cells - 1] * (cells % 2))
        for pair in range(cells // 2):
            for k in range(8):
                part[k] += a[2 * pair + k // 4] * splat(row[k % 4][2 * pair + k // 4])
        for k in range(4):
            if i + k < rows:
                out[i + k] = part[k] + part[4 + k]


cdef inline void store_row(lanes* a, Py_ssize_t cells, int lane, double* row) noexcept nogil:
    cdef Py_ssize_t cell
    for cell in range(cells):
        row[cell] = each(a + cell)[lane]


cdef class Mixture:
    """Draws from a proposal.Proposal. Its attributes describe the latest draws."""

    cdef const double[:, ::1] rates, scales
    cdef const double[::1] log_products, shares
    cdef const Py_ssize_t[::1] heavy_cells
    cdef double heavy_shape, heavy_constant
    cdef Py_ssize_t cells, tilts, components
    cdef Scratch scratch
    cdef lanes* spacings
    cdef lanes* totals  # r . a, for each row of rates
    cdef lanes* parts  # the chance that each component made the draw
    cdef lanes* log_weight

    def __cinit__(self, proposal):
        self.rates, self.scales = proposal.rates, proposal.scales
        self.log_products, self.shares = proposal.log_products, proposal.shares
        self.heavy_cells = proposal.heavy.cells
        self.heavy_shape, self.heavy_constant = proposal.heavy.shape, proposal.heavy.log_constant
        self.tilts, self.cells = self.rates.shape[0], self.rates.shape[1]
        self.components = self.shares.shape[0]
        self.scratch = Scratch(self.cells + 2 * self.components + 1)
        self.spacings = self.scratch.data
        self.totals = self.spacings + self.cells
        self.parts = self.totals + self.components
        self.log_weight = self.parts + self.components

    cdef void draw(self, uint64_t key, Py_ssize_t first) noexcept nogil:
        cdef Streams started, streams
        cdef Py_ssize_t source[LANES]
        cdef const double* scale[LANES]
        cdef lanes* a = self.spacings
        cdef lanes spot, whole = splat(0)
        cdef Py_ssize_t cells = self.cells, lane, cell
        cdef uint64_t state
        cdef bint any_heavy = False
        start_streams(&started, key, first)
        streams = started
        spot = next_uniform(&streams)
        for lane in range(LANES):
            source[lane] = self.component_at(each(&spot)[lane])
            scale[lane] = &self.scales[source[lane] % self.tilts, 0]  # the heavy one starts flat
        for cell in range(cells):
            for lane in range(LANES):
                each(a + cell)[lane] = scale[lane][cell]
        for cell in range(cells):
            a[cell] *= -vlog(next_uniform(&streams))
            whole += a[cell]
        for lane in range(LANES):
            if source[lane] == self.tilts:
                state, any_heavy = seed_word(key, first + lane, STATE_WORDS), True
                for cell in range(self.heavy_cells.shape[0]):
                    each(a + self.heavy_cells[cell])[lane] = small_gamma(&state, self.heavy_shape)
        if any_heavy:
            whole = splat(0)
            for cell in range(cells):
                whole += a[cell]
        divide_by(a, cells, whole)
        self.weigh()

    cdef Py_ssize_t component_at(self, double spot) noexcept nogil:
        cdef Py_ssize_t component = 0
        while component < self.components - 1 and spot >= self.shares[component]:
            spot -= self.shares[component]
            component += 1
        return component

    cdef void weigh(self) noexcept nogil:
        """The weight is the flat density over the mixture's."""
        cdef lanes* parts = self.parts
        cdef lanes top = splat(0), mixture = splat(0), logs = splat(0)
        cdef Py_ssize_t i
        project(&self.rates[0, 0], self.tilts, self.cells, self.spacings, self.totals)
        for i in range(self.tilts):
            parts[i] = splat(self.log_products[i]) - splat(self.cells) * vlog(self.totals[i])
        if self.components > self.tilts:
            for i in range(self.heavy_cells.shape[0]):
                logs += vlog(self.spacings[self.heavy_cells[i]] + 1e-300)
            parts[self.tilts] = splat(self.heavy_constant) + splat(self.heavy_shape - 1) * logs
        for i in range(self.components):
            top = vmax(top, parts[i])
        for i in range(self.components):
            # The floor keeps later products away from subnormal numbers, which are slow.
            parts[i] = splat(self.shares[i]) * vexp(vmax(parts[i] - top, splat(-300)))
            mixture += parts[i]
        divide_by(parts, self.components, mixture)
        self.log_weight[0] = -top - vlog(mixture)


def draw_plain(uint64_t key, double[:, ::1] rows):
    """Fill the rows with flat Dirichlet spacings."""
    cdef Py_ssize_t count = rows.shape[0], cells = rows.shape[1], group, first, lane
    cdef Scratch scratch = Scratch(cells)
    with nogil:
        for group in range((count + LANES - 1) // LANES):
            first = group * LANES
            draw_flat(key, first, scratch.data, cells)
            for lane in range(min(<Py_ssize_t>LANES, count - first)):
                store_row(scratch.data, cells, lane, &rows[first + lane, 0])


def draw_weighted(proposal, uint64_t key, double[:, ::1] rows, double[::1] log_weights):
    """Fill the rows with the proposal's spacings."""
    cdef Mixture mixture = Mixture(proposal)
    cdef Py_ssize_t count = rows.shape[0], group, first, lane
    with nogil:
        for group in range((count + LANES - 1) // LANES):
            first = group * LANES
            mixture.draw(key, first)
            for lane in range(min(<Py_ssize_t>LANES, count - first)):
                store_row(mixture.spacings, mixture.cells, lane, &rows[first + lane, 0])
                log_weights[first + lane] = each(mixture.log_weight)[lane]
