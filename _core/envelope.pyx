"""LU factorisation of real and complex matrices whose band varies in width.

Rows near the ends of a high-order scheme are much wider than the rest. Real and imaginary parts
are kept in separate arrays, so that the inner loops vectorise.
"""

from libc.math cimport fabs, isfinite
from libc.string cimport memcpy, memset

from .memory cimport Arena

# Rows are swapped only for a pivot that is this much larger, as a swap widens the rows after it.
cdef double SWAP_GAIN = 8.0


cdef class Envelope:
    """`first` and `last` give each row's outermost columns. `parts` is 2 for a complex matrix."""

    def __init__(self, first, last, long parts):
        cdef long row, column, size = len(first), start = 0
        self.arena = Arena()
        self.size, self.parts = size, parts
        self.first, self.last = self.arena.longs_from(first), self.arena.longs_from(last)
        self.bottom, self.extent = self.arena.longs(size), self.arena.longs(size)
        self.pivots, self.scales = self.arena.longs(size), self.arena.doubles(size)
        self.rows = <double **> self.arena.zeroed(size, sizeof(double *))
        for row in range(size - 1, -1, -1):
            self.first[row] = min(self.first[row], self.first[row + 1] if row + 1 < size else row, row)
            self.last[row] = max(self.last[row], row)
        for row in range(size):
            for column in range(self.first[row], row + 1):
                self.bottom[column] = row
            self.extent[row] = max(self.last[row], self.extent[row - 1] if row else 0)
        # A swap can bring a row all that any row above its column's bottom holds.
        for row in range(size):
            self.stored += self.extent[self.bottom[row]] - self.first[row] + 1
        self.storage = self.arena.doubles(parts * self.stored)
        for row in range(size):
            self.rows[row] = self.storage + start - self.first[row]
            start += self.extent[self.bottom[row]] - self.first[row] + 1

    cdef void clear(self) noexcept nogil:
        memset(self.storage, 0, self.parts * self.stored * sizeof(double))

    cdef long factor(self) noexcept nogil:
        """Factors in place. Returns -1, or the column where the matrix proved singular."""
        memcpy(self.extent, self.last, self.size * sizeof(long))
        return eliminate(self, self.stored) if self.parts == 2 else eliminate(self, 0)

    cdef void solve(self, double *right) noexcept nogil:
        """A complex right-hand side has its imaginary parts after all its real ones."""
        if self.parts == 2:
            substitute_complex(self, right, right + self.size)
        else:
            substitute(self, right)


cdef inline double magnitude(const double *entry, long imaginary) noexcept nogil:
    return fabs(entry[0]) + fabs(entry[imaginary]) if imaginary else fabs(entry[0])


cdef inline long eliminate(Envelope matrix, long imaginary) noexcept nogil:
    """Pivots are compared relative to their rows, whose units differ. Their reciprocals are kept."""
    cdef long step, row, column, best, end
    cdef double **rows = matrix.rows
    cdef double *scales = matrix.scales
    cdef double *pivot
    cdef double *target
    cdef double largest, size, a, b, c, d
    for row in range(matrix.size):
        size = 0
        for column in range(matrix.first[row], matrix.last[row] + 1):
            size += magnitude(rows[row] + column, imaginary)
        if not (size > 0 and isfinite(size)):
            return row
        scales[row] = 1 / size
    for step in range(matrix.size):
        best, largest = step, SWAP_GAIN * magnitude(rows[step] + step, imaginary) * scales[step]
        for row in range(step + 1, matrix.bottom[step] + 1):
            size = magnitude(rows[row] + step, imaginary) * scales[row]
            if size > largest:
                best, largest = row, size
        matrix.pivots[step] = best
        if not largest > 0:
            return step
        if best != step:
            swap(matrix, step, best, imaginary)
        pivot, end = rows[step], matrix.extent[step]
        a = pivot[step]
        if imaginary:
            b = pivot[imaginary + step]
            size = 1 / (a * a + b * b)
            a, b = a * size, -b * size
            pivot[imaginary + step] = b
        else:
            a = 1 / a
        pivot[step] = a
        for row in range(step + 1, matrix.bottom[step] + 1):
            target = rows[row]
            if magnitude(target + step, imaginary) == 0:
                continue
            matrix.extent[row] = max(matrix.extent[row], end)
            if imaginary:
                c = target[step] * a - target[imaginary + step] * b
                d = target[step] * b + target[imaginary + step] * a
                target[step], target[imaginary + step] = c, d
                symc_subtract_complex(
                    end - step, c, d, pivot + step + 1, pivot + imaginary + step + 1,
                    target + step + 1, target + imaginary + step + 1,
                )
            else:
                target[step] *= a
                symc_subtract(end - step, target[step], pivot + step + 1, target + step + 1)
    return -1


