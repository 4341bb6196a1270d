# Draw plain references, and keep mostly those that the surrogate cannot place. See sample.py.

cdef lanes draw_roughly(
    Streams* streams, lanes* uniforms, lanes* logs, Py_ssize_t cells
) noexcept nogil:
    """Returns the sum of the logarithms, which are good enough for a surrogate."""
    cdef Streams own = streams[0]  # a copy can stay in registers
    cdef lanes whole = splat(0), uniform, logarithm
    cdef Py_ssize_t cell
    for cell in range(cells):
        uniform = next_uniform(&own)
        logarithm = rough_log(uniform)
        uniforms[cell], logs[cell] = uniform, logarithm
        whole += logarithm
    streams[0] = own
    return whole


cdef void store_spacings(lanes* uniforms, Py_ssize_t cells, int lane, double* row) noexcept nogil:
    """In full precision, for one lane."""
    cdef Py_ssize_t cell
    cdef double whole = 0
    store_row(uniforms, cells, lane, row)
    for cell in range(cells // LANES):
        (<lanes*>row)[cell] = vlog((<lanes*>row)[cell])
    for cell in range(cells - cells % LANES, cells):
        row[cell] = log(row[cell])
    for cell in range(cells):
        whole += row[cell]
    whole = 1 / whole
    for cell in range(cells):
        row[cell] *= whole


def screen(
    surrogate, uint64_t key, Py_ssize_t count, double[:, ::1] rows, double[:, ::1] notes
):
    """Returns how many draws were kept, and how many of all were predicted to lie inside.

    A kept draw's notes are its weight, whether it was predicted inside, and then its factors.
    """
    cdef const double[:, ::1] basis = surrogate.basis
    cdef const Py_ssize_t[:, ::1] terms = surrogate.terms
    cdef const double[::1] slopes = surrogate.slopes
    cdef double band = surrogate.band, floor = surrogate.floor
    cdef lanes low = splat(surrogate.low), high = splat(surrogate.high), zero = splat(0)
    cdef Py_ssize_t axes = basis.shape[0], cells = basis.shape[1], width = axes + 2
    if count % GROUP or min(rows.shape[0], notes.shape[0]) < count or notes.shape[1] != width + 2:
        raise ValueError("The block does not fit its surrogate.")
    cdef Scratch scratch = Scratch(2 * cells + width)
    cdef lanes* uniforms = scratch.data
    cdef lanes* logs = uniforms + cells
    cdef lanes* factors = logs + cells
    cdef lanes whole, guess, inside, chance, spot, all_inside = splat(0)
    cdef Streams streams
    cdef Py_ssize_t group, i, lane, kept = 0, work = 0

    with nogil:
        for group in range(count // LANES):
            start_streams(&streams, key, group * LANES)
            whole = draw_roughly(&streams, uniforms, logs, cells)
            factors[0] = splat(1)
            project(&basis[0, 0], axes, cells, logs, factors + 1)
            divide_by(factors + 1, axes, whole)
            factors[axes + 1] = factors[2] * vexp(-0.5 * vlog(factors[2] * factors[2] + 1.0))
            guess = zero
            for i in range(terms.shape[0]):
                guess += (
                    factors[terms[i, 0]] * factors[terms[i, 1]]
                    * (factors[terms[i, 2]] * splat(slopes[i]))
                )
            inside = if_less(guess, low, zero, if_less(high, guess, zero, splat(1)))
            all_inside += inside
            chance = vmin((guess - low) * (guess - low), (guess - high) * (guess - high))
            chance = splat(band * band) / (chance + 1e-100)
            chance = vmin(vmax(chance, splat(floor)), splat(1))
            spot = next_uniform(&streams)
            for lane in range(LANES):
                if each(&spot)[lane] < each(&chance)[lane]:
                    store_spacings(uniforms, cells, lane, &rows[kept, 0])
                    notes[kept, 0], notes[kept, 1] = 1 / each(&chance)[lane], each(&inside)[lane]
                    store_row(factors, width, lane, &notes[kept, 2])
                    kept += 1
            allow_interrupt(&work, 50 * cells)
    return kept, int(total(all_inside))
