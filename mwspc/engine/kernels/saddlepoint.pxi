# The Lugannani-Rice tail (2.9), with the factor 1 - exp(-gamma) that the paper misprints.
# It is applied to the lower tail, which is the upper tail of the mirrored distribution.

from libc.math cimport M_SQRT1_2, copysign, erfc, exp, fabs, sqrt


cdef inline double normal_tail(double x) noexcept nogil:
    return 0.5 * erfc(x * M_SQRT1_2)


cdef double lugannani_rice(
    double r, double height, double correction, double ratio
) noexcept nogil:
    """Formula (2.9), with height = exp(-r^2/2), correction = 1/lambda - 1/r, ratio = lambda/r."""
    cdef double tail = normal_tail(r) + height / sqrt(2 * M_PI) * correction
    if 0 <= tail <= 1:
        return tail
    # On very lumpy distributions (2.9) leaves [0, 1]. Barndorff-Nielsen's form of it cannot.
    return normal_tail(r + (log(ratio) / r if fabs(r) > 1e-6 else -correction))


cdef double near_the_mean(
    const double* a, Py_ssize_t cells, long n, double target, double gamma, double sign
) noexcept nogil:
    """Formula (2.9) by series, where 1/lambda - 1/r would cancel; -1 if the series is no good.

    `a` points into one lane.
    """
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
    if not (fabs(gamma) < 0.1 and fabs(gamma * bend) < 0.1):
        return -1
    root = sqrt(1 + gamma * bend)
    # gamma / (1 - exp(-gamma)) = 1 + gamma factor
    factor = 0.5 + gamma / 12 - gamma ** 3 / 720
    return lugannani_rice(
        gamma * spread * root,
        exp(-0.5 * (gamma * spread * root) ** 2),
        (factor + bend / (root * (1 + root))) / spread,
        1 / ((1 + gamma * factor) * root),
    )


cdef double lane_tail(
    const double* a, Py_ssize_t cells, long n, double target, double sign,
    double gamma, double variance, double square, double chernoff,
) noexcept nogil:
    """One lane's tail. Here square = r^2, chernoff = exp(-r^2 / 2), and sign is -1 if mirrored."""
    cdef double tail = -1, r, scale
    if 2 * M_PI * n * variance < 1:
        # The tilted sum all but equals the limit, as at an edge, and (2.9) would divide by zero.
        return chernoff if sign > 0 else 1
    if square < 4e-4 * n:
        tail = near_the_mean(a, cells, n, target, gamma, sign)
    if not tail >= 0:
        r = copysign(sqrt(max(square, 1e-300)), sign)
        scale = -expm1(-max(gamma, 1e-100) * sign) * sqrt(n * variance)
        tail = lugannani_rice(r, chernoff, 1 / scale - 1 / r, scale / r)
    # The true tail obeys Chernoff's bound, so holding to it can only help.
    return min(tail, chernoff) if sign > 0 else max(tail, 1 - chernoff)


cdef void reload_lane(
    double* a, const double[:, :] rows, Py_ssize_t row, Py_ssize_t start, Py_ssize_t step
) noexcept nogil:
    """Fill one lane from cell `start` of a row onwards or backwards, then with zeros."""
    cdef Py_ssize_t cell, source
    for cell in range(rows.shape[1]):
        source = start + step * cell
        a[cell * LANES] = rows[row, source] if 0 <= source < rows.shape[1] else 0


cdef void finish(Tilt* tilt, lanes target, long n, lanes* square) noexcept nogil:
    """Take the last step to the saddlepoint by Taylor's series, and work out r^2 there."""
    cdef lanes miss = tilt.excess * tilt.excess
    cdef lanes step = if_less(miss, 1e-8 * tilt.variance, halley(tilt), splat(0))
    square[0] = -2.0 * splat(n) * (tilt.gamma * target + vlog(tilt.mass) - 0.5 * step * tilt.excess)
    tilt.gamma += step
    tilt.variance -= step * tilt.third


