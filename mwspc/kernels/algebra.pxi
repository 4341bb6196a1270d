# Linear algebra for the Monte Carlo. BLAS may change last bits with its number of threads.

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


cdef void add_products(
    const lanes* table, Py_ssize_t rows, Py_ssize_t stride, Py_ssize_t vectors, double* sums
) noexcept nogil:
    """Add the inner product of rows i and j to sums[i, j], for each j up to i."""
    cdef const lanes* x[2]
    cdef const lanes* y[4]
    cdef lanes part[8]
    cdef Py_ssize_t i, j, k, place
    for j in range(0, rows, 4):
        for k in range(4):
            y[k] = table + min(j + k, rows - 1) * stride
        for i in range(j, rows, 2):
            for k in range(2):
                x[k] = table + min(i + k, rows - 1) * stride
            for k in range(8):
                part[k] = splat(0)
            for place in range(vectors):
                for k in range(8):
                    part[k] += x[k // 4][place] * y[k % 4][place]
            for k in range(8):
                if j + k % 4 <= i + k // 4 < rows:
                    sums[(i + k // 4) * rows + j + k % 4] += total(part[k])


cdef inline void take_away(
    double* row, const double* other, double times, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count // LANES):
        (<lanes*>row)[i] -= splat(times) * (<lanes*>other)[i]
    for i in range(count - count % LANES, count):
        row[i] -= times * other[i]


cdef void eliminate(double[:, ::1] matrix, double[:, ::1] right) noexcept nogil:
    """Turn `right` into the solution, for a positive semidefinite matrix with a diagonal near 1.

    Only its upper triangle is read, and that is overwritten.
    An unknown that the earlier ones account for is set to 0.
    """
    cdef Py_ssize_t size = matrix.shape[0], columns = right.shape[1], i, j
    cdef double share
    for i in range(size):
        matrix[i, i] = 1 / matrix[i, i] if matrix[i, i] > 1e-13 else 0
        for j in range(i + 1, size):
            share = matrix[i, j] * matrix[i, i]
            take_away(&matrix[j, j], &matrix[i, j], share, size - j)
            take_away(&right[j, 0], &right[i, 0], share, columns)
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            take_away(&right[i, 0], &right[j, 0], matrix[i, j], columns)
        for j in range(columns):
            right[i, j] *= matrix[i, i]


def solve_symmetric(double[:, ::1] matrix, double[:, ::1] right):
    with nogil:
        eliminate(matrix, right)
