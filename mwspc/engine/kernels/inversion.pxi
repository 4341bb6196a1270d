# Exact tails of (2.8) by Cauchy's integral, each with a bound on its own error.
#
# With H the generating function (2.7) and z = exp(-gamma + i theta),
#     P(S <= s) = mean over theta of H(z)^n z^-s / (1 - z).
# The mean is taken over `points` equally spaced angles; exact.py lays them out.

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


cdef class Inversion(Tails):
    cdef const double[::1] depths, roots, halves, survey
    cdef const double[:, ::1] phases, waves, turns, shifts
    cdef const unsigned char[::1] dropped
    cdef double points, tolerance, deepest, middle
    cdef Nodes nodes
    cdef long n

    def __cinit__(self, contour):
        self.n, self.cells = contour.n, contour.cells
        self.points, self.tolerance = contour.points, contour.tolerance
        self.depths, self.roots, self.halves = contour.depths, contour.roots, contour.halves
        self.phases, self.waves, self.turns = contour.phases, contour.waves, contour.turns
        self.shifts, self.survey, self.dropped = contour.shifts, contour.survey, contour.dropped
        self.deepest = max(self.depths)
        self.middle = max(0.5 * (min(self.depths) + self.deepest), 0.25)
        self.nodes = Nodes(
            self.halves.shape[0] // 2, self.depths.shape[0], &self.halves[0], &self.waves[0, 0]
        )
        self.scratch = Scratch(self.cells + max(self.roots.shape[0], self.halves.shape[0]))
        self.chances = self.scratch.data

    cdef int compute(self, lanes* tails, lanes* errors, Py_ssize_t* work) except -1 nogil:
        cdef long n = self.n
        cdef Py_ssize_t cells = self.cells, size = self.roots.shape[0] // 2, column, i
        cdef double points = self.points, tolerance = self.tolerance
        cdef double deepest = self.deepest, middle = self.middle
        cdef lanes* a = self.chances
        cdef Complex* x = <Complex*>(a + cells)
        cdef lanes target = splat(middle / n), radius, gap, log_mass, error, scale, wrap, lean
        cdef Tilt tilt, steep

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
        for column in range(self.nodes.columns):
            tails[column] = splat(0)
        if self.dropped.shape[0]:
            # A coarse transform bounds |H| on a grid, and its curvature bounds it in between.
            rotate(a, cells, &self.survey[0], x, size)
            fft(x, size, &self.roots[0], 1)
            scale = peak(x, &self.dropped[0], size) + tilt.variance * ((M_PI / size) ** 2 / 8)
            error += vexp(splat(n) * vlog(scale))
            for i in range(0, self.nodes.count, 4):
                evaluate(a, cells, &self.phases[i, 0], self.phases.shape[1], x + i)
                allow_interrupt(work, 16 * cells)
        for i in range(self.turns.shape[0]):
            if not self.dropped.shape[0]:
                rotate(a, cells, &self.phases[i, 0], x, size)
                fft(x, size, &self.roots[0], 1)
            integrand(x, &self.nodes, &self.turns[i, 0], n, radius, gap)
            add_waves(x, &self.nodes, &self.shifts[i, 0], tails)
            allow_interrupt(work, 100 * size)
        # This factor is at least the mean of 1 / |1 - z| over the circle.
        error *= 2.0 - vlog(gap) * (1 / M_PI)

        if points <= deepest:
            # The near tail wraps round too; Chernoff's bound at a steeper tilt covers it.
            steep.gamma = vmax((points / n + tilt.excess) / tilt.variance, splat(1 / points))
            measure(a, cells, target, &steep)
            lean = splat(n) * vlog(vmax(steep.mass, splat(1e-300)))
            error += 2.0 * vexp(lean + steep.gamma * (deepest - points))

        for column in range(self.nodes.columns):
            scale = vexp(log_mass + tilt.gamma * self.depths[column])
            tails[column] = scale * tails[column] * (2 / points)
            # A mass near underflow has lost digits, so nothing is claimed for it.
            errors[column] = if_less(splat(1e-280), tilt.mass, scale * error + wrap, splat(1))
        return 0


def invert(const double[:, :] rows, contour, double[:, ::1] tails, double[:, ::1] errors):
    """Add P(S <= s) to `tails` and a bound on its error to `errors`, for each row and depth s."""
    add_tails(Inversion(contour), rows, tails, errors)
