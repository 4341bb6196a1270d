# Exponential tilting: the distribution proportional to a[l] exp(-gamma l), for gamma >= 0.

cdef enum:
    # Powers come from repeated multiplication, restarted this often so that errors stay small.
    RUN = 64

cdef struct Tilt:
    lanes gamma
    lanes mass      # the sum of a[l] exp(-gamma l)
    lanes excess    # the tilted mean, less the target
    lanes variance
    lanes third     # the third cumulant


cdef inline Py_ssize_t runs(Py_ssize_t cells) noexcept nogil:
    return (cells + RUN - 1) // RUN


cdef void measure(const lanes* a, Py_ssize_t cells, lanes target, Tilt* tilt) noexcept nogil:
    """Fill in the moments at tilt.gamma. They are taken about the target, to avoid cancelling."""
    cdef lanes ratio = vexp(-tilt.gamma), gap = -target, power, term
    cdef lanes mass = splat(0), first = splat(0), second = splat(0), third = splat(0)
    cdef Py_ssize_t run, cell
    for run in range(runs(cells)):
        power = vexp(-tilt.gamma * splat(run * RUN))
        for cell in range(run * RUN, min((run + 1) * RUN, cells)):
            term = a[cell] * power
            mass += term
            term *= gap
            first += term
            term *= gap
            second += term
            third += term * gap
            power *= ratio
            gap += 1.0
    tilt.mass = mass
    mass = splat(1) / mass
    tilt.excess = first * mass
    tilt.variance = second * mass - tilt.excess * tilt.excess
    tilt.third = third * mass - tilt.excess * (3.0 * tilt.variance + tilt.excess * tilt.excess)


cdef inline lanes halley(Tilt* tilt) noexcept nogil:
    """The change in gamma that takes the excess to zero, with an error of third order."""
    cdef lanes bend = 0.5 * tilt.excess * tilt.third / tilt.variance
    return tilt.excess / vmax(tilt.variance - bend, 0.25 * tilt.variance)


cdef inline lanes flat_tilt(lanes x) noexcept nogil:
    """The tilt that moves a flat distribution on [0, 1] a share x of the way to its end.

    This is twice Cohen's Pade form of the inverse Langevin function.
    """
    return 2.0 * x * (3.0 - x * x) / (1.0 - x * x)


def even_tilt(double extremity):
    """The same for one number: the saddlepoint of an evenly spaced reference, times m + 1."""
    cdef lanes tilt = flat_tilt(splat(extremity))
    return each(&tilt)[0]


cdef void solve_tilt(
    const lanes* a, Py_ssize_t cells, lanes target, double tolerance, int steps, Tilt* tilt
) noexcept nogil:
    """Move the tilted mean to within `tolerance` standard deviations of a positive target.

    The steps are kept inside a bracket. A lane stops when it arrives, or at gamma = 0 if it
    cannot.
    """
    cdef lanes zero = splat(0), low = splat(-1e-300), high = splat(1e3), unit = splat(1.0 / cells)
    cdef lanes step, safe, going
    # Start where a flat distribution would end.
    tilt.gamma = unit * flat_tilt(vmax(zero, 1.0 - (2.0 * target + 1.0) * unit))
    measure(a, cells, target, tilt)
    while steps > 0:
        steps -= 1
        # A mass that underflowed gives NaN, which counts as too much tilt.
        low = if_less(zero, tilt.excess, tilt.gamma, low)
        high = if_less(zero, tilt.excess, high, tilt.gamma)
        going = if_less(
            tilt.excess * tilt.excess, tolerance * tolerance * tilt.variance, zero, high
        )
        if largest(going) == 0:
            return
        step = vmax(tilt.gamma + halley(tilt), zero)
        # Until some tilt has proved too small, the fallback is no tilt at all.
        safe = if_less(low, zero, zero, vmin(0.5 * (low + high), 4.0 * low + 8.0 * unit))
        step = if_less(low, step, step, safe)
        step = if_less(step, vmin(high, 4.0 * low + 64.0 * unit + 2.0 * tilt.gamma), step, safe)
        if steps % 8 == 0:  # the steps can creep along one end of the bracket
            step = safe
        tilt.gamma = if_less(zero, going, step, tilt.gamma)
        measure(a, cells, target, tilt)


cdef void apply_tilt(lanes* a, Py_ssize_t cells, Tilt* tilt) noexcept nogil:
    """Replace a by its tilted distribution."""
    cdef lanes ratio = vexp(-tilt.gamma), power
    cdef Py_ssize_t run, cell
    for run in range(runs(cells)):
        power = vexp(-tilt.gamma * splat(run * RUN)) / tilt.mass
        for cell in range(run * RUN, min((run + 1) * RUN, cells)):
            a[cell] *= power
            power *= ratio
