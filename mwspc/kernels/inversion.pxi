# Exact tails of (2.8) by Cauchy's integral, each with a bound on its own error.
#
# With H the generating function (2.7) and z = exp(-gamma + i theta),
#     P(S <= s) = mean over theta of H(z)^n z^-s / (1 - z).
# The mean is taken over `points` equally spaced angles; contour.py lays them out.

from libc.math cimport M_PI, expm1, log


cdef struct Nodes:
    Py_ssize_t count
    Py_ssize_t columns
    const double* halves    # exp(i theta / 2) for each node, before the pass's own turn
    const double* waves     # exp(-i theta s) for each column and node, likewise


cdef void integrand(
    Complex* x, Nodes* nodes, const double* turn, long n, lanes radius, lanes gap
) noexcept nogil:
    """Turn H(z) into H(z)^n / (1 - z), where z has this radius and gap = 1 - radius."""
    cdef Py_ssize_t j, k
    cdef long bit, top = 1
    cdef Complex power[4]
    cdef Complex half, weight
    cdef lanes chord, scale
    while 2 * top <= n:
        top *= 2
    for j in range(0, nodes.count, 4):
        for k in range(4):
            power[k] = x[j + k]
        bit = top // 2
        while bit:
            for k in range(4):
                power[k] = times(power[k], power[k])
            if n & bit:
                for k in range(4):
                    power[k] = times(power[k], x[j + k])
            bit //= 2
        for k in range(4):
            # Half angles keep 1 - z accurate when z is close to 1.
            half = times(broadcast(turn), broadcast(nodes.halves + 2 * (j + k)))
            chord = 2.0 * radius * half.im
            weight.re = gap + chord * half.im
            weight.im = chord * half.re
            scale = splat(1) / (weight.re * weight.re + weight.im * weight.im)
            weight.re *= scale
            weight.im *= scale
            x[j + k] = times(power[k], weight)


cdef void add_waves(
    const Complex* x, Nodes* nodes, const double* shifts, lanes* sums
) noexcept nogil:
    """Add the real part of the sum of x exp(-i theta s) to each column's total."""
    cdef Py_ssize_t column, j, k
    cdef const double* wave
    cdef lanes part[8]
    for column in range(nodes.columns):
        wave = nodes.waves + 2 * column * nodes.count
        for k in range(8):
            part[k] = splat(0)
        for j in range(0, nodes.count, 2):
            for k in range(2):
                part[4 * k] += x[j + k].re * wave[2 * (j + k)]
                part[4 * k + 1] += x[j + k].im * wave[2 * (j + k) + 1]
                part[4 * k + 2] += x[j + k].re * wave[2 * (j + k) + 1]
                part[4 * k + 3] += x[j + k].im * wave[2 * (j + k)]
        sums[column] += (part[0] + part[4] - part[1] - part[5]) * shifts[2 * column]
        sums[column] -= (part[2] + part[6] + part[3] + part[7]) * shifts[2 * column + 1]


cdef lanes peak(const Complex* x, const unsigned char* dropped, Py_ssize_t size) noexcept nogil:
    """The largest modulus among the entries marked as dropped."""
    cdef lanes best = splat(1e-300)
    cdef Py_ssize_t j
    for j in range(size):
        if dropped[j]:
            best = vmax(best, x[j].re * x[j].re + x[j].im * x[j].im)
    return vexp(0.5 * vlog(best))


