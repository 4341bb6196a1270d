# The whole distribution of a subgroup's total, exactly or on a coarser lattice.
# Every term is positive, so tiny chances keep their digits.

from libc.math cimport sqrt

# Smaller chances are dropped. Their products would be subnormal, which is a hundred times slower.
cdef double NEGLIGIBLE_CHANCE = 1e-150


cdef struct Lattice:
    lanes* chances  # of origin, origin + spacing, ...; with three zeros on either side
    Py_ssize_t size
    double origin
    double spacing


cdef Py_ssize_t lattice_room(Py_ssize_t m, long n, double spacing) noexcept nogil:
    """The most points that `total_of` puts in one buffer, with its margins."""
    if spacing == 0:
        return m * n + 12
    return <Py_ssize_t>((2 * sqrt(n) + 1) * (m / spacing + 12))


cdef void pool(const lanes* a, Py_ssize_t m, double spacing, Lattice* out) noexcept nogil:
    """One value's distribution. A spacing of 0 keeps the exact lattice.

    Otherwise a quadratic B-spline shares each chance among three points. That keeps the mean,
    and adds spacing^2 / 4 to the variance wherever the value lies, so extrapolation removes it.
    """
    cdef Py_ssize_t cell, nearest
    cdef double offset
    if spacing == 0:
        out.size, out.origin, out.spacing = m + 1, 0, 1
        for cell in range(m + 4):
            out.chances[cell] = a[cell] if cell <= m else splat(0)
        return
    out.size, out.origin, out.spacing = <Py_ssize_t>(m / spacing + 0.5) + 3, -spacing, spacing
    for cell in range(out.size + 3):
        out.chances[cell] = splat(0)
    for cell in range(m + 1):
        nearest = <Py_ssize_t>(cell / spacing + 0.5)
        offset = cell / spacing - nearest
        out.chances[nearest] += a[cell] * splat((0.5 - offset) * (0.5 - offset) / 2)
        out.chances[nearest + 1] += a[cell] * splat(0.75 - offset * offset)
        out.chances[nearest + 2] += a[cell] * splat((0.5 + offset) * (0.5 + offset) / 2)


cdef void coarsen(Lattice* x, lanes** spare) noexcept nogil:
    """Double the spacing, by the same B-spline."""
    cdef Py_ssize_t j, size = x.size // 2 + 2
    cdef lanes* old = x.chances
    cdef lanes* new = spare[0]
    for j in range(size):
        new[j] = (old[2 * j - 3] + old[2 * j] + 3 * (old[2 * j - 2] + old[2 * j - 1])) * splat(0.25)
    for j in range(size, size + 3):
        new[j] = splat(0)
    x.chances, spare[0] = new, old
    x.size, x.origin, x.spacing = size, x.origin - 1.5 * x.spacing, 2 * x.spacing


cdef void trim(Lattice* x) noexcept nogil:
    """Drop negligible chances, and the ends where no lane has any."""
    cdef Py_ssize_t j, first = 0, last = x.size - 1
    for j in range(x.size):
        x.chances[j] = if_less(x.chances[j], splat(NEGLIGIBLE_CHANCE), splat(0), x.chances[j])
    while last > 0 and largest(x.chances[last]) == 0:
        last -= 1
    while first < last and largest(x.chances[first]) == 0:
        first += 1
    x.size, x.origin = last - first + 1, x.origin + first * x.spacing
    if first:
        for j in range(x.size + 3):
            x.chances[j] = x.chances[first + j]


cdef int add_to(Lattice* x, const Lattice* other, lanes** spare, Py_ssize_t* work) except -1 nogil:
    """Make x the distribution of the sum of itself and an independent other."""
    cdef Py_ssize_t size = x.size + other.size - 1
    multiply(x.chances, x.size, other.chances, other.size, spare[0], size, work)
    x.chances, spare[0] = spare[0], x.chances
    x.size, x.origin = size, x.origin + other.origin
    trim(x)
    return 0


cdef int total_of(
    const lanes* a, Py_ssize_t m, long n, double spacing, lanes* buffers, Py_ssize_t room,
    Lattice* out, Py_ssize_t* work,
) except -1 nogil:
    """The sum of n values with chances a[0..m], by squaring. It takes three buffers of `room`.

    A coarse lattice doubles its spacing whenever the sum doubles its deviation.
    """
    cdef Lattice power
    cdef lanes* spare = buffers + 2 * room + 4
    cdef Py_ssize_t j, squarings = 0
    for j in range(4):
        buffers[j] = buffers[room + j] = buffers[2 * room + j] = splat(0)
    power.chances, out.chances = buffers + 4, buffers + room + 4
    pool(a, m, spacing, &power)
    trim(&power)
    out.size = 0
    while True:
        if n % 2 and out.size:
            add_to(out, &power, &spare, work)
        elif n % 2:
            out.size, out.origin, out.spacing = power.size, power.origin, power.spacing
            for j in range(power.size + 3):
                out.chances[j] = power.chances[j]
        n //= 2
        if n == 0:
            return 0
        add_to(&power, &power, &spare, work)
        squarings += 1
        if spacing and squarings % 2 == 0:
            coarsen(&power, &spare)
            if out.size:
                coarsen(out, &spare)
