# Values of a polynomial on the unit circle, one polynomial in each lane.

cdef struct Complex:
    lanes re
    lanes im


cdef inline Complex times(Complex a, Complex b) noexcept nogil:
    cdef Complex product
    product.re = a.re * b.re - a.im * b.im
    product.im = a.re * b.im + a.im * b.re
    return product


cdef inline Complex broadcast(const double* pair) noexcept nogil:
    cdef Complex value
    value.re = splat(pair[0])
    value.im = splat(pair[1])
    return value


cdef inline void butterfly(Complex* a, Complex* b) noexcept nogil:
    """(a, b) becomes (a + b, a - b)."""
    cdef Complex old = a[0]
    a.re = old.re + b.re
    a.im = old.im + b.im
    b.re = old.re - b.re
    b.im = old.im - b.im


cdef inline void four_point(Complex* x) noexcept nogil:
    cdef lanes re
    butterfly(x, x + 2)
    butterfly(x + 1, x + 3)
    re = x[3].re
    x[3].re = -x[3].im
    x[3].im = re
    butterfly(x, x + 1)
    butterfly(x + 2, x + 3)


cdef void fft(Complex* x, Py_ssize_t size, const double* roots, Py_ssize_t step) noexcept nogil:
    """Transform in place, by radix 4, leaving the result in bit-reversed order.

    Entry j * step of `roots` is exp(2 pi i j / size). Depth-first recursion keeps to the cache.
    """
    cdef Py_ssize_t j, k, quarter = size // 4
    cdef Complex y[4]
    for j in range(quarter):
        for k in range(4):
            y[k] = x[j + k * quarter]
        four_point(y)
        x[j] = y[0]
        x[j + quarter] = times(y[1], broadcast(roots + 4 * j * step))
        x[j + 2 * quarter] = times(y[2], broadcast(roots + 2 * j * step))
        x[j + 3 * quarter] = times(y[3], broadcast(roots + 6 * j * step))
    for k in range(4):
        if quarter == 2:
            butterfly(x + 2 * k, x + 2 * k + 1)
        elif quarter == 4:
            four_point(x + 4 * k)
        else:
            fft(x + k * quarter, quarter, roots, 4 * step)


cdef void rotate(
    const lanes* a, Py_ssize_t cells, const double* phases, Complex* x, Py_ssize_t size
) noexcept nogil:
    """Set x[l mod size] to the sum of a[l] exp(i theta l).

    `phases` holds exp(i theta l) for l below RUN, then for the multiples of RUN.
    """
    cdef Py_ssize_t run, j
    cdef Complex start, phase
    cdef Complex* into
    for j in range(size):
        x[j].re = splat(0)
        x[j].im = splat(0)
    for run in range(runs(cells)):
        start = broadcast(phases + 2 * (RUN + run))
        for j in range(min(<Py_ssize_t>RUN, cells - run * RUN)):
            phase = times(start, broadcast(phases + 2 * j))
            into = x + ((run * RUN + j) & (size - 1))
            into.re += a[run * RUN + j] * phase.re
            into.im += a[run * RUN + j] * phase.im


cdef void evaluate(
    const lanes* a, Py_ssize_t cells, const double* phases, Py_ssize_t stride, Complex* x
) noexcept nogil:
    """Set x[0:4] to the sums of a[l] exp(i theta l) at four angles, to keep the adders busy."""
    cdef Py_ssize_t run, j, k
    cdef Complex part[4]
    for k in range(4):
        x[k].re = splat(0)
        x[k].im = splat(0)
    for run in range(runs(cells)):
        for k in range(4):
            part[k].re = splat(0)
            part[k].im = splat(0)
        for j in range(min(<Py_ssize_t>RUN, cells - run * RUN)):
            for k in range(4):
                part[k].re += a[run * RUN + j] * phases[k * stride + 2 * j]
                part[k].im += a[run * RUN + j] * phases[k * stride + 2 * j + 1]
        for k in range(4):
            part[k] = times(part[k], broadcast(phases + k * stride + 2 * (RUN + run)))
            x[k].re += part[k].re
            x[k].im += part[k].im
