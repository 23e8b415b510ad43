from .envelope cimport Envelope
from .kernel cimport symc_frame, symc_point, symc_sweep
from .memory cimport Arena


cdef struct EndRows:
    symc_sweep residual
    symc_sweep jacobian
    long node
    long rows
    long *targets
    long first_entry


cdef class System:
    cdef Arena arena
    cdef readonly long count
    cdef readonly long halo
    cdef readonly long size
    cdef long stride
    cdef long unknowns
    cdef long components
    cdef bint periodic
    cdef bint moving
    cdef bint drifting

    cdef symc_frame frame
    cdef double *parameters
    cdef double **arrays
    cdef double spacing[2]
    cdef double drift[2]
    cdef symc_point ends
    # Where the current step begins.
    cdef double time
    cdef double origin
    cdef double speed
    cdef double length

    cdef symc_sweep interior
    cdef symc_sweep interior_jacobian
    cdef EndRows sides[2]
    cdef double *end_values
    cdef double *no_rates

    cdef long order_size
    cdef long *ordered
    cdef char *algebraic
    cdef long entries
    cdef double *slopes
    cdef long *entry_rows
    cdef long *entry_columns
    cdef char *by_rate
    cdef object first_columns
    cdef object last_columns
    cdef Envelope constraints
    cdef double *work

    cdef double *new_vector(self) except NULL
    cdef Envelope new_matrix(self, long parts)
    cdef bint place(self, double elapsed) noexcept nogil
    cdef void point_at(self, double *values, double *rates) noexcept nogil
    cdef void residual(self, double *values, double *rates, double *out) noexcept nogil
    cdef void end_residuals(self, double *out) noexcept nogil
    cdef void linearise(self, double *values, double *rates) noexcept nogil
    cdef long factor(self, Envelope matrix, double real, double imaginary) noexcept nogil
    cdef long factor_constraints(self) noexcept nogil
    cdef void constrain(self, const double *residual, double *values) noexcept nogil
    cdef long node_of(self, long ordered) noexcept nogil
