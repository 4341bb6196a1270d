# A pool of values, and a bank of CUSUMs (Page, 1954) that rank new values among them.

from libc.math cimport INFINITY, exp, log, sqrt
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memmove, memset

cdef enum:
    UP, DOWN, WIDER, NARROWER, KINDS
    ALTERNATIVES = 14  # the table has a column for each of these, and then a score for each kind
    COLUMNS = 18
    BINS = 128  # of the ranks, within each of which an alternative's likelihood ratio is constant
    REACH = 100  # subgroups, that anything looks back
    LAG_IN_SUBGROUPS = 4
    LAG_IN_VALUES = 10

cdef double SHARED_ERROR = 0.5  # of what a two-sample test would allow for


cdef struct Bank:
    double sums[ALTERNATIVES]  # of log likelihood ratios
    double counts[ALTERNATIVES]  # of the values in each
    int64_t starts[ALTERNATIVES]  # the subgroup after its last zero
    int64_t waiting  # the first subgroup that has not joined the pool


cdef struct Pool:
    double* arrived  # its values, as they came
    double* ordered
    int64_t* size
    int64_t room


cdef struct Setting:
    const double* integrals  # for each edge of a bin, a row: of each column's ratio or score
    const double* rows  # for each bin, a row of the log ratios and the scores
    const double* log_weights
    const int64_t* kinds  # of each alternative
    const double* values
    const int64_t* edges  # where each subgroup begins among the values
    int64_t first  # the number of the first of those subgroups
    double alike  # the correlation of two values in one subgroup, where lots differ by nature


cdef struct Lead:
    int kind  # that has the most evidence
    int64_t start  # of its strongest CUSUM
    double total  # the log of the evidence for all the kinds that were asked about


cdef inline const double* values_of(const Setting* s, int64_t i) noexcept nogil:
    return s.values + s.edges[i - s.first]


cdef inline int64_t count_of(const Setting* s, int64_t start, int64_t stop) noexcept nogil:
    return s.edges[stop - s.first] - s.edges[start - s.first]


cdef inline double worth(const Setting* s, int64_t i) noexcept nogil:
    """The share of an independent value that each of a subgroup's is worth."""
    return 1 / (1 + (count_of(s, i, i + 1) - 1) * s.alike)


cdef inline int64_t count_below(const Pool* pool, double value, bint ties) noexcept nogil:
    cdef int64_t low = 0, span = pool.size[0], half
    cdef double other
    while span > 1:  # without a branch, which could not be predicted
        half = span // 2
        other = pool.ordered[low + half - 1]
        low += half * ((other < value) | (ties & (other == value)))
        span -= half
    other = pool.ordered[low]
    return low + ((other < value) | (ties & (other == value)))


cdef void join(const Setting* s, Pool* pool, int64_t start, int64_t stop) noexcept nogil:
    """The values of these subgroups, while there is room."""
    cdef const double* values = values_of(s, start)
    cdef int64_t j, at, size
    for j in range(min(count_of(s, start, stop), pool.room - pool.size[0])):
        size = pool.size[0]
        at = count_below(pool, values[j], True) if size else 0
        memmove(pool.ordered + at + 1, pool.ordered + at, (size - at) * sizeof(double))
        pool.ordered[at] = values[j]
        pool.arrived[size] = values[j]
        pool.size[0] += 1


cdef void rank(const Setting* s, const Pool* pool, int64_t i, double* out) noexcept nogil:
    """A subgroup's total of each column.

    A value lies in one of the cells between the pool's values, or in several if it ties. Its
    likelihood ratio is the mean over those cells, and so are its scores.
    """
    cdef const double* values = values_of(s, i)
    cdef const double* lower
    cdef const double* upper
    cdef int64_t j, below, upto, first, last, size = pool.size[0]
    cdef double low, high, mean
    cdef int k
    memset(out, 0, COLUMNS * sizeof(double))
    for j in range(count_of(s, i, i + 1)):
        below = upto = count_below(pool, values[j], False)
        if below < size and pool.ordered[below] == values[j]:
            upto = count_below(pool, values[j], True)
        low, high = BINS * below / (size + 1.0), BINS * (upto + 1) / (size + 1.0)
        first, last = <int64_t>low, min(<int64_t>high, <int64_t>BINS - 1)
        if first == last:
            for k in range(<int>COLUMNS):
                out[k] += s.rows[first * COLUMNS + k]
            continue
        lower, upper = s.integrals + first * COLUMNS, s.integrals + last * COLUMNS
        for k in range(<int>COLUMNS):
            mean = upper[k] + (high - last) * (upper[k + COLUMNS] - upper[k])
            mean -= lower[k] + (low - first) * (lower[k + COLUMNS] - lower[k])
            mean /= high - low
            out[k] += log(mean) if k < ALTERNATIVES else mean
    if s.alike:
        for k in range(<int>ALTERNATIVES):
            out[k] *= worth(s, i)


