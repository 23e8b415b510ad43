"""The step loop."""

from libc.string cimport memcpy

from .kernel cimport fenv_t, symc_floats_enter, symc_floats_faulted, symc_floats_leave
from .levels cimport OK, Layer, Levels, Outcome, level
from .memory cimport Arena
from .mesh cimport Mesh, new_mesh
from .newton cimport NewtonStage
from .stage cimport LinearStage, Stage

STAGES = {"explicit": Stage, "linear": LinearStage, "newton": NewtonStage}


cdef class Clock:
    """The times of levels 0 to `steps`: given ones, or evenly spaced but for the last."""

    cdef Arena arena
    cdef readonly double start
    cdef readonly double end
    cdef readonly double step
    cdef readonly long steps
    cdef double last_step
    cdef double *times

    def __init__(self, double start, double end, double step, long steps, times=None):
        self.arena = Arena()
        self.start, self.end, self.step, self.steps = start, end, step, steps
        self.last_step = (end - start) - (steps - 1) * step
        if abs(self.last_step - step) <= 1e-15 * steps * step:
            self.last_step = step
        if times is not None:
            self.times = self.arena.borrow(times, steps + 1)

    cdef double time_of(self, long number) noexcept nogil:
        if self.times != NULL:
            return self.times[number]
        return self.end if number == self.steps else self.start + number * self.step

    cdef double step_to(self, long number) noexcept nogil:
        if self.times != NULL:
            return self.times[number] - self.times[number - 1]
        return self.last_step if number == self.steps else self.step

    def time(self, long number):
        if not 0 <= number <= self.steps:
            raise IndexError(number)
        return self.time_of(number)


cdef class Recorder:
    """Copies the levels whose numbers are `marks`, or all, into `values[component, row, node]`."""

    cdef Arena arena
    cdef double *times
    cdef double *values
    cdef double *marks
    cdef long rows
    cdef long row_size
    cdef public long filled

    def __init__(self, times, values, marks):
        self.arena = Arena()
        self.rows = len(times)
        self.row_size = values.size // self.rows
        self.times = self.arena.borrow(times, self.rows)
        self.values = self.arena.borrow(values, self.rows * self.row_size)
        if marks is not None:
            self.marks = self.arena.borrow(marks, self.rows)

    cdef void offer(self, Levels levels) noexcept nogil:
        cdef long component
        if self.filled == self.rows:
            return
        if self.marks != NULL and self.marks[self.filled] != levels.frame.counter:
            return
        self.times[self.filled] = levels.layers[1].time
        for component in range(levels.components):
            memcpy(
                self.values + (component * self.rows + self.filled) * levels.count,
                level(levels, 1, component),
                levels.count * sizeof(double),
            )
        self.filled += 1

    cdef check_fits(self, Levels levels):
        if self.row_size != levels.components * levels.count:
            raise ValueError("the recorder does not fit this stepper")


cdef void copy_between(void *own, void *other, size_t size, bint inwards) noexcept:
    memcpy(own if inwards else other, other if inwards else own, size)


