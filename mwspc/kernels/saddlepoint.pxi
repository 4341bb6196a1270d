# The Lugannani-Rice tail (2.9), with the factor 1 - exp(-gamma) that the paper misprints.
# It is applied to the lower tail, which is the upper tail of the mirrored distribution.

from libc.math cimport M_SQRT1_2, copysign, erfc, exp, fabs, sqrt


cdef inline double normal_tail(double x) noexcept nogil:
    return 0.5 * erfc(x * M_SQRT1_2)


cdef double lugannani_rice(double r, double correction, double ratio) noexcept nogil:
    """Formula (2.9), where correction = 1/lambda - 1/r and ratio = lambda / r."""
    cdef double tail = normal_tail(r) + exp(-0.5 * r * r) / sqrt(2 * M_PI) * correction
    if 0 <= tail <= 1:
        return tail
    # On very lumpy distributions (2.9) leaves [0, 1]. Barndorff-Nielsen's form of it cannot.
    return normal_tail(r + (log(ratio) / r if fabs(r) > 1e-6 else -correction))


cdef double near_the_mean(
    const double* a, Py_ssize_t cells, long n, double target, double gamma, double sign
) noexcept nogil:
    """Formula (2.9) by series, where 1/lambda - 1/r would cancel. `a` points into one lane."""
    cdef double moment[6]
    cdef double term, spread, third, fourth, fifth, bend, root, factor
    cdef Py_ssize_t cell, k
    for k in range(6):
        moment[k] = 0
    for cell in range(cells):
        term = a[cell * LANES] * exp(-gamma * cell)
        for k in range(6):
            moment[k] += term
            term *= sign * (target - cell)
    gamma *= sign
    spread = sqrt(n * moment[2] / moment[0])
    # Cumulants over the variance. Then r^2 = (gamma spread)^2 (1 + gamma bend).
    third = moment[3] / moment[2]
    fourth = moment[4] / moment[2] - 3 * moment[2] / moment[0]
    fifth = moment[5] / moment[2] - 10 * moment[3] / moment[0]
    bend = -third / 3 + gamma * (fourth / 12 - gamma * fifth / 60)
    root = sqrt(1 + gamma * bend)
    # gamma / (1 - exp(-gamma)) = 1 + gamma factor
    factor = 0.5 + gamma / 12 - gamma ** 3 / 720
    return lugannani_rice(
        gamma * spread * root,
        (factor + bend / (root * (1 + root))) / spread,
        1 / ((1 + gamma * factor) * root),
    )


cdef void reload_lane(
    double* a, const double[:, :] rows, Py_ssize_t row, Py_ssize_t start, Py_ssize_t step
) noexcept nogil:
    """Fill one lane from cell `start` of a row onwards or backwards, then with zeros."""
    cdef Py_ssize_t cell, source
    for cell in range(rows.shape[1]):
        source = start + step * cell
        a[cell * LANES] = rows[row, source] if 0 <= source < rows.shape[1] else 0


def saddlepoint(const double[:, :] rows, long n, Py_ssize_t depth, double[:, ::1] tails):
    """Add the approximation of P(S <= depth) to the one column of `tails`."""
    cdef Py_ssize_t cells = rows.shape[1], first = 0, i, row, low, high, work = 0
    cdef Scratch scratch = Scratch(cells)
    cdef lanes* a = scratch.data
    cdef lanes target, square, tail = splat(0), sign = splat(0)
    cdef Tilt flat, tilt
    cdef double gamma, variance, r, scale

    with nogil:
        while first < rows.shape[0]:
            load_rows(rows, first, cells, a)
            target = splat(depth / <double>n)
            flat.gamma = splat(0)
            measure(a, cells, target, &flat)

            # Settle the edges of the support. Start every other lane at the end of its support
            # that the tilt moves towards, so that gamma >= 0 and nothing overflows.
            for i in range(LANES):
                row = min(first + i, rows.shape[0] - 1)
                low, high = 0, cells - 1
                while rows[row, low] == 0 and low < high:
                    low += 1
                while rows[row, high] == 0 and low < high:
                    high -= 1
                each(&sign)[i] = 0
                if depth >= n * high:
                    each(&tail)[i] = 1
                elif depth < n * low:
                    each(&tail)[i] = 0
                elif depth == n * low:
                    each(&tail)[i] = (rows[row, low] / each(&flat.mass)[i]) ** <double>n
                elif each(&flat.excess)[i] < 0:
                    each(&sign)[i] = -1
                    each(&target)[i] = (n * high - depth) / <double>n
                    reload_lane(each(a) + i, rows, row, high, -1)
                else:
                    each(&sign)[i] = 1
                    each(&target)[i] = (depth - n * low) / <double>n
                    if low > 0:
                        reload_lane(each(a) + i, rows, row, low, 1)
                if each(&sign)[i] == 0:
                    # Give a settled lane a problem that is quickly solved.
                    each(&target)[i] = 0.25 * (cells - 1)
                    for low in range(cells):
                        each(a + low)[i] = 1

            solve_tilt(a, cells, target, 1e-10, 399, &tilt)
            square = -2.0 * splat(n) * (tilt.gamma * target + vlog(tilt.mass / flat.mass))

            for i in range(LANES):
                if each(&sign)[i] == 0:
                    continue
                gamma, variance = each(&tilt.gamma)[i], each(&tilt.variance)[i]
                if gamma * gamma * max(variance, each(&flat.variance)[i], 1.0) < 1e-4:
                    each(&tail)[i] = near_the_mean(
                        each(a) + i, cells, n, each(&target)[i], gamma, each(&sign)[i]
                    )
                else:
                    r = copysign(sqrt(max(each(&square)[i], 1e-300)), each(&sign)[i])
                    scale = -expm1(-gamma * each(&sign)[i]) * sqrt(n * max(variance, 1e-300))
                    each(&tail)[i] = lugannani_rice(r, 1 / scale - 1 / r, scale / r)
            add_to_column(tails, first, 0, tail)
            allow_interrupt(&work, 30 * cells)
            first += LANES
