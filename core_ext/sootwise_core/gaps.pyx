"""How far each witness has lately been from its target."""

import numpy as np

from libc.math cimport exp, fabs, isfinite

REVIEW_S = 600.0

cdef double BIAS_TIME = 3600.0  # s
cdef double GAP_GAIN = REVIEW_S / (3 * 3600.0)
cdef double OUTLIER = 3.0  # errors


cdef class Gaps:
    """Two running means of each target less its witness. Training tries its witnesses with the same.

    `bias` is quick and discounts outliers, so that a failing sensor's last minutes hardly move it. `gap` is
    slow, starts from nothing and takes every value. `memory` is all the state there is.
    """

    cdef readonly object memory, bias, gap, learnt_s
    cdef double[::1] errors, quick, slow, times, weights

    def __init__(self, errors):
        self.errors = np.array(errors, float)
        self.memory = np.zeros((4, len(errors)))
        self.bias, self.gap, self.learnt_s, weights = self.memory
        self.quick, self.slow, self.times, self.weights = self.bias, self.gap, self.learnt_s, weights
        self.learnt_s.fill(-np.inf)

    def learn(self, double time_s, const double[:] misses):
        """Once every `REVIEW_S`. A miss is NaN where the target or the witness is not to be had."""
        if misses.shape[0] != self.errors.shape[0]:
            raise ValueError("give one miss for each witness")
        cdef Py_ssize_t index
        cdef double kept, step, most
        for index in range(misses.shape[0]):
            if not isfinite(misses[index]):
                continue
            kept = self.weights[index] * exp(-fabs(time_s - self.times[index]) / BIAS_TIME)
            step, most = misses[index] - self.quick[index], OUTLIER * self.errors[index]
            if kept > 2.0:
                step = min(max(step, -most), most)
            self.quick[index] += step / (kept + 1.0)
            self.slow[index] += (misses[index] - self.slow[index]) * GAP_GAIN
            self.weights[index], self.times[index] = kept + 1.0, time_s
