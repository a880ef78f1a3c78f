cdef struct Level:
    double* approximation  # with room for the mirror image at each end; level 0 holds the samples
    double* detail
    Py_ssize_t length
    Py_ssize_t used_from      # the newest sample is rebuilt from the coefficients from here on
    Py_ssize_t computed_from  # the coarser levels need the approximation from here on


cdef class CausalDenoiser:
    cdef readonly double noise  # the standard deviation that the last step estimated; NaN until it can

    cdef readonly int levels
    cdef readonly Py_ssize_t window
    cdef Py_ssize_t _taps
    cdef double* _memory  # the one block that every pointer below leads into
    cdef double* _low
    cdef double* _high
    cdef double* _rebuild_low
    cdef double* _rebuild_high
    cdef double* _scratch
    cdef Level[17] _pyramid
    cdef Level _earlier  # level 1 as the step before the last left it
    cdef int _slid       # steps since the window was filled, counted up to 2

    cdef double step(self, double value) noexcept nogil
    cdef void clear(self) noexcept nogil
    cdef double _newest(self) noexcept nogil
    cdef int _plan(self) noexcept nogil
