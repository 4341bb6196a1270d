# The control variates of runlength/controls.py: their values on draws, and their exact means.

cdef enum:
    AXES = 5  # as in controls.py


cdef inline Complex wave(lanes angle, Py_ssize_t power) noexcept nogil:
    """(1 + i angle)^-power."""
    cdef Complex base, found
    cdef Py_ssize_t bit = 1
    base.re = splat(1) / (angle * angle + 1.0)
    base.im = -angle * base.re
    while 2 * bit <= power:
        bit *= 2
    found = base
    while bit > 1:
        bit //= 2
        found = times(found, found)
        if power & bit:
            found = times(found, base)
    return found


cdef class ControlRows:
    """Writes the rows of a controls.Controls."""

    cdef const Py_ssize_t[::1] axes
    cdef const double[::1] frequencies, means
    cdef const Py_ssize_t[:, ::1] terms
    cdef Py_ssize_t cells
    cdef Scratch scratch
    cdef lanes* factors  # z_0 to z_4, and then each wave's real and imaginary part

    def __cinit__(self, controls):
        self.axes, self.frequencies = controls.wave_axes, controls.wave_frequencies
        self.terms, self.means = controls.terms, controls.means
        self.cells = controls.basis.shape[1]
        self.scratch = Scratch(AXES + 2 * self.axes.shape[0])
        self.factors = self.scratch.data

    cdef void write(
        self, Py_ssize_t count, lanes weight, lanes* out, Py_ssize_t stride
    ) noexcept nogil:
        """The first so many controls, once z_1 to z_4 are in place."""
        cdef lanes* factors = self.factors
        cdef Complex* waves = <Complex*>(factors + AXES)
        cdef Py_ssize_t i, known = 0
        cdef const Py_ssize_t* term
        cdef lanes angle
        factors[0] = splat(1)
        for i in range(count):
            term = &self.terms[i, 0]
            while AXES + 2 * known <= term[2]:
                angle = splat(self.frequencies[known]) * factors[self.axes[known]]
                waves[known] = wave(angle, (self.cells + 2) if self.frequencies[known] else 1)
                known += 1
            out[i * stride] = weight * (
                factors[term[0]] * factors[term[1]] * factors[term[2]] - splat(self.means[i])
            )


cdef Complex over_lanes(Complex x) noexcept nogil:
    """The sum of the lanes, in every lane."""
    x.re, x.im = splat(total(x.re)), splat(total(x.im))
    return x


cdef Complex product_of(const Complex* x, Py_ssize_t vectors) noexcept nogil:
    """The product of all the entries, in every lane."""
    cdef Complex found, by_lane = x[0], one
    cdef Py_ssize_t i
    for i in range(1, vectors):
        by_lane = times(by_lane, x[i])
    found.re, found.im = splat(1), splat(0)
    for i in range(LANES):
        one.re, one.im = splat(each(&by_lane.re)[i]), splat(each(&by_lane.im)[i])
        found = times(found, one)
    return found


cdef Complex moment(
    const lanes* first, const lanes* second, const Complex* inverses, Py_ssize_t vectors
) noexcept nogil:
    """sum(q_i / r) sum(q_j / r) + sum(q_i q_j / r^2), in every lane."""
    cdef Complex left, right, both, square
    cdef Py_ssize_t k
    left.re = left.im = right.re = right.im = both.re = both.im = splat(0)
    for k in range(vectors):
        square = times(inverses[k], inverses[k])
        left.re += first[k] * inverses[k].re
        left.im += first[k] * inverses[k].im
        right.re += second[k] * inverses[k].re
        right.im += second[k] * inverses[k].im
        both.re += first[k] * second[k] * square.re
        both.im += first[k] * second[k] * square.im
    left, both = times(over_lanes(left), over_lanes(right)), over_lanes(both)
    left.re += both.re
    left.im += both.im
    return left


def control_means(
    const double[:, ::1] basis, const Py_ssize_t[::1] axes, const double[::1] frequencies,
    const Py_ssize_t[:, ::1] terms, double[::1] means,
):
    """Fill in the mean of each term. Here the lanes run along the spacings."""
    cdef Py_ssize_t cells = basis.shape[1], vectors = (cells + LANES - 1) // LANES, i, k, number
    cdef Scratch scratch = Scratch((AXES + 2) * vectors)
    cdef lanes* q = scratch.data
    cdef Complex* inverses = <Complex*>(q + AXES * vectors)  # 1 / r
    cdef Complex factor, mean
    with nogil:
        for i in range(AXES):
            q[(i + 1) * vectors - 1] = splat(0)  # spare lanes have q = 0 and r = 1, and no effect
            memcpy(q + i * vectors, &basis[i, 0], cells * sizeof(double))
        for number in range(axes.shape[0]):
            for k in range(vectors):
                inverses[k] = wave(splat(frequencies[number]) * q[axes[number] * vectors + k], 1)
            factor = product_of(inverses, vectors)
            for i in range(terms.shape[0]):
                if (terms[i, 2] - AXES) // 2 == number:
                    mean = times(
                        factor,
                        moment(
                            q + terms[i, 0] * vectors, q + terms[i, 1] * vectors, inverses, vectors
                        ),
                    )
                    means[i] = each(&mean.im if (terms[i, 2] - AXES) % 2 else &mean.re)[0]
                    means[i] /= cells * (cells + 1.0)
