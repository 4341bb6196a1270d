# SplitMix64: seeds for the streams in lanes, and random numbers that are needed one at a time.

from libc.stdint cimport int64_t, uint64_t

cdef extern from *:
    """
    #define GOLDEN_STEP 0x9E3779B97F4A7C15ULL
    """
    const uint64_t GOLDEN_STEP


cdef inline uint64_t scrambled(uint64_t x) noexcept nogil:
    """The generator's output function."""
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBULL
    return x ^ (x >> 31)


cdef inline int64_t next_bits(uint64_t* state) noexcept nogil:
    """A whole number below 2^52."""
    state[0] += GOLDEN_STEP
    return <int64_t>(scrambled(state[0]) >> 12)


cdef inline double one_uniform(uint64_t* state) noexcept nogil:
    """Never 0 or 1."""
    return (next_bits(state) + 0.5) * 2.0 ** -52