cdef class Stepper:
    """Runs one compiled scheme. `functions` holds the addresses of its kernels, by name."""

    cdef readonly Levels levels
    cdef Mesh mesh
    cdef list stage_objects
    cdef void **stages
    cdef long stage_count
    cdef bint solves_mesh

    def __init__(self, layout, functions, parameters, long points, double end):
        cdef long at
        if points < layout["least_points"]:
            raise ValueError("too few points for this scheme")
        # An ODE keeps three old points, for Newton's method to extrapolate.
        depth = max(layout["levels"], 4) if layout["boundary"] == "none" else layout["levels"]
        self.levels = Levels(
            points, layout["halo"], depth, layout["components"],
            layout["boundary"] == "periodic", parameters,
        )
        self.mesh = new_mesh(self.levels, layout, functions, end)
        self.stage_objects = [
            STAGES[plan["kind"]](self.mesh, layout, plan, functions) for plan in layout["stages"]
        ]
        self.solves_mesh = layout["mesh"] in ("written", "projected")
        self.stage_count = len(self.stage_objects)
        self.stages = <void **> self.levels.arena.zeroed(self.stage_count, sizeof(void *))
        for at in range(self.stage_count):
            self.stages[at] = <void *> self.stage_objects[at]

    @property
    def number(self):
        """The number of the newest level."""
        return int(self.levels.frame.counter)

    @property
    def time(self):
        return self.levels.layers[1].time

    def push(self, long number, double time, double step, values, Recorder recorder=None):
        """Makes `values[component, node]` the newest level, with the boundary rule applied."""
        cdef Levels levels = self.levels
        cdef Arena arena = Arena()
        cdef double *given = arena.borrow(values, levels.components * levels.count)
        cdef long component
        levels.begin(time, step)
        cdef Outcome outcome = self.mesh.adopt(given)
        for component in range(1, levels.components):
            memcpy(
                level(levels, 0, component),
                given + component * levels.count,
                levels.count * sizeof(double),
            )
        if outcome == OK:
            outcome = self.close()
        levels.accept()
        levels.frame.counter = number
        if outcome == OK and recorder is not None:
            recorder.check_fits(levels)
            recorder.offer(levels)
        return <int> outcome

    def read(self, values):
        """Copies the newest level into `values[component, node]`, and returns its time."""
        cdef Levels levels = self.levels
        cdef Arena arena = Arena()
        cdef double *out = arena.borrow(values, levels.components * levels.count)
        cdef long component
        for component in range(levels.components):
            memcpy(
                out + component * levels.count,
                level(levels, 1, component),
                levels.count * sizeof(double),
            )
        return levels.layers[1].time

    def save(self, values, layers):
        """Copies out the old levels, newest first, with their ghosts."""
        self.exchange(values, layers, False)

    def load(self, long number, values, layers):
        """Takes back what `save` gave when the newest level was `number`."""
        self.exchange(values, layers, True)
        self.levels.frame.counter = number

    @property
    def saved_shapes(self):
        cdef Levels levels = self.levels
        ages = levels.depth - 1
        return (
            (ages, levels.components, levels.count + 2 * levels.halo),
            (ages, sizeof(Layer) // sizeof(double)),
        )

    cdef exchange(self, values, layers, bint inwards):
        cdef Levels levels = self.levels
        cdef Arena arena = Arena()
        cdef long at, ages = levels.depth - 1, width = levels.count + 2 * levels.halo
        cdef double *rows = arena.borrow(values, ages * levels.components * width)
        cdef double *facts = arena.borrow(layers, ages * sizeof(Layer) // sizeof(double))
        copy_between(levels.layers + 1, facts, ages * sizeof(Layer), inwards)
        for at in range(ages * levels.components):
            copy_between(
                levels.values[levels.components + at] - levels.halo,
                rows + at * width,
                width * sizeof(double),
                inwards,
            )

    def advance(self, Clock clock not None, long until, Recorder recorder=None):
        """Steps until level `until`, or until a step fails; the last good level is kept."""
        cdef Outcome outcome = OK
        cdef long number = <long> self.levels.frame.counter
        cdef bint recording = recorder is not None
        cdef fenv_t saved
        if recording:
            recorder.check_fits(self.levels)
        with nogil:
            symc_floats_enter(&saved)
            while number < min(until, clock.steps):
                number += 1
                self.levels.begin(clock.time_of(number), clock.step_to(number))
                outcome = self.step()
                if outcome != OK:
                    break
                self.levels.accept()
                if recording:
                    recorder.offer(self.levels)
            symc_floats_leave(&saved)
        return <int> outcome

    cdef Outcome step(self) noexcept nogil:
        cdef long at, component
        cdef Outcome outcome = self.mesh.begin()
        if outcome == OK and not self.solves_mesh:
            outcome = self.mesh.check()
        for at in range(self.stage_count):
            if outcome == OK:
                outcome = (<Stage> self.stages[at]).solve()
            if outcome == OK and (<Stage> self.stages[at]).components[0] == 0:
                outcome = self.mesh.check()
        # The processor notes every overflow and NaN, so a clean step needs no pass over its values.
        if outcome == OK and symc_floats_faulted():
            for component in range(1, self.levels.components):
                if outcome == OK:
                    outcome = self.levels.check_finite(component)
        if outcome == OK and self.mesh.project():
            outcome = self.close()
        return outcome

    cdef Outcome close(self) noexcept nogil:
        cdef Outcome outcome = OK
        cdef long at
        for at in range(self.stage_count):
            if outcome == OK:
                outcome = (<Stage> self.stages[at]).close()
        return outcome
