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


cdef class Product(Tails):
    cdef const Py_ssize_t[::1] depths
    cdef Py_ssize_t most, room
    cdef long n

    def __cinit__(self, Py_ssize_t cells, long n, depths):
        self.n, self.depths, self.most = n, depths, max(depths) + 1
        self.cells, self.room = min(cells, self.most), self.most + 8
        self.scratch = Scratch(3 * self.room)
        self.chances = self.scratch.data + 4
        cdef Py_ssize_t j
        for j in range(3 * self.room):
            self.scratch.data[j] = splat(0)

    cdef int compute(self, lanes* tails, lanes* errors, Py_ssize_t* work) except -1 nogil:
        cdef lanes* a = self.chances
        cdef lanes* half = a + self.room
        cdef lanes* other = half + self.room
        cdef lanes tail
        cdef Py_ssize_t cells = self.cells, most = self.most, size, other_size, column, depth, j
        cdef long n = self.n, bit = 1
        while 4 * bit <= n:
            bit *= 2

        # half = H^(n // 2), by squaring; other = H^(n - n // 2).
        size = cells if n > 1 else 1
        for j in range(size + 3):
            half[j] = a[j] if n > 1 else splat(j == 0)
        while bit > 1:
            bit //= 2
            size = multiply(half, size, half, size, other, most, work)
            if (n // 2) & bit:
                size = multiply(other, size, a, cells, half, most, work)
            else:
                half, other = other, half
        if n % 2:
            other_size = multiply(half, size, a, cells, other, most, work)
        else:
            other_size = size
            for j in range(size):
                other[j] = half[j]

        # The last product is needed only under a sum, which a running total gives.
        for j in range(1, most):
            other[j] = other[j - 1] + (other[j] if j < other_size else splat(0))
        for column in range(self.depths.shape[0]):
            tail, depth = splat(0), self.depths[column]
            for j in range(min(size, depth + 1)):
                tail += half[j] * other[depth - j]
            tails[column], errors[column] = tail, splat(0)
        return allow_interrupt(work, 10 * most)


def expand(const double[:, :] rows, long n, depths, double[:, ::1] tails):
    """Add P(S <= s) to `tails`, for each row and each depth s >= 0."""
    add_tails(Product(rows.shape[1], n, depths), rows, tails, np.zeros_like(tails))
