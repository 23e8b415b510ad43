from .memory cimport Arena


cdef class Envelope:
    cdef Arena arena
    cdef long size
    cdef long parts
    cdef long stored
    cdef double *storage
    # Entry (row, column) has its real part at rows[row][column], its imaginary one `stored` later.
    cdef double **rows
    cdef long *first
    cdef long *last
    cdef long *bottom
    cdef long *extent
    cdef long *pivots
    cdef double *scales

    cdef void clear(self) noexcept nogil
    cdef long factor(self) noexcept nogil
    cdef void solve(self, double *right) noexcept nogil
