# Random placements for a given reference, by Walker's alias method.
# Each row seeds its own random numbers, so a result depends on neither its block nor its thread.

from libc.stdint cimport int32_t
from libc.string cimport memcpy

cdef enum:
    FRACTION_BITS = 52  # of a double
    # A seed reads this many bits of a row's fractions in all, and no more than the second of one.
    SEED_BITS = 64
    MOST_BITS_OF_ONE = 20


cdef struct Alias:
    Py_ssize_t cells
    double* kept  # the chance that a cell, once picked, stands for itself
    int32_t* other  # and for which it stands otherwise
    int32_t* waiting
    uint64_t state


cdef class AliasRoom:
    """Owns the memory of an alias table for so many cells."""

    cdef double[::1] kept
    cdef int32_t[:, ::1] indices

    def __cinit__(self, Py_ssize_t cells):
        self.kept, self.indices = np.empty(cells), np.empty((2, cells), np.int32)

    cdef Alias table(self):
        return Alias(self.kept.shape[0], &self.kept[0], &self.indices[0, 0], &self.indices[1, 0], 0)


cdef uint64_t seed_of(const double[:, :] rows, Py_ssize_t row, uint64_t stream) noexcept nogil:
    """A hash of the row's chances, rounded as coarsely as still tells one row from another.

    Processors differ from about the eleventh digit, and are to draw alike all the same.
    """
    cdef uint64_t seed = scrambled(stream + 1), bits, half = 1
    cdef Py_ssize_t cell, occupied = 0, dropped
    for cell in range(rows.shape[1]):
        occupied += rows[row, cell] > 0
    dropped = FRACTION_BITS - min(SEED_BITS // max(occupied, 1), <Py_ssize_t>MOST_BITS_OF_ONE)
    half <<= dropped - 1
    for cell in range(rows.shape[1]):
        memcpy(&bits, &rows[row, cell], sizeof(double))
        seed = (seed + ((bits + half) >> dropped)) * GOLDEN_STEP
    return scrambled(seed)


cdef void build_alias(Alias* table, const double* chances, Py_ssize_t step) noexcept nogil:
    """From chances that sum to 1, each `step` doubles after the last. Vose's method."""
    cdef Py_ssize_t cell, poor = 0, rich = table.cells, taker, giver
    for cell in range(table.cells):
        table.kept[cell], table.other[cell] = chances[cell * step] * table.cells, cell
        if table.kept[cell] < 1:
            table.waiting[poor] = cell
            poor += 1
        else:
            rich -= 1
            table.waiting[rich] = cell
    while poor and rich < table.cells:
        poor -= 1
        taker, giver = table.waiting[poor], table.waiting[rich]
        table.other[taker] = giver
        table.kept[giver] -= 1 - table.kept[taker]
        if table.kept[giver] < 1:
            rich += 1
            table.waiting[poor] = giver
            poor += 1


cdef inline Py_ssize_t draw_placement(Alias* table) noexcept nogil:
    cdef double spot = next_bits(&table.state) * (table.cells * 2.0 ** -52)
    cdef Py_ssize_t cell = <Py_ssize_t>spot
    # Arithmetic in place of a branch, which the processor could not predict.
    return cell + (spot - cell >= table.kept[cell]) * (table.other[cell] - cell)


cdef struct Totals:
    Py_ssize_t pairs  # M
    Py_ssize_t points  # K


cdef inline Totals draw_values(Alias* table, const Py_ssize_t* scores, long count) noexcept nogil:
    cdef Totals totals = Totals(0, 0)
    cdef Py_ssize_t placement
    for _ in range(count):
        placement = draw_placement(table)
        totals.pairs += placement
        totals.points += scores[placement]
    return totals
