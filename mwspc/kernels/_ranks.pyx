"""Each new value's share of the Mann-Whitney statistic (2.1)."""

cdef enum:
    GROUP = 8  # searches run side by side, which hides the wait for memory


def place(
    const double[::1] distinct, const double[::1] scores, const double[::1] values, double[::1] out
):
    """Look up each value among the sorted `distinct` ones.

    A value below distinct[j], and above the one before, gets scores[2 j]. A value equal to
    distinct[j] gets scores[2 j + 1]. The last distinct value must be infinity.
    """
    cdef Py_ssize_t count = values.shape[0], group, first, k, span, half
    cdef Py_ssize_t at[GROUP]
    cdef double value[GROUP]
    with nogil:
        for group in range((count + GROUP - 1) // GROUP):
            first = group * GROUP
            for k in range(GROUP):
                at[k] = 0
                value[k] = values[min(first + k, count - 1)]
            span = distinct.shape[0]
            while span > 1:
                half = span // 2
                for k in range(GROUP):
                    at[k] += half * (distinct[at[k] + half - 1] < value[k])
                span -= half
            for k in range(min(<Py_ssize_t>GROUP, count - first)):
                out[first + k] = scores[2 * at[k] + (distinct[at[k]] == value[k])]
