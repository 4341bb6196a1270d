# Linear algebra for the Monte Carlo. BLAS may change last bits with its number of threads.

from libc.math cimport fabs, sqrt

cdef double LEAST_PIVOT = 1e-13  # anything smaller is rounding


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


cdef class LinearSystem:
    """Equations with a positive semidefinite matrix whose diagonal is near 1.

    A row holds the matrix's entries and then the right sides, padded to whole vectors. Only the
    upper triangle needs filling in.
    """

    cdef Scratch scratch
    cdef Py_ssize_t size, columns, vectors

    def __cinit__(self, Py_ssize_t size, Py_ssize_t columns):
        self.size, self.columns = size, columns
        self.vectors = (size + columns + LANES - 1) // LANES
        self.scratch = Scratch(size * self.vectors)

    cdef inline double* row(self, Py_ssize_t i) noexcept nogil:
        return <double*>(self.scratch.data + i * self.vectors)

    cdef void clear(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size * self.vectors):
            self.scratch.data[i] = splat(0)

    cdef void eliminate(self, Py_ssize_t first, Py_ssize_t count, Py_ssize_t j) noexcept nogil:
        """Take up to four pivots' rows from row j at once, which quarters the writing."""
        cdef lanes* below = <lanes*>self.row(j)
        cdef lanes* pivots[4]
        cdef lanes multiples[4]
        cdef Py_ssize_t i, k, vectors = self.vectors
        for k in range(4):
            i = first + min(k, count - 1)
            pivots[k] = <lanes*>self.row(i)
            multiples[k] = splat(self.row(i)[j] * self.row(i)[i] if k < count else 0)
        for k in range(j // LANES, vectors):
            below[k] -= (multiples[0] * pivots[0][k] + multiples[1] * pivots[1][k]) + (
                multiples[2] * pivots[2][k] + multiples[3] * pivots[3][k]
            )

    cdef void solve(self) noexcept nogil:
        """Turn the right sides into the solution. An unknown that earlier ones explain gets 0."""
        cdef Py_ssize_t size = self.size, first, count, i, j, k
        cdef double* row
        cdef double found
        for first in range(0, size, 4):
            count = min(size - first, 4)
            for i in range(first, first + count):
                if i > first:
                    self.eliminate(first, i - first, i)
                row = self.row(i)
                row[i] = 1 / row[i] if row[i] > LEAST_PIVOT else 0
            for j in range(first + count, size):
                self.eliminate(first, count, j)
        for k in range(size, size + self.columns):
            for i in range(size - 1, -1, -1):
                found = self.row(i)[k] * self.row(i)[i]
                self.row(i)[k] = found
                for j in range(i):
                    self.row(j)[k] -= self.row(j)[i] * found


def orthonormalise(double[:, ::1] rows, double dependent):
    """By Gram and Schmidt. A row that earlier ones span, to this share of its peak, becomes 0."""
    cdef Py_ssize_t cells = rows.shape[1], i, j, cell
    cdef double peak, factor
    cdef double* row
    with nogil:
        for i in range(rows.shape[0]):
            row, peak = &rows[i, 0], 0
            for cell in range(cells):
                peak = max(peak, fabs(row[cell]))
            for j in range(i):
                add_times(row, -dot(row, &rows[j, 0], cells), &rows[j, 0], cells)
            factor = sqrt(dot(row, row, cells))
            factor = 1 / factor if factor > dependent * peak else 0
            for cell in range(cells):
                row[cell] *= factor


cdef double dot(const double* left, const double* right, Py_ssize_t count) noexcept nogil:
    cdef lanes whole = splat(0)
    cdef double rest = 0
    cdef Py_ssize_t i
    for i in range(count // LANES):
        whole += (<const lanes*>left)[i] * (<const lanes*>right)[i]
    for i in range(count - count % LANES, count):
        rest += left[i] * right[i]
    return total(whole) + rest


def solve_symmetric(const double[:, :] matrix, double[:, ::1] right):
    """Turn `right` into the solution."""
    cdef Py_ssize_t size = matrix.shape[0], columns = right.shape[1], i, j
    cdef LinearSystem system = LinearSystem(size, columns)
    with nogil:
        system.clear()
        for i in range(size):
            for j in range(i, size):
                system.row(i)[j] = matrix[i, j]
            for j in range(columns):
                system.row(i)[size + j] = right[i, j]
        system.solve()
        for i in range(size):
            for j in range(columns):
                right[i, j] = system.row(i)[size + j]