cdef inline void swap(Envelope matrix, long step, long other, long imaginary) noexcept nogil:
    cdef long column, part
    cdef double *upper
    cdef double *lower
    for part in range(matrix.parts):
        upper, lower = matrix.rows[step] + part * imaginary, matrix.rows[other] + part * imaginary
        for column in range(step, max(matrix.extent[step], matrix.extent[other]) + 1):
            upper[column], lower[column] = lower[column], upper[column]
    matrix.extent[step], matrix.extent[other] = matrix.extent[other], matrix.extent[step]
    matrix.scales[step], matrix.scales[other] = matrix.scales[other], matrix.scales[step]


cdef void substitute(Envelope matrix, double *right) noexcept nogil:
    cdef long step, row, column, other
    cdef double **rows = matrix.rows
    cdef double value
    for step in range(matrix.size):
        other = matrix.pivots[step]
        value = right[other]
        right[other], right[step] = right[step], value
        for row in range(step + 1, matrix.bottom[step] + 1):
            right[row] -= rows[row][step] * value
    for step in range(matrix.size - 1, -1, -1):
        value = right[step]
        for column in range(matrix.extent[step], step, -1):
            value -= rows[step][column] * right[column]
        right[step] = value * rows[step][step]


cdef void substitute_complex(Envelope matrix, double *real, double *imag) noexcept nogil:
    cdef long step, row, column, other, shift = matrix.stored
    cdef double *entries
    cdef double a, b
    for step in range(matrix.size):
        other = matrix.pivots[step]
        a, b = real[other], imag[other]
        real[other], imag[other] = real[step], imag[step]
        real[step], imag[step] = a, b
        for row in range(step + 1, matrix.bottom[step] + 1):
            entries = matrix.rows[row] + step
            real[row] -= entries[0] * a - entries[shift] * b
            imag[row] -= entries[0] * b + entries[shift] * a
    for step in range(matrix.size - 1, -1, -1):
        a, b, entries = real[step], imag[step], matrix.rows[step]
        for column in range(matrix.extent[step], step, -1):
            a -= entries[column] * real[column] - entries[shift + column] * imag[column]
            b -= entries[column] * imag[column] + entries[shift + column] * real[column]
        real[step] = a * entries[step] - b * entries[shift + step]
        imag[step] = a * entries[shift + step] + b * entries[step]


cdef extern from * nogil:
    """
    /* In C for the sake of `restrict`, without which each short loop tests for overlap. */
    static inline void symc_subtract(long count, double a, const double *restrict from,
                                     double *restrict to)
    {
        for (long at = 0; at < count; at++)
            to[at] -= a * from[at];
    }

    static inline void symc_subtract_complex(long count, double a, double b,
                                             const double *restrict real, const double *restrict imag,
                                             double *restrict to_real, double *restrict to_imag)
    {
        for (long at = 0; at < count; at++) {
            to_real[at] -= a * real[at] - b * imag[at];
            to_imag[at] -= a * imag[at] + b * real[at];
        }
    }
    """
    void symc_subtract(long, double, const double *, double *)
    void symc_subtract_complex(
        long, double, double, const double *, const double *, double *, double *
    )


def solve_dense(matrix, right):
    """Overwrites `right[part, row]`, given `matrix[part, row, column]`; False if it is singular."""
    cdef long parts = matrix.shape[0], size = matrix.shape[1], part, row, column
    filled = [[*row_of.any(axis=0).nonzero()[0], at] for at, row_of in enumerate(matrix.swapaxes(0, 1))]
    cdef Envelope envelope = Envelope(list(map(min, filled)), list(map(max, filled)), parts)
    for part in range(parts):
        for row in range(size):
            for column in filled[row]:
                envelope.rows[row][part * envelope.stored + column] = matrix[part, row, column]
    if envelope.factor() >= 0:
        return False
    envelope.solve(envelope.arena.borrow(right, parts * size))
    return True
