# What the two exact routes, product.pxi and inversion.pxi, have in common.

cdef class Tails:
    """P(S <= s) at several depths s, for one row of chances in each lane."""

    cdef Scratch scratch
    cdef lanes* chances  # the caller puts the first `cells` here, and `compute` may spoil them
    cdef Py_ssize_t cells

    cdef int compute(self, lanes* tails, lanes* errors, Py_ssize_t* work) except -1 nogil:
        """Set each depth's tail, and a bound on its error."""
        with gil:
            raise NotImplementedError


cdef add_tails(Tails route, const double[:, :] rows, double[:, ::1] tails, double[:, ::1] errors):
    cdef Py_ssize_t columns = tails.shape[1], first = 0, column, work = 0
    cdef Scratch found = Scratch(2 * columns)
    with nogil:
        while first < rows.shape[0]:
            load_rows(rows, first, route.cells, route.chances)
            route.compute(found.data, found.data + columns, &work)
            for column in range(columns):
                add_to_column(tails, first, column, found.data[column])
                add_to_column(errors, first, column, found.data[columns + column])
            first += LANES
