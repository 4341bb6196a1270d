# The Monte Carlo's inner loops. In NumPy they would hold the GIL and fill the cache with
# temporaries, and BLAS may change last bits with its number of threads.

def inner(const double[:, :] left, const double[:, :] right, double[:, ::1] out, bint symmetric):
    """Set out[i, j] to the inner product of left[i] and right[j]. Each row is contiguous."""
    cdef Py_ssize_t size = left.shape[1], whole = size - size % LANES
    cdef Py_ssize_t rows = left.shape[0], columns = right.shape[0], i, j, k, cell
    cdef const double* x[2]
    cdef const double* y[4]
    cdef lanes part[8]
    cdef double rest
    with nogil:
        for j in range(0, columns, 4):
            for k in range(4):
                y[k] = &right[min(j + k, columns - 1), 0]
            for i in range(j if symmetric else 0, rows, 2):
                for k in range(2):
                    x[k] = &left[min(i + k, rows - 1), 0]
                for k in range(8):
                    part[k] = splat(0)
                for cell in range(size // LANES):
                    for k in range(8):
                        part[k] += (<lanes*>x[k // 4])[cell] * (<lanes*>y[k % 4])[cell]
                for k in range(8):
                    if i + k // 4 < rows and j + k % 4 < columns:
                        rest = total(part[k])
                        for cell in range(whole, size):
                            rest += x[k // 4][cell] * y[k % 4][cell]
                        out[i + k // 4, j + k % 4] = rest
                        if symmetric:
                            out[j + k % 4, i + k // 4] = rest


def add_up(const double[:, ::1] rows, double[::1] totals):
    """Set each total to its row's sum, or to the row's least entry if that is negative."""
    cdef Py_ssize_t size = rows.shape[1], row, cell
    cdef const double* x
    cdef lanes part, low
    cdef double rest, least
    with nogil:
        for row in range(rows.shape[0]):
            x, part, low = &rows[row, 0], splat(0), splat(0)
            for cell in range(size // LANES):
                part += (<lanes*>x)[cell]
                low = vmin(low, (<lanes*>x)[cell])
            rest, least = total(part), -largest(-low)
            for cell in range(size - size % LANES, size):
                rest += x[cell]
                least = min(least, x[cell])
            totals[row] = least if least < 0 else rest


def stretch(double[:, ::1] rows, const double[:, ::1] scales, const Py_ssize_t[::1] source):
    """Turn each row of uniforms into exponentials with means scales[source], over their sum."""
    cdef Py_ssize_t size = rows.shape[1], whole = size - size % LANES, row, cell
    cdef double* x
    cdef const double* scale
    cdef lanes part, last
    cdef double factor
    with nogil:
        for row in range(rows.shape[0]):
            x, scale = &rows[row, 0], &scales[source[row], 0]
            part, last = splat(0), splat(1)
            # The uniforms are multiples of 2^-53 in [0, 1); a part of a step keeps 0 away.
            for cell in range(size // LANES):
                (<lanes*>x)[cell] = -vlog((<lanes*>x)[cell] + 2.0 ** -55) * (<lanes*>scale)[cell]
                part += (<lanes*>x)[cell]
            for cell in range(whole, size):
                each(&last)[cell - whole] = x[cell] + 2.0 ** -55
            last = vlog(last)
            factor = total(part)
            for cell in range(whole, size):
                x[cell] = -each(&last)[cell - whole] * scale[cell]
                factor += x[cell]
            factor = 1 / factor
            for cell in range(size):
                x[cell] *= factor


def combine(
    const double[:, ::1] factors, const Py_ssize_t[:, ::1] terms, const double[::1] means,
    const double[::1] weights, double[:, ::1] out,
):
    """Set out[t] to weights * (the product of the three rows factors[terms[t]] - means[t])."""
    cdef Py_ssize_t t, draw
    cdef const double* a
    cdef const double* b
    cdef const double* c
    cdef double mean
    with nogil:
        for t in range(terms.shape[0]):
            a, b, c = &factors[terms[t, 0], 0], &factors[terms[t, 1], 0], &factors[terms[t, 2], 0]
            mean = means[t]
            for draw in range(out.shape[1]):
                out[t, draw] = weights[draw] * (a[draw] * b[draw] * c[draw] - mean)
