"""The exponentially weighted moving average of a series."""


def smooth(const double[::1] values, double weight, double start, double[::1] out):
    """Set out[t] to the average up to values[t]. A NaN leaves it as it was."""
    cdef Py_ssize_t t
    cdef double level = start
    with nogil:
        for t in range(values.shape[0]):
            if values[t] == values[t]:
                level += weight * (values[t] - level)
            out[t] = level
