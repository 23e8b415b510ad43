from .levels cimport Outcome
from .stage cimport LinearStage


cdef class NewtonStage(LinearStage):
    cdef double *correction
    cdef long guess_degree

    cdef Outcome iterate(self, bint damped) noexcept nogil
    cdef bint converged(self, double *previous) noexcept nogil
