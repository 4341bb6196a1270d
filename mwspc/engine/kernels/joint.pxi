# The joint distribution of a subgroup's two totals, M and K, on a coarse lattice.
# Each reference gets a lattice of its own, so here the vectors run along the lattice.

from libc.math cimport INFINITY, ceil
from libc.string cimport memset


cdef struct Ruler:
    Py_ssize_t size
    double origin
    double spacing


cdef struct Range:
    double low
    double high


cdef struct Joint:
    double* chances  # a row for each point of K, and a column for each of M
    Ruler pairs  # M
    Ruler points  # K


cdef inline void set_to_zero(double* values, Py_ssize_t count) noexcept nogil:
    memset(values, 0, count * sizeof(double))


cdef inline void add_times(
    double* target, double factor, const double* source, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        target[i] += factor * source[i]


cdef inline double spacing_for(Range held, Py_ssize_t size) noexcept nogil:
    """The totals are whole numbers, so nothing is gained below 1."""
    return max((held.high - held.low) / (size - 1), 1.0)


cdef inline Ruler ruler_over(Range held, double spacing) noexcept nogil:
    cdef Py_ssize_t steps = <Py_ssize_t>ceil((held.high - held.low) / spacing - 1e-6)
    return Ruler(max(steps, 1) + 1, held.low, spacing)


cdef inline Py_ssize_t point_below(Ruler ruler, double value, double* share) noexcept nogil:
    """`share` is how far the value lies towards the next point. One off the ruler is at its end."""
    cdef double place = min(max((value - ruler.origin) / ruler.spacing, 0.0), ruler.size - 1.0)
    cdef Py_ssize_t point = min(<Py_ssize_t>place, ruler.size - 2)
    share[0] = place - point
    return point


cdef Range likely_range(const double* chances, Ruler ruler, double negligible) noexcept nogil:
    """Without a negligible chance at either end."""
    cdef Py_ssize_t first = 0, last = ruler.size - 1
    cdef double below = chances[first], above = chances[last]
    while below < negligible and first < last:
        first += 1
        below += chances[first]
    while above < negligible and first < last:
        last -= 1
        above += chances[last]
    return Range(ruler.origin + first * ruler.spacing, ruler.origin + last * ruler.spacing)


cdef void margins_of(const Joint* joint, double* pairs, double* points) noexcept nogil:
    """The chances of M alone, and of K alone."""
    cdef Py_ssize_t row, column, width = joint.pairs.size
    set_to_zero(pairs, width)
    set_to_zero(points, joint.points.size)
    for row in range(joint.points.size):
        add_times(pairs, 1, joint.chances + row * width, width)
    for column in range(width):
        for row in range(joint.points.size):
            points[row] += joint.chances[row * width + column]


cdef inline Ruler ruler_of_sum(Ruler one, Ruler other) noexcept nogil:
    return Ruler(one.size + other.size - 1, one.origin + other.origin, one.spacing)


cdef void add_independent(const Joint* one, const Joint* other, Joint* out) noexcept nogil:
    """The distribution of the sum. Both have the same spacings, and zeros in `one` cost nothing."""
    cdef Py_ssize_t row, column, second, width = other.pairs.size
    cdef bint square = one == other  # then each pair of rows is taken once, and counts twice
    cdef double chance
    out.pairs = ruler_of_sum(one.pairs, other.pairs)
    out.points = ruler_of_sum(one.points, other.points)
    set_to_zero(out.chances, out.pairs.size * out.points.size)
    for row in range(one.points.size):
        for column in range(one.pairs.size):
            chance = one.chances[row * one.pairs.size + column]
            if chance < NEGLIGIBLE_CHANCE:
                continue
            for second in range(row if square else 0, other.points.size):
                add_times(
                    out.chances + (row + second) * out.pairs.size + column,
                    2 * chance if square and second > row else chance,
                    other.chances + second * width, width,
                )


cdef class JointTotals:
    """Finds `total` by squaring. After each square, the lattice is thinned to `size` points a side.

    A chance that falls between points is shared among them, which keeps both means. The variance
    that this adds falls like 1 / size^2, so extrapolation removes it.
    """

    cdef const Py_ssize_t[::1] scores
    cdef long n
    cdef Py_ssize_t size, last_size
    cdef double[:, ::1] room
    cdef Joint total, value, square, wider
    cdef double* of_pairs
    cdef double* of_points
    # Of the reference at hand.
    cdef const double* row
    cdef double negligible

    def __cinit__(self, scores, long n, Py_ssize_t size, Py_ssize_t last_size):
        self.scores, self.n, self.size, self.last_size = scores, n, size, last_size
        self.room = np.empty((6, max(3 * size, last_size) ** 2))
        self.total.chances, self.value.chances = &self.room[0, 0], &self.room[1, 0]
        self.square.chances, self.wider.chances = &self.room[2, 0], &self.room[3, 0]
        self.of_pairs, self.of_points = &self.room[4, 0], &self.room[5, 0]

    cdef void find(self, const double* row, double negligible) noexcept nogil:
        """For these chances of the placements. It leaves the margins in of_pairs and of_points."""
        cdef Range pairs = likely_range(row, Ruler(self.scores.shape[0], 0, 1), negligible)
        cdef Range points = Range(INFINITY, 0)
        cdef Py_ssize_t cell, size = self.size if self.n > 1 else self.last_size
        cdef long bit = 1
        cdef Joint* latest
        self.row, self.negligible = row, negligible
        for cell in range(<Py_ssize_t>pairs.low, <Py_ssize_t>pairs.high + 1):
            points = Range(min(points.low, self.scores[cell]), max(points.high, self.scores[cell]))
        self.total.pairs = ruler_over(pairs, spacing_for(pairs, size))
        self.total.points = ruler_over(points, spacing_for(points, size))
        self.pool_one_value(&self.total)

        while 2 * bit <= self.n:
            bit *= 2
        while bit > 1:
            bit //= 2
            latest = &self.square
            add_independent(&self.total, &self.total, latest)
            if self.n & bit:
                self.value.pairs = ruler_over(pairs, latest.pairs.spacing)
                self.value.points = ruler_over(points, latest.points.spacing)
                self.pool_one_value(&self.value)
                latest = &self.wider
                add_independent(&self.value, &self.square, latest)
            self.thin(latest, self.size if bit > 1 else self.last_size)
        margins_of(&self.total, self.of_pairs, self.of_points)

    cdef void pool_one_value(self, Joint* out) noexcept nogil:
        cdef Py_ssize_t cell, width = out.pairs.size
        cdef double right, up
        cdef double* corner
        set_to_zero(out.chances, width * out.points.size)
        for cell in range(self.scores.shape[0]):
            corner = out.chances + point_below(out.pairs, cell, &right)
            corner += width * point_below(out.points, self.scores[cell], &up)
            corner[0] += self.row[cell] * (1 - up) * (1 - right)
            corner[1] += self.row[cell] * (1 - up) * right
            corner[width] += self.row[cell] * up * (1 - right)
            corner[width + 1] += self.row[cell] * up * right

    cdef void thin(self, const Joint* old, Py_ssize_t size) noexcept nogil:
        """Make it the total. The spacings never shrink, so one value always fits its room."""
        cdef Joint* new = &self.total
        cdef double* thinned_rows = self.value.chances
        cdef Py_ssize_t row, column, point, width = old.pairs.size
        cdef double share, chance
        margins_of(old, self.of_pairs, self.of_points)
        cdef Range pairs = likely_range(self.of_pairs, old.pairs, self.negligible)
        cdef Range points = likely_range(self.of_points, old.points, self.negligible)
        new.pairs = ruler_over(pairs, max(spacing_for(pairs, size), old.pairs.spacing))
        new.points = ruler_over(points, max(spacing_for(points, size), old.points.spacing))

        set_to_zero(thinned_rows, width * new.points.size)
        for row in range(old.points.size):
            point = point_below(new.points, old.points.origin + row * old.points.spacing, &share)
            add_times(thinned_rows + point * width, 1 - share, old.chances + row * width, width)
            add_times(thinned_rows + (point + 1) * width, share, old.chances + row * width, width)
        set_to_zero(new.chances, new.pairs.size * new.points.size)
        for column in range(width):
            point = point_below(new.pairs, old.pairs.origin + column * old.pairs.spacing, &share)
            for row in range(new.points.size):
                chance = thinned_rows[row * width + column]
                new.chances[row * new.pairs.size + point] += chance * (1 - share)
                new.chances[row * new.pairs.size + point + 1] += chance * share
