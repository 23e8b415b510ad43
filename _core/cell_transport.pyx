"""The explicit part of a finite-volume stage: limited fluxes, and sources."""

from libc.string cimport memset

from .cells cimport EDGES_AND_RISES, TILE
from .limiters cimport cloned_void, greater, limit_even, limit_uneven

# A tile has one more edge than cells, and reads one more cell on each side.
cdef long PITCH = TILE + 8


cdef class Transport:
    def __init__(self, Cells cells, Ends ends):
        self.cells, self.ends = cells, ends
        self.flux = <symc_sweep> cells.function("flux")
        self.source = <symc_sweep> cells.function("source")
        self.rises = cells.arena.doubles(cells.fields * PITCH)
        self.tile = cells.arena.doubles((cells.fields + 1) * PITCH)
        self.peaks = cells.arena.doubles(PITCH)

    cdef double carry(self, Stage *stage) noexcept nogil:
        """Applies the fluxes. Returns the most cells that a wave crosses in unit time."""
        cdef long count = self.cells.count, fields = self.cells.fields, first = 0, size, field, at
        cdef double *speeds = self.tile + fields * PITCH
        cdef double *entered = self.cells.entered
        cdef double *fluxes
        cdef bint rigid = self.cells.rigid
        self.cells.bind(stage.level, stage.state.values)
        memset(self.peaks, 0, PITCH * sizeof(double))
        while first < count:
            size = min(<long> TILE, count - first)
            self.reconstruct(stage, first, first + size)
            self.flux(&self.cells.frame, first, first + size + 1, self.tile, PITCH)
            if not rigid:
                for at in range(size + 1):
                    speeds[at] *= stage.level.tightness[first + at]
            raise_peaks(self.peaks, speeds, size + 1)
            for field in range(fields):
                fluxes, at = self.tile + field * PITCH, field * self.cells.pitch + first
                if rigid:
                    update_even(
                        stage.out.densities + at, stage.start.densities + at,
                        stage.state.densities + at, fluxes, stage.duration / stage.new.widths[0],
                        size,
                    )
                else:
                    update_uneven(stage, at, first, fluxes, size)
                if first == 0:
                    entered[field] += stage.duration * fluxes[0]
                if first + size == count:
                    entered[field] -= stage.duration * fluxes[size]
            first += size
        return highest(self.peaks, min(<long> TILE, count) + 1) / (
            stage.level.widths[0] if rigid else 1
        )

    cdef void reconstruct(self, Stage *stage, long first, long last) noexcept nogil:
        """Finds the rises of cells `first - 1` to `last`."""
        cdef long field, size = last - first + 2
        cdef double *values = stage.state.values
        cdef double *rises = self.rises + 1 - first
        self.cells.point(EDGES_AND_RISES, rises, PITCH)
        for field in range(self.cells.fields):
            if self.cells.rigid:
                limit_even(stage.how.kind, values + first - 1, rises + first - 1, size)
            else:
                limit_uneven(
                    stage.how, values + first - 1, stage.level.widths + first - 1,
                    rises + first - 1, size,
                )
            if not self.cells.periodic and first == 0:
                self.ends.shape(&self.ends.sides[0], field, stage.how, stage.level, values, rises)
            if not self.cells.periodic and last >= self.cells.count - 1:
                self.ends.shape(&self.ends.sides[1], field, stage.how, stage.level, values, rises)
            values += self.cells.pitch
            rises += PITCH

    cdef double feed(self, Stage *stage) noexcept nogil:
        """Adds the sources. Returns the fastest rate at which they change the solution."""
        cdef long count = self.cells.count, fields = self.cells.fields, first = 0, size, field, i
        cdef double *out
        cdef double *sources
        cdef double *widths
        cdef double *new_widths
        if self.source == NULL:
            return 0
        memset(self.peaks, 0, PITCH * sizeof(double))
        while first < count:
            size = min(<long> TILE, count - first)
            self.source(&self.cells.frame, first, first + size, self.tile, PITCH)
            raise_peaks(self.peaks, self.tile + fields * PITCH, size)
            widths, new_widths = stage.level.widths + first, stage.new.widths + first
            for field in range(fields):
                out = stage.out.densities + field * self.cells.pitch + first
                sources = self.tile + field * PITCH
                for i in range(size):
                    out[i] += stage.duration * sources[i] * (widths[i] / new_widths[i])
            first += size
        return highest(self.peaks, min(<long> TILE, count))


cdef cloned_void update_even(
    double *out, const double *old, const double *now, const double *fluxes, double ratio, long size
) noexcept nogil:
    cdef long i
    for i in range(size):
        out[i] = (old[i] + now[i]) / 2 - ratio * (fluxes[i + 1] - fluxes[i])


cdef cloned_void update_uneven(
    Stage *stage, long at, long first, const double *fluxes, long count
) noexcept nogil:
    cdef long i
    cdef double duration = stage.duration
    cdef double *out = stage.out.densities + at
    cdef double *old = stage.start.densities + at
    cdef double *now = stage.state.densities + at
    cdef double *old_widths = stage.old.widths + first
    cdef double *widths = stage.level.widths + first
    cdef double *new_widths = stage.new.widths + first
    for i in range(count):
        out[i] = (
            (old_widths[i] * old[i] + widths[i] * now[i]) / 2
            - duration * (fluxes[i + 1] - fluxes[i])
        ) / new_widths[i]


cdef cloned_void raise_peaks(double *peaks, const double *values, long count) noexcept nogil:
    """A running maximum for each place in a tile: unlike a single one, it is vectorised."""
    cdef long i
    for i in range(count):
        peaks[i] = greater(values[i], peaks[i])


cdef double highest(double *peaks, long count) noexcept nogil:
    cdef long half
    while count > 1:
        half = count // 2
        raise_peaks(peaks, peaks + count - half, half)
        count -= half
    return peaks[0]