cdef bint group_tails(
    lanes* a, const double[:, :] rows, Py_ssize_t first, long n, Py_ssize_t depth, lanes* tail
) noexcept nogil:
    """The tails of the rows from `first` on, which `a` holds. Returns whether it still does."""
    cdef Py_ssize_t cells = rows.shape[1], i
    cdef Py_ssize_t row[LANES]
    cdef Py_ssize_t low[LANES]
    cdef Py_ssize_t high[LANES]
    cdef lanes square, chernoff, target = splat(0), sign = splat(0)
    cdef Tilt tilt
    cdef bint mirrored, intact = True

    # Settle the edges of the support, where there is no saddlepoint. Start each other
    # lane at its first atom, so that tilting cannot make it underflow.
    for i in range(LANES):
        row[i] = min(first + i, rows.shape[0] - 1)
        low[i], high[i] = 0, cells - 1
        while rows[row[i], low[i]] == 0 and low[i] < high[i]:
            low[i] += 1
        while rows[row[i], high[i]] == 0 and low[i] < high[i]:
            high[i] -= 1
        each(&sign)[i] = n * low[i] < depth < n * high[i]
        each(&target)[i] = (depth - n * low[i]) / <double>n
        if each(&sign)[i] == 0:
            each(tail)[i] = depth >= n * high[i]
            if depth == n * low[i] < n * high[i]:
                each(tail)[i] = rows[row[i], low[i]] ** <double>n
            each(&target)[i] = cells  # beyond reach, so that the solver stops at once
        elif low[i] > 0:
            intact = False
            reload_lane(each(a) + i, rows, row[i], low[i], 1)
    solve_tilt(a, cells, target, 2e-5, 399, &tilt)

    # A limit past the mean needs a negative tilt, which is a positive one from the far end.
    mirrored = False
    for i in range(LANES):
        if each(&sign)[i] and each(&tilt.gamma)[i] == 0 and each(&tilt.excess)[i] < 0:
            mirrored = True
            each(&sign)[i] = -1
            each(&target)[i] = (n * high[i] - depth) / <double>n
            reload_lane(each(a) + i, rows, row[i], high[i], -1)
    if mirrored:
        solve_tilt(a, cells, target, 2e-5, 399, &tilt)
    finish(&tilt, target, n, &square)
    chernoff = vexp(-0.5 * vmax(square, splat(0)))

    for i in range(LANES):
        if each(&sign)[i]:
            each(tail)[i] = lane_tail(
                each(a) + i, cells, n, each(&target)[i], each(&sign)[i],
                each(&tilt.gamma)[i], each(&tilt.variance)[i], each(&square)[i],
                each(&chernoff)[i],
            )
    return intact and not mirrored


def saddlepoint(
    const double[:, :] rows, long n, Py_ssize_t depth, bint both, double[:, ::1] tails
):
    """Add P(S <= depth) to the one column of `tails`, and with `both`, the mirror image too."""
    cdef const double[:, :] backwards = rows[:, ::-1]
    cdef Py_ssize_t cells = rows.shape[1], first = 0, cell, work = 0
    cdef Scratch scratch = Scratch(cells)
    cdef lanes* a = scratch.data
    cdef lanes tail = splat(0), swap
    cdef bint intact
    with nogil:
        while first < rows.shape[0]:
            load_rows(rows, first, cells, a)
            intact = group_tails(a, rows, first, n, depth, &tail)
            add_to_column(tails, first, 0, tail)
            if both:
                if not intact:
                    load_rows(rows, first, cells, a)
                for cell in range(cells // 2):  # far cheaper than transposing again
                    swap = a[cell]
                    a[cell] = a[cells - 1 - cell]
                    a[cells - 1 - cell] = swap
                group_tails(a, backwards, first, n, depth, &tail)
                add_to_column(tails, first, 0, tail)
            allow_interrupt(&work, 60 * cells)
            first += LANES
