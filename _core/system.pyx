"""A PDE that is discrete in space, as the equations R(t, y, y') = 0.

A vector holds each unknown component in turn, with its ghosts. On a bounded mesh the ghosts are
unknowns like any other, and the ends' rows determine them. Nodes are counted from an origin that
moves with the domain or the flow, so that a fast frame costs no digits.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memcpy

from .band cimport folded
from .envelope cimport Envelope
from .kernel cimport symc_point, symc_sweep
from .memory cimport Arena

cdef long MAX_ITERATIONS = 40


cdef class System:
    """`parameters` stays shared with the caller, and has the controls at its end."""

    def __init__(self, layout, functions, parameters, long points):
        self.arena = Arena()
        self.count, self.halo = points, layout["halo"]
        self.periodic, self.moving = layout["periodic"], layout["moving"]
        self.drifting = layout["drifting"]
        self.components = 1 + layout["fields"]
        self.unknowns = layout["fields"] + self.moving
        self.stride = points + 2 * self.halo
        self.size = self.unknowns * self.stride
        self.parameters = self.arena.borrow(parameters, len(parameters))
        self.frame.parameters = self.parameters
        self.frame.spacing, self.frame.drift = self.spacing, self.drift
        self.arrays = <double **> self.arena.zeroed(2 * self.components, sizeof(double *))
        self.frame.values = self.arrays
        self.ends = <symc_point> <size_t> functions["ends"]
        self.interior = <symc_sweep> <size_t> functions["residual"]
        self.interior_jacobian = <symc_sweep> <size_t> functions["jacobian"]
        self.no_rates = self.new_vector()
        self.end_values = self.new_vector()
        self._lay_out(layout, functions)

    def _lay_out(self, layout, functions):
        """Finds the row and the column of every entry that the Jacobian's kernels give."""
        cdef long at, side
        nodes = np.arange(self.stride)
        if self.periodic:
            nodes = np.array([folded(at - self.halo, self.count) for at in range(self.stride)])
        # By component and node, the place in the matrix.
        places = nodes * self.unknowns + np.arange(self.unknowns)[:, None]
        inside = np.arange(self.count) + self.halo
        own = inside if self.periodic else np.arange(self.stride)
        self.order_size = self.unknowns * len(own)
        ordered = np.empty(self.order_size, dtype=int)
        ordered[places[:, own]] = own + self.stride * np.arange(self.unknowns)[:, None]
        self.ordered = longs(self.arena, ordered)

        row, column, offset, age = np.array(layout["pattern"]).T[:, :, None]
        rows, columns = [places[row, inside].ravel()], [places[column, inside + offset].ravel()]
        ages = [np.repeat(age, self.count)]
        for side, name in enumerate(() if self.periodic else ("left", "right")):
            node = self.halo + side * (self.count - 1)
            component, shift = np.array(layout[name]["rows"]).T
            targets = places[component, node + shift]
            rows[0][np.isin(rows[0], targets)] = -1
            self.sides[side].residual = <symc_sweep> <size_t> functions[name]
            self.sides[side].jacobian = <symc_sweep> <size_t> functions[f"{name}_jacobian"]
            self.sides[side].node, self.sides[side].rows = node - self.halo, len(targets)
            self.sides[side].targets = longs(self.arena, ordered[targets])
            self.sides[side].first_entry = sum(map(len, rows))
            row, column, offset, age = np.array(layout[name]["pattern"]).T
            rows.append(targets[row])
            columns.append(places[column, node + offset])
            ages.append(age)
        self._index(np.concatenate(rows), np.concatenate(columns), np.concatenate(ages))

    def _index(self, rows, columns, ages):
        cdef long at
        self.entries = len(rows)
        self.slopes = self.arena.doubles(self.entries)
        self.entry_rows, self.entry_columns = longs(self.arena, rows), longs(self.arena, columns)
        self.by_rate = chars(self.arena, ages)
        used = rows >= 0
        algebraic = np.ones(self.order_size)
        algebraic[rows[used & (ages > 0)]] = 0
        self.algebraic = chars(self.arena, algebraic)
        self.first_columns, self.last_columns = extents(self.order_size, rows[used], columns[used])
        used &= algebraic[rows] > 0
        if used.any():
            self.constraints = Envelope(*extents(self.order_size, rows[used], columns[used]), 1)
        self.work = self.arena.doubles(2 * self.order_size)

    cdef double *new_vector(self) except NULL:
        return self.arena.doubles(self.size)

    cdef Envelope new_matrix(self, long parts):
        return Envelope(self.first_columns, self.last_columns, parts)

    cdef bint place(self, double elapsed) noexcept nogil:
        """Sets the frame to `elapsed` after the step's start; false if the domain has closed."""
        cdef double ends[4]
        cdef double cells = 1 if self.moving else self.count - (not self.periodic)
        self.frame.time = self.time + elapsed
        self.ends(self.parameters, &self.frame.time, ends)
        self.length = ends[1]
        self.spacing[0], self.spacing[1] = ends[1] / cells, ends[3] / cells
        if self.drifting:
            self.drift[0], self.drift[1] = self.origin + self.speed * elapsed, self.speed
        else:
            self.drift[0], self.drift[1] = ends[0], ends[2]
        return self.length > 0 and isfinite(self.length)

    cdef void point_at(self, double *values, double *rates) noexcept nogil:
        """Shows two vectors to the kernels, after filling their periodic ghosts."""
        cdef long age, slot, ghost, component
        cdef double *array
        cdef double jump
        for age in range(2):
            for slot in range(self.unknowns):
                component = slot + (not self.moving)
                array = (rates if age else values) + slot * self.stride + self.halo
                self.arrays[age * self.components + component] = array
                jump = self.length if component == 0 and age == 0 else 0
                for ghost in range(1, self.halo + 1 if self.periodic else 0):
                    array[-ghost] = array[self.count - ghost] - jump
                    array[self.count - 1 + ghost] = array[ghost - 1] + jump
                    # Both copies of a node are rounded alike, or the flux at the seam would leak.
                    array[self.count - ghost] = array[-ghost] + jump
                    array[ghost - 1] = array[self.count - 1 + ghost] - jump

    cdef void residual(self, double *values, double *rates, double *out) noexcept nogil:
        self.point_at(values, rates)
        self.interior(&self.frame, 0, self.count, out + self.halo, self.stride)
        self.end_residuals(out)

    cdef void end_residuals(self, double *out) noexcept nogil:
        cdef long side, row
        cdef EndRows *end
        for side in range(0 if self.periodic else 2):
            end = &self.sides[side]
            end.residual(&self.frame, end.node, end.node + 1, self.end_values, 1)
            for row in range(end.rows):
                out[end.targets[row]] = self.end_values[row]

    cdef void linearise(self, double *values, double *rates) noexcept nogil:
        cdef long side, node
        self.point_at(values, rates)
        self.interior_jacobian(&self.frame, 0, self.count, self.slopes, self.count)
        for side in range(0 if self.periodic else 2):
            node = self.sides[side].node
            self.sides[side].jacobian(
                &self.frame, node, node + 1, self.slopes + self.sides[side].first_entry, 1
            )

    cdef long factor(self, Envelope matrix, double real, double imaginary) noexcept nogil:
        """Factors dR/dy + (real + i imaginary) dR/dy'."""
        cdef long at, row
        cdef double *entry
        matrix.clear()
        for at in range(self.entries):
            row = self.entry_rows[at]
            if row < 0:
                continue
            entry = matrix.rows[row] + self.entry_columns[at]
            if not self.by_rate[at]:
                entry[0] += self.slopes[at]
                continue
            entry[0] += real * self.slopes[at]
            if matrix.parts == 2:
                entry[matrix.stored] += imaginary * self.slopes[at]
        return matrix.factor()

    cdef long factor_constraints(self) noexcept nogil:
        """Factors the rows that hold no rate, with every other unknown held still."""
        cdef long at, row
        cdef double **rows = self.constraints.rows
        self.constraints.clear()
        for row in range(self.order_size):
            rows[row][row] = not self.algebraic[row]
        for at in range(self.entries):
            row = self.entry_rows[at]
            if row >= 0 and self.algebraic[row]:
                rows[row][self.entry_columns[at]] += self.slopes[at]
        return self.constraints.factor()

    cdef void constrain(self, const double *residual, double *values) noexcept nogil:
        """One step of Newton's method on those rows; `work` is left with its correction."""
        cdef long row
        for row in range(self.order_size):
            self.work[row] = residual[self.ordered[row]] if self.algebraic[row] else 0
        self.constraints.solve(self.work)
        for row in range(self.order_size):
            if self.algebraic[row]:
                values[self.ordered[row]] -= self.work[row]

    cdef long node_of(self, long ordered) noexcept nogil:
        return max(0, min(self.ordered[ordered] % self.stride - self.halo, self.count - 1))

    def satisfy(self, double time, values):
        """Makes `values` satisfy the rows that hold no rate. Returns -1, or a node where it cannot."""
        cdef Arena loan = Arena()
        cdef double *vector = loan.borrow(values, self.size)
        cdef double *trial = loan.doubles(self.size)
        cdef double *residual = loan.doubles(self.size)
        cdef double change, size, last = INFINITY
        cdef long row, worst = 0
        if self.constraints is None:
            return -1
        self.start_at(time)
        memcpy(trial, vector, self.size * sizeof(double))
        for _ in range(MAX_ITERATIONS):
            self.linearise(trial, self.no_rates)
            row = self.factor_constraints()
            if row >= 0:
                return self.node_of(row)
            self.residual(trial, self.no_rates, residual)
            self.constrain(residual, trial)
            change = size = 0
            for row in range(self.order_size):
                change += fabs(self.work[row])
                size += fabs(trial[self.ordered[row]])
                if not fabs(self.work[row]) <= fabs(self.work[worst]):
                    worst = row
            if change <= 1e-13 * size or last <= change <= 1e-7 * size:
                memcpy(vector, trial, self.size * sizeof(double))
                return -1
            last = change
        return self.node_of(worst)

    def sweep(self, size_t kernel, double time, values, long beyond, out):
        """Runs a kernel on `values`, at the nodes and `beyond` ghosts at each end, into `out`."""
        cdef Arena arena = Arena()
        cdef long width = self.count + 2 * beyond
        self.start_at(time)
        self.point_at(arena.borrow(values, self.size), self.no_rates)
        (<symc_sweep> kernel)(
            &self.frame, -beyond, self.count + beyond, arena.borrow(out, len(out) * width), width
        )

    def start_at(self, double time):
        cdef double ends[4]
        self.ends(self.parameters, &time, ends)
        self.time, self.origin, self.speed = time, ends[0], 0
        self.place(0)


cdef long *longs(Arena arena, array) except NULL:
    cdef long at, count = len(array)
    cdef long *copy = arena.longs(count)
    cdef Arena loan = Arena()
    cdef double *values = loan.borrow(array.astype(float), count)
    for at in range(count):
        copy[at] = <long> values[at]
    return copy


cdef char *chars(Arena arena, array) except NULL:
    cdef long at
    cdef Arena loan = Arena()
    cdef long *values = longs(loan, array)
    cdef char *copy = <char *> arena.zeroed(len(array), 1)
    for at in range(len(array)):
        copy[at] = values[at] != 0
    return copy


cdef tuple extents(long size, rows, columns):
    first, last = np.arange(size), np.arange(size)
    np.minimum.at(first, rows, columns)
    np.maximum.at(last, rows, columns)
    return first.tolist(), last.tolist()
