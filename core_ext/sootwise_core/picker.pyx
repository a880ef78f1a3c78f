"""Make a record of numbers from the kernels' buffers: scaled, rounded, and None where not known."""

import numpy as np

from cpython.ref cimport Py_INCREF
from cpython.tuple cimport PyTuple_New, PyTuple_SET_ITEM
from libc.math cimport isfinite, rint
from libc.stdint cimport uintptr_t


cdef class Picker:
    """Each pick is (view, scale, decimals), where the view is one element of a float64 array; or None."""

    cdef object kind
    cdef list views  # they keep the buffers alive
    cdef uintptr_t[::1] addresses
    cdef double[::1] scales, steps

    def __init__(self, kind, picks):
        picks = [pick or (np.full(1, np.nan), 1.0, 0) for pick in picks]
        self.kind, self.views = kind, [view for view, _, _ in picks]
        if any(view.dtype != np.float64 or view.size != 1 for view in self.views):
            raise ValueError("each view is one float64")
        self.addresses = np.array([view.ctypes.data for view in self.views], np.uintp)
        self.steps = np.array([10.0**decimals for _, _, decimals in picks])
        self.scales = np.array([scale for _, scale, _ in picks]) * self.steps

    def record(self, tuple before, tuple after=()):
        """The `kind` of these fields, with the picks between them."""
        cdef Py_ssize_t index, first = len(before), last = first + self.addresses.shape[0]
        cdef tuple fields = PyTuple_New(last + len(after))
        for index in range(len(fields)):
            if first <= index < last:
                field = self.pick(index - first)
            else:
                field = before[index] if index < first else after[index - last]
            Py_INCREF(field)
            PyTuple_SET_ITEM(fields, index, field)
        return self.kind(*fields)

    cdef inline pick(self, Py_ssize_t index):
        cdef double value = (<double*> self.addresses[index])[0]
        value = rint(value * self.scales[index]) / self.steps[index]
        return value + 0.0 if isfinite(value) else None  # adding zero turns -0.0 into 0.0
