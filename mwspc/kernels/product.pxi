# Exact tails of (2.8) by multiplying polynomials, cut off above the deepest limit.
# Every term is positive, so the result is accurate however small it is.

cdef Py_ssize_t multiply(
    const lanes* a, Py_ssize_t a_size, const lanes* b, Py_ssize_t b_size,
    lanes* out, Py_ssize_t most, Py_ssize_t* work,
) except -1 nogil:
    """Write up to `most` coefficients of a * b and return their number.

    Four are made at once, so `b` needs three zeros on either side. `out` gets them too.
    """
    cdef Py_ssize_t size = min(a_size + b_size - 1, most), j, i, k
    cdef lanes part[4]
    for j in range(0, size, 4):
        for k in range(4):
            part[k] = splat(0)
        for i in range(max(0, j - b_size + 1), min(a_size, j + 4)):
            for k in range(4):
                part[k] += a[i] * b[j + k - i]
        for k in range(4):
            out[j + k] = part[k]
        allow_interrupt(work, 4 * a_size)
    for k in range(3):
        out[size + k] = splat(0)
    return size


def expand(const double[:, :] rows, long n, const Py_ssize_t[::1] depths, double[:, ::1] tails):
    """Add P(S <= s) to `tails`, for each row and each depth s >= 0."""
    cdef Py_ssize_t most = max(depths) + 1, cells = min(rows.shape[1], most), room = most + 8
    cdef Scratch scratch = Scratch(3 * room)
    cdef lanes* a = scratch.data + 4
    cdef lanes* half = a + room
    cdef lanes* other = half + room
    cdef lanes tail
    cdef Py_ssize_t first = 0, size, other_size, column, j, work = 0
    cdef long bit, top = 1
    while 4 * top <= n:
        top *= 2

    with nogil:
        for j in range(3 * room):
            scratch.data[j] = splat(0)
        while first < rows.shape[0]:
            load_rows(rows, first, cells, a)

            # half = H^(n // 2), by squaring; other = H^(n - n // 2).
            size = cells if n > 1 else 1
            for j in range(size + 3):
                half[j] = a[j] if n > 1 else splat(j == 0)
            bit = top // 2
            while bit:
                size = multiply(half, size, half, size, other, most, &work)
                if (n // 2) & bit:
                    size = multiply(other, size, a, cells, half, most, &work)
                else:
                    half, other = other, half
                bit //= 2
            if n % 2:
                other_size = multiply(half, size, a, cells, other, most, &work)
            else:
                other_size = size
                for j in range(size):
                    other[j] = half[j]

            # The last product is needed only under a sum, which a running total gives.
            for j in range(1, most):
                other[j] = other[j - 1] + (other[j] if j < other_size else splat(0))
            for column in range(depths.shape[0]):
                tail = splat(0)
                for j in range(min(size, depths[column] + 1)):
                    tail += half[j] * other[depths[column] - j]
                add_to_column(tails, first, column, tail)
            allow_interrupt(&work, 10 * most)
            first += LANES
