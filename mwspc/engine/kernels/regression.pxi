# Correct each fold's values by a regression that was fitted on the other folds.

from libc.math cimport sqrt


cdef void gather(
    const double[:, :, ::1] triangles, const Py_ssize_t[::1] rows, double[:, :, ::1] out
) noexcept nogil:
    """Copy the products of the chosen rows into each fold's upper triangle."""
    cdef Py_ssize_t fold, i, j, size = triangles.shape[2], width = rows.shape[0]
    cdef const double* source
    cdef double* row
    for fold in range(triangles.shape[0]):
        source = &triangles[fold, 0, 0]
        for i in range(width):
            row = &out[fold, i, 0]
            for j in range(i, width):
                row[j] = source[max(rows[i], rows[j]) * size + min(rows[i], rows[j])]


cdef void fit_without(
    Py_ssize_t fold, const double[:, :, ::1] products, const double[::1] ridges,
    double[::1] units, LinearSystem system,
) noexcept nogil:
    """Leave in the system's right sides the ridge coefficients that the other folds give."""
    cdef Py_ssize_t used = system.size, width = used + system.columns, other, i, j
    cdef double* row
    cdef double unit
    system.clear()
    for i in range(used):
        row = system.row(i)
        for other in range(products.shape[0]):
            if other != fold:
                add_times(row + i, 1, &products[other, i, i], width - i)
        units[i] = 1 / (sqrt(row[i]) + 1e-150)
    for i in range(used):
        row = system.row(i)
        unit = units[i]
        for j in range(i, used):
            row[j] *= unit * units[j]
        for j in range(used, width):
            row[j] *= unit
        row[i] += ridges[i]
    system.solve()
    for i in range(used):
        for j in range(used, width):
            system.row(i)[j] *= units[i]


def cross_fit(
    const double[:, :, ::1] triangles, const Py_ssize_t[::1] rows, const double[::1] ridges,
    double[::1] totals, double[::1] squares,
):
    """Add up each column's corrected values, and their squares.

    `rows` are those of the terms to regress on, led by the constant, and then those of the values.
    """
    cdef Py_ssize_t used = ridges.shape[0], width = rows.shape[0], fold, i, value
    cdef double[:, :, ::1] products = np.empty((triangles.shape[0], width, width))
    cdef double[::1] units = np.empty(used), slopes = np.empty(used)
    cdef LinearSystem system = LinearSystem(used, width - used)
    cdef double overlap
    with nogil:
        gather(triangles, rows, products)
        for fold in range(products.shape[0]):
            fit_without(fold, products, ridges, units, system)
            for value in range(used, width):
                for i in range(used):
                    slopes[i] = system.row(i)[value]
                totals[value - used] += products[fold, 0, value]
                squares[value - used] += products[fold, value, value]
                for i in range(1, used):  # not the intercept, which is what we are after
                    overlap = slopes[i] * products[fold, i, i] / 2 - products[fold, i, value]
                    overlap += dot(&slopes[i] + 1, &products[fold, i, i] + 1, used - i - 1)
                    totals[value - used] -= slopes[i] * products[fold, 0, i]
                    squares[value - used] += 2 * slopes[i] * overlap
