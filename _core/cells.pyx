"""The cells of a finite-volume run, as the kernels see them."""

from libc.math cimport fabs, hypot, isfinite
from libc.string cimport memcpy

from .limiters cimport greater, lesser

# Two cells lie beyond each end; the rest of the margin keeps rows aligned.
cdef long MARGIN = 8
cdef long MAX_ITERATIONS = 40
cdef double SETTLED = 1e-12
# A guard may be this far below zero, against its largest size, through rounding alone.
cdef double GUARD_SLACK = 1e-10
# A field that varies by less than this share of its size is constant but for rounding.
cdef double NOISE = 1e-7


cdef class Cells:
    def __init__(self, layout, functions, parameters, long count):
        cdef long at, known = len(parameters)
        self.arena, self.functions = Arena(), functions
        self.count, self.fields, self.guards = count, layout["fields"], len(layout["guards"])
        self.pitch = (count // MARGIN + 3) * MARGIN
        self.periodic, self.rigid = layout["periodic"], layout["rigid"]
        self.iterates = layout["iterates"]
        cdef double *numbers = self.arena.doubles(known + SCALES + 2 * self.fields)
        for at in range(known):
            numbers[at] = parameters[at]
        self.frame.parameters = numbers
        self.frame.values = self.arrays = <double **> self.arena.zeroed(
            (WIDTHS + 1) * (1 + self.fields), sizeof(double *)
        )
        self.slots = numbers + known
        self.sizes = self.slots + <long> SCALES
        self.ranges = self.sizes + self.fields
        self.velocities = self.rows(1)
        self.arrays[VELOCITIES_AND_DENSITIES * (1 + self.fields)] = self.velocities
        self.entered = self.arena.doubles(self.fields)
        self.previous = self.rows(self.fields)
        self.recovery = <symc_sweep> self.function("recover")

    cdef void *function(self, str name) except? NULL:
        """A kernel, or NULL if this problem has no need of it."""
        return <void *> <size_t> self.functions.get(name, 0)

    cdef double *rows(self, long count) except NULL:
        return self.arena.doubles(count * self.pitch) + MARGIN

    cdef State new_state(self) except *:
        cdef State state
        state.values = self.rows(self.fields + self.guards)
        state.densities = state.values if self.recovery == NULL else self.rows(self.fields)
        return state

    cdef void point(self, Row row, double *fields, long pitch) noexcept nogil:
        cdef long field
        for field in range(self.fields):
            self.arrays[row * (1 + self.fields) + 1 + field] = fields + field * pitch

    cdef void bind(self, Level *level, double *values) noexcept nogil:
        self.frame.time = level.time
        self.arrays[CENTRES_AND_VALUES * (1 + self.fields)] = level.centres
        self.arrays[EDGES_AND_RISES * (1 + self.fields)] = level.edges
        self.arrays[WIDTHS * (1 + self.fields)] = level.widths
        self.point(CENTRES_AND_VALUES, values, self.pitch)

    cdef void measure(self, double *values) noexcept nogil:
        """Raises each field's size and range to those that it has now, the ends included."""
        cdef long field, i
        cdef double low, high
        for field in range(self.fields):
            low = high = values[self.count]
            for i in range(-1, self.count):
                low, high = lesser(low, values[i]), greater(high, values[i])
            self.sizes[field] = greater(self.sizes[field], greater(high, -low))
            self.ranges[field] = greater(self.ranges[field], high - low)
            values += self.pitch

    cdef double above_noise(self, long field, double scale) noexcept nogil:
        return hypot(scale, NOISE * self.sizes[field])

    cdef Verdict recover(self, Level *level, double *guess, State *state) noexcept nogil:
        """Finds the values from the densities. An empty cell keeps the velocity of `guess`."""
        cdef long field, i, moving = 0
        cdef double *row
        if self.recovery == NULL:
            return SOUND
        self.point(VELOCITIES_AND_DENSITIES, state.densities, self.pitch)
        self.bind(level, guess)
        self.recovery(&self.frame, 0, self.count, state.values, self.pitch)
        if not self.iterates:
            return self.check_guards(level, state.values)
        self.bind(level, self.previous)
        for _ in range(MAX_ITERATIONS):
            for field in range(self.fields):
                i = field * self.pitch
                memcpy(self.previous + i, state.values + i, self.count * sizeof(double))
            self.recovery(&self.frame, 0, self.count, state.values, self.pitch)
            moving = -1
            for field in range(self.fields):
                row = state.values + field * self.pitch
                for i in range(self.count):
                    if not fabs(row[i] - self.previous[field * self.pitch + i]) <= SETTLED * (
                        self.sizes[field] + fabs(row[i])
                    ):
                        moving = i
            if moving < 0:
                return self.check_guards(level, state.values)
        return self.fail(UNRECOVERED, level, moving, 0)

    cdef Verdict check_finite(self, Level *level, double *rows) noexcept nogil:
        cdef long field, i
        for field in range(self.fields):
            for i in range(self.count):
                if not isfinite(rows[field * self.pitch + i]):
                    return self.fail(NOT_FINITE, level, i, field)
        return SOUND

    cdef Verdict check_guards(self, Level *level, double *values) noexcept nogil:
        """A guard is something that must not be negative, such as a depth."""
        cdef long guard, i, negatives, worst
        cdef double high
        cdef double *row
        for guard in range(self.guards):
            row = values + (self.fields + guard) * self.pitch
            negatives = 0
            for i in range(self.count):
                negatives += row[i] < 0
            if not negatives:
                continue
            high, worst = 0, 0
            for i in range(self.count):
                high = greater(row[i], high)
                if row[i] < row[worst]:
                    worst = i
            if row[worst] < -GUARD_SLACK * high:
                return self.fail(GUARD_BROKEN, level, worst, guard)
        return SOUND

    cdef Verdict fail(self, Verdict verdict, Level *level, long cell, long row) noexcept nogil:
        """Notes the time and place. A cell beyond an end stands for that end."""
        cdef double left = level.offsets[max(cell, 0)]
        cdef double right = level.offsets[min(cell + 1, self.count)]
        self.failed_time, self.failed_row = level.time, row
        self.failed_position = level.origin + (left + right) / 2
        return verdict
