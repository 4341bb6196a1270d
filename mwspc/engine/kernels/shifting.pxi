# From a reference's spacings on the uniform scale to the new values' chances, after a change.
# A table of polynomials takes the log odds of F at a reference value to the log odds of G there.

cdef double NO_CHANCE = 690  # log odds beyond this stand for exactly 0 or 1


cdef class ShiftMap:
    """Reads a shift.ShiftTable."""

    cdef const double[::1] knots
    cdef const double[:, ::1] pieces

    def __cinit__(self, table):
        self.knots, self.pieces = table.knots, table.pieces

    cdef Py_ssize_t piece_at(self, double x) noexcept nogil:
        cdef Py_ssize_t low = 0, high = self.pieces.shape[0], middle
        while high - low > 1:
            middle = (low + high) // 2
            if self.knots[middle] <= x:
                low = middle
            else:
                high = middle
        return low

    cdef void apply(self, const lanes* uniform, Py_ssize_t cells, lanes* out) noexcept nogil:
        """Each chance is a difference within the nearer tail, where a tiny one keeps its digits."""
        cdef lanes zero = splat(0), least = splat(1e-300), below = splat(0), above = splat(0)
        cdef lanes was_under = splat(0), was_over = splat(1), y, tail, under, over
        cdef Py_ssize_t cell, lane, piece, last = self.pieces.shape[0] - 1
        cdef const double* knots = &self.knots[0]
        cdef const double* c
        cdef double x
        for cell in range(cells - 1, 0, -1):
            above += uniform[cell]
            out[cell - 1] = above
        for cell in range(cells - 1):
            below += uniform[cell]
            out[cell] = vlog(vmax(below, least) / vmax(out[cell], least))

        for lane in range(LANES):
            piece = self.piece_at(each(out)[lane])
            for cell in range(cells - 1):
                x = each(out + cell)[lane]
                while piece < last and knots[piece + 1] <= x:
                    piece += 1
                c, x = &self.pieces[piece, 0], x - knots[piece]
                each(out + cell)[lane] = (
                    c[0] + x * (c[1] + x * (c[2] + x * (c[3] + x * (c[4] + x * c[5]))))
                )

        for cell in range(cells - 1):
            y = out[cell]
            tail = vmax(y, -y)
            tail = if_less(tail, splat(NO_CHANCE), vexp(-vmin(tail, splat(NO_CHANCE))), zero)
            tail = tail / (tail + 1.0)
            under, over = if_less(y, zero, tail, 1.0 - tail), if_less(y, zero, 1.0 - tail, tail)
            out[cell] = vmax(if_less(y, zero, under - was_under, was_over - over), zero)
            was_under, was_over = under, over
        out[cells - 1] = was_over


def shift_rows(table, const double[:, :] rows, double[:, ::1] out):
    """Set each row of `out` to the chances for that row of spacings."""
    cdef ShiftMap shift = ShiftMap(table)
    cdef Py_ssize_t count = rows.shape[0], cells = rows.shape[1], group, lane
    cdef Scratch scratch = Scratch(2 * cells)
    cdef lanes* chances = scratch.data + cells
    with nogil:
        for group in range((count + LANES - 1) // LANES):
            load_rows(rows, group * LANES, cells, scratch.data)
            shift.apply(scratch.data, cells, chances)
            for lane in range(min(<Py_ssize_t>LANES, count - group * LANES)):
                store_row(chances, cells, lane, &out[group * LANES + lane, 0])