cdef inline void add(const Setting* s, Bank* bank, int64_t i, const double* ratios) noexcept nogil:
    cdef double n = count_of(s, i, i + 1)
    cdef bint goes_on
    cdef int k
    for k in range(<int>ALTERNATIVES):
        goes_on = bank.sums[k] > 0
        bank.sums[k] = max(bank.sums[k], 0) + ratios[k]
        bank.counts[k] = goes_on * bank.counts[k] + n
        bank.starts[k] = bank.starts[k] if goes_on else i


cdef void replay(
    const Setting* s, const Pool* pool, Bank* bank, int64_t start, int64_t stop
) noexcept nogil:
    """Begin the bank afresh, with these subgroups."""
    cdef double ratios[COLUMNS]
    cdef int64_t i
    memset(bank, 0, sizeof(Bank))
    bank.waiting = start
    for i in range(start, stop):
        rank(s, pool, i, ratios)
        add(s, bank, i, ratios)


cdef inline double evidence(
    const Setting* s, const Pool* pool, const Bank* bank, int k
) noexcept nogil:
    """All of a sum's values share the pool's own error, so a long run on a small pool says less."""
    cdef double size = pool.size[0]
    return s.log_weights[k] + bank.sums[k] * size / (size + SHARED_ERROR * bank.counts[k])


cdef inline double strongest(
    const Setting* s, const Pool* pool, const Bank* bank, int kinds
) noexcept nogil:
    """The most evidence of any one alternative. `kinds` has a bit for each kind that counts."""
    cdef double most = -INFINITY, own
    cdef int k
    for k in range(<int>ALTERNATIVES):
        own = evidence(s, pool, bank, k)
        most = own if (own > most) & (kinds >> s.kinds[k]) else most
    return most


cdef Lead lead_of(const Setting* s, const Pool* pool, const Bank* bank, int kinds) noexcept nogil:
    cdef double totals[KINDS]
    cdef double best[KINDS]
    cdef int64_t starts[KINDS]
    cdef double own, total = 0, most = strongest(s, pool, bank, kinds)
    cdef int k, kind
    cdef Lead lead
    for kind in range(<int>KINDS):
        totals[kind], best[kind], starts[kind] = 0, -INFINITY, 0
    for k in range(<int>ALTERNATIVES):
        kind = s.kinds[k]
        if kinds >> kind & 1:
            own = evidence(s, pool, bank, k)
            totals[kind] += exp(own - most)
            if own > best[kind]:
                best[kind], starts[kind] = own, bank.starts[k]
    lead.kind = 0
    for kind in range(<int>KINDS):
        total += totals[kind]
        if totals[kind] > totals[lead.kind]:
            lead.kind = kind
    lead.start, lead.total = starts[lead.kind], most + log(total)
    return lead


cdef inline void learn(
    const Setting* s, Pool* pool, Bank* bank, int64_t i, bint is_calm
) noexcept nogil:
    """Subgroups join after a lag, and only while all is calm, or a change would be learned."""
    cdef int64_t stop
    bank.waiting = stop = max(bank.waiting, i + 1 - REACH)
    if not is_calm or pool.size[0] >= pool.room:
        return
    while i - stop >= LAG_IN_SUBGROUPS and count_of(s, stop + 1, i + 1) >= LAG_IN_VALUES:
        stop += 1
    join(s, pool, bank.waiting, stop)
    bank.waiting = stop