def invert(const double[:, :] rows, contour, double[:, ::1] tails, double[:, ::1] errors):
    """Add P(S <= s) to `tails` and a bound on its error to `errors`, for each row and depth s."""
    cdef long n = contour.n
    cdef Py_ssize_t cells = contour.cells
    cdef double points = contour.points, tolerance = contour.tolerance
    cdef const double[::1] depths = contour.depths, roots = contour.roots
    cdef const double[::1] halves = contour.halves, survey = contour.survey
    cdef const double[:, ::1] phases = contour.phases, waves = contour.waves
    cdef const double[:, ::1] turns = contour.turns, shifts = contour.shifts
    cdef const unsigned char[::1] dropped = contour.dropped
    cdef Py_ssize_t size = roots.shape[0] // 2
    cdef Nodes nodes = Nodes(halves.shape[0] // 2, depths.shape[0], &halves[0], &waves[0, 0])

    cdef Scratch scratch = Scratch(cells + 2 * max(size, nodes.count) + nodes.columns)
    cdef lanes* a = scratch.data
    cdef lanes* sums = a + cells
    cdef Complex* x = <Complex*>(sums + nodes.columns)
    cdef double deepest = max(depths), middle = max(0.5 * (min(depths) + deepest), 0.25)
    cdef lanes target = splat(middle / n), radius, gap, log_mass, error, scale, wrap, lean
    cdef Tilt tilt, steep
    cdef Py_ssize_t first = 0, column, i, work = 0

    with nogil:
        while first < rows.shape[0]:
            load_rows(rows, first, cells, a)

            # Near the saddlepoint nothing cancels. Tilt further if the far tail would wrap round.
            solve_tilt(a, cells, target, 1.0 / (n + 1.0) ** 0.5, 31, &tilt)
            wrap = splat(n) * vlog(tilt.mass) + tilt.gamma * middle
            tilt.gamma = vmax(tilt.gamma, (6.0 - log(tolerance) - wrap) * (1 / points))
            measure(a, cells, target, &tilt)
            log_mass = splat(n) * vlog(tilt.mass)
            radius = vexp(-tilt.gamma)
            for i in range(LANES):
                each(&gap)[i] = -expm1(-each(&tilt.gamma)[i])
            wrap = 2.0 * vexp(-tilt.gamma * points)
            apply_tilt(a, cells, &tilt)

            # Each power is off by at most `error`, first through rounding, then if it is dropped.
            error = splat(n * 64 * 1.2e-16)
            for column in range(nodes.columns):
                sums[column] = splat(0)
            if dropped.shape[0]:
                # A coarse transform bounds |H| on a grid, and its curvature bounds it in between.
                rotate(a, cells, &survey[0], x, size)
                fft(x, size, &roots[0], 1)
                scale = peak(x, &dropped[0], size) + tilt.variance * ((M_PI / size) ** 2 / 8)
                error += vexp(splat(n) * vlog(scale))
                for i in range(0, nodes.count, 4):
                    evaluate(a, cells, &phases[i, 0], phases.shape[1], x + i)
                    allow_interrupt(&work, 16 * cells)
            for i in range(turns.shape[0]):
                if not dropped.shape[0]:
                    rotate(a, cells, &phases[i, 0], x, size)
                    fft(x, size, &roots[0], 1)
                integrand(x, &nodes, &turns[i, 0], n, radius, gap)
                add_waves(x, &nodes, &shifts[i, 0], sums)
                allow_interrupt(&work, 100 * size)
            # This factor is at least the mean of 1 / |1 - z| over the circle.
            error *= 2.0 - vlog(gap) * (1 / M_PI)

            if points <= deepest:
                # The near tail wraps round too; Chernoff's bound at a steeper tilt covers it.
                steep.gamma = vmax((points / n + tilt.excess) / tilt.variance, splat(1 / points))
                measure(a, cells, target, &steep)
                lean = splat(n) * vlog(vmax(steep.mass, splat(1e-300)))
                error += 2.0 * vexp(lean + steep.gamma * (deepest - points))

            for column in range(nodes.columns):
                scale = vexp(log_mass + tilt.gamma * depths[column])
                add_to_column(tails, first, column, scale * sums[column] * (2 / points))
                # A mass near underflow has lost digits, so nothing is claimed for it.
                add_to_column(
                    errors, first, column,
                    if_less(splat(1e-280), tilt.mass, scale * error + wrap, splat(1)),
                )
            first += LANES
