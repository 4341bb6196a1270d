# Correct each fold's values by a regression that was fitted on the other folds.

from libc.math cimport sqrt


cdef inline double entry(
    const double[:, :, ::1] triangles, Py_ssize_t fold, Py_ssize_t i, Py_ssize_t j
) noexcept nogil:
    return triangles[fold, i, j] if j <= i else triangles[fold, j, i]


cdef inline double of_others(
    const double[:, :, ::1] triangles, Py_ssize_t fold, Py_ssize_t i, Py_ssize_t j
) noexcept nogil:
    cdef double found = 0
    cdef Py_ssize_t other
    for other in range(triangles.shape[0]):
        if other != fold:
            found += entry(triangles, other, i, j)
    return found


def cross_fit(
    const double[:, :, ::1] triangles, const Py_ssize_t[::1] terms, const double[::1] ridges,
    double[::1] totals, double[::1] squares,
):
    """Add up each column's corrected values, and their squares.

    `terms` are the rows to regress on, led by the constant. The values are in the last rows.
    """
    cdef Py_ssize_t used = terms.shape[0], columns = totals.shape[0], fold, i, j, column, value
    cdef Py_ssize_t first_value = triangles.shape[1] - columns
    cdef double[:, ::1] gram = np.empty((used, used)), slopes = np.empty((used, columns))
    cdef double[::1] units = np.empty(used)
    cdef double product, overlap
    with nogil:
        for fold in range(triangles.shape[0]):
            for i in range(used):
                units[i] = 1 / (sqrt(of_others(triangles, fold, terms[i], terms[i])) + 1e-150)
            for i in range(used):
                for j in range(i, used):
                    product = of_others(triangles, fold, terms[i], terms[j])
                    gram[i, j] = product * units[i] * units[j] + (ridges[i] if i == j else 0)
                for column in range(columns):
                    product = of_others(triangles, fold, first_value + column, terms[i])
                    slopes[i, column] = product * units[i]
            eliminate(gram, slopes)

            for column in range(columns):
                value = first_value + column
                totals[column] += triangles[fold, value, 0]
                squares[column] += triangles[fold, value, value]
            for i in range(1, used):  # not the intercept, which is what we are after
                for column in range(columns):
                    slopes[i, column] *= units[i]
                    product = slopes[i, column] * triangles[fold, terms[i], terms[i]]
                    product -= 2 * triangles[fold, first_value + column, terms[i]]
                    for j in range(1, i):
                        overlap = entry(triangles, fold, terms[i], terms[j])
                        product += 2 * slopes[j, column] * overlap
                    totals[column] -= slopes[i, column] * triangles[fold, terms[i], 0]
                    squares[column] += slopes[i, column] * product
