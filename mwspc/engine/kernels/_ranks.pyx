"""Searches in a sorted reference: the statistic (2.1), and ordered pairwise differences."""

from libc.math cimport INFINITY

import numpy as np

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


def select(
    const double[::1] descending, const double[:, ::1] groups, Py_ssize_t rank,
    double[:, ::1] out,
):
    """Set out[0, g] to the difference of that rank, from 0, among groups[g, j] - descending[i].

    Each j gives a sorted list. A pivot from the longest list still in play cuts them all, so the
    m n differences are never formed. out[1, g] gets that of the next rank, or else infinity.
    """
    cdef Py_ssize_t m = descending.shape[0], n = groups.shape[1], g, j, longest, under, upto
    cdef Py_ssize_t[::1] low, high, before, after
    low, high, before, after = np.empty((4, n), np.intp)
    cdef double pivot
    with nogil:
        for g in range(groups.shape[0]):
            low[:] = 0
            high[:] = m
            while True:
                longest, under, upto = 0, 0, 0
                for j in range(n):
                    if high[j] - low[j] > high[longest] - low[longest]:
                        longest = j
                pivot = groups[g, longest] - descending[(low[longest] + high[longest]) // 2]
                for j in range(n):
                    before[j] = _count(&descending[0], groups[g, j], pivot, low[j], high[j], False)
                    after[j] = _count(&descending[0], groups[g, j], pivot, before[j], high[j], True)
                    under += before[j]
                    upto += after[j]
                if under <= rank < upto:
                    break
                for j in range(n):
                    if rank < under:
                        high[j] = before[j]
                    else:
                        low[j] = after[j]
            out[0, g] = pivot
            out[1, g] = pivot if rank + 1 < upto else INFINITY
            for j in range(n):
                if after[j] < m:
                    out[1, g] = min(out[1, g], groups[g, j] - descending[after[j]])


cdef inline Py_ssize_t _count(
    const double* descending, double value, double pivot, Py_ssize_t low, Py_ssize_t high, bint ties
) noexcept nogil:
    """How many differences lie below the pivot, or with `ties` up to it; from low to high."""
    cdef Py_ssize_t half, span = high - low
    cdef double gap
    if span == 0 or value - descending[low] > pivot:
        return low
    while span > 1:  # without a branch, which could not be predicted
        half = span // 2
        gap = value - descending[low + half - 1]
        low += half * ((gap < pivot) | (ties & (gap == pivot)))
        span -= half
    gap = value - descending[low]
    return low + ((gap < pivot) | (ties & (gap == pivot)))
