# What all kernels share: the vector type, scratch memory, and moving rows into lanes.

from cpython.exc cimport PyErr_CheckSignals

import numpy as np


cdef extern from "lanes.h" nogil:
    # Really a vector of doubles; each() gives the elements. A plain number must go through
    # splat() to be assigned or to take part in a division.
    ctypedef double lanes
    enum: LANES
    lanes splat(double x)
    lanes if_less(lanes a, lanes b, lanes yes, lanes no)
    lanes vexp(lanes x)
    lanes vlog(lanes x)
    lanes vmax(lanes a, lanes b)
    lanes vmin(lanes a, lanes b)
    double* each(lanes* x)
    double largest(lanes x)
    double total(lanes x)


cdef class Scratch:
    """Room for `count` vectors, aligned to a cache line."""

    cdef double[::1] block
    cdef lanes* data

    def __cinit__(self, Py_ssize_t count):
        self.block = np.empty(count * LANES + 8)  # NumPy asks for huge pages, and malloc does not
        self.data = <lanes*>((<size_t>&self.block[0] + 63) & ~(<size_t>63))


cdef inline int allow_interrupt(Py_ssize_t* work, Py_ssize_t more) except -1 nogil:
    """Count operations, and let Ctrl-C through every few hundredths of a second."""
    work[0] += more
    if work[0] > 50_000_000:
        work[0] = 0
        with gil:
            PyErr_CheckSignals()
    return 0


cdef void load_rows(
    const double[:, :] rows, Py_ssize_t first, Py_ssize_t cells, lanes* a
) noexcept nogil:
    """Transpose the rows from `first` on into lanes. Spare lanes repeat the last row."""
    cdef const char* source[LANES]
    cdef Py_ssize_t i, cell, step = rows.strides[1]
    for i in range(LANES):
        source[i] = <const char*>&rows[min(first + i, rows.shape[0] - 1), 0]
    for cell in range(cells):
        for i in range(LANES):
            each(a + cell)[i] = (<const double*>(source[i] + cell * step))[0]


cdef inline void add_to_column(
    double[:, ::1] out, Py_ssize_t first, Py_ssize_t column, lanes value
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(min(<Py_ssize_t>LANES, out.shape[0] - first)):
        out[first + i, column] += each(&value)[i]
