"""The theses' estimator for one stage: Newton steps on one block of parameters at a time.

After each step on the index its mean is subtracted. Where the stage holds the level, the level
absorbs that mean and the result is the maximum likelihood. Where the level is frozen, the result
is the fixed point of this update, which is the published estimator and not the constrained maximum.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mortcore.arrays import Floats, Ints, Mask
from mortcore.fitting.components import Component, Solution, inner_cohorts
from mortcore.fitting.likelihoods import Cells, Counts
from mortcore.fitting.links import to_predictor
from mortcore.fitting.solvers.fixed_point import accelerate, accelerate_each
from mortcore.fitting.solvers.sweeps import Problem
from mortcore.models.terms import Link, Term

MAX_SWEEPS = 1500
_ROUGH_SWEEPS = 60
# On the length of a sweep's move. Forecasts multiply an error in the trend, so it is held tighter.
_TOLERANCE, _TREND_TOLERANCE = 2e-5, 1e-7


class Task(NamedTuple):
    #: One with an index, and perhaps the level.
    terms: tuple[Term, ...]
    rows: slice
    cells: Cells


def solve(
    terms: tuple[Term, ...], rows: slice, ages: Ints, cells: Cells, max_sweeps: int = MAX_SWEEPS
) -> Solution:
    task, problem = _begun(Task(terms, rows, cells), ages)
    # Single precision is twice as fast, and good enough to get close. Only double precision may
    # say that the fit has converged.
    rough, blank = problem.rough(), problem.state.copy()
    with np.errstate(all="ignore"):
        accelerate(rough, _TOLERANCE, min(max_sweeps, _ROUGH_SWEEPS))
        if np.isfinite(rough.state).all():
            problem.state[:] = rough.state
        tolerance = _TREND_TOLERANCE if problem.level.size else _TOLERANCE
        converged = accelerate(problem, tolerance, max_sweeps)
    return _solution(task, ages, problem, blank, None if converged else max_sweeps)


def solve_together(given: Sequence[Task], ages: Ints) -> list[Solution]:
    """What `solve` gives, in fewer calls to NumPy. Only their deaths and exposures differ."""
    tasks, problems = zip(*(_begun(task, ages) for task in given), strict=True)
    whole = Problem.together(problems)
    with np.errstate(all="ignore"):
        accelerate_each(rough := whole.rough(), _TOLERANCE, _ROUGH_SWEEPS)
        np.copyto(whole.state, rough.state, where=np.isfinite(rough.state).all(1, keepdims=True))
        settled = accelerate_each(whole, _TOLERANCE, MAX_SWEEPS)
    solutions = []
    for task, problem, state, converged in zip(tasks, problems, whole.state, settled, strict=True):
        blank, problem.state[:] = problem.state.copy(), state
        solutions.append(_solution(task, ages, problem, blank, None if converged else MAX_SWEEPS))
    return solutions


def _begun(task: Task, ages: Ints) -> tuple[Task, Problem]:
    """The task without the cohorts that it leaves out, and its start."""
    term, spec = next((term, term.index) for term in task.terms if term.index)
    cells = task.cells
    if spec.left_out:
        cells = cells.only(inner_cohorts(len(ages), cells.deaths.shape[2], spec.left_out))
    has_level = any(term.index is None for term in task.terms)
    start = crude_level(cells.deaths, cells.exposure, cells.link) if has_level else None
    problem = Problem.begun(term, ages, cells.counts or cells, cells.weight, start)
    return task._replace(cells=cells), problem


def _solution(
    task: Task, ages: Ints, problem: Problem, blank: Floats, moving_after: int | None
) -> Solution:
    terms, rows, cells = task
    level = next((term for term in terms if term.index is None), None)
    term, spec = next((term, term.index) for term in terms if term.index)
    failure = None
    if problem.known.sum(axis=1).min() < 2:
        failure = f"too few {spec.axis}s have data to estimate {spec.name}"
    elif problem.escaped():
        age = ages[np.abs(problem.age).max(axis=0).argmax()]
        place = f"near age {age}" if problem.free else f"in some {spec.axis}s"
        failure = f"{spec.name} grows without limit {place}"
        failure += ": too few deaths" * bool(((cells.deaths == 0) & (cells.weight > 0)).any())
    elif moving_after is not None:
        failure = f"still moving after {moving_after} sweeps"
    if not np.isfinite(problem.state).all():
        problem.state[:] = blank
    problem.sum_to_one()
    components = [Component.filled(term, rows, problem.age, problem.index, problem.known)]
    if level:
        components.insert(0, Component(level, rows, problem.level.copy()))
    return Solution(tuple(components), problem.n_params, failure)


def solve_each(
    term: Term, ages: Ints, counts: Counts, weight: Floats, level: Floats | None
) -> tuple[Problem, Mask]:
    """The same steps for replicates, on the counts' first axis; and which of them converged."""
    problem = Problem.begun(term, ages, counts, weight, level)
    tolerance = _TOLERANCE if level is None else _TREND_TOLERANCE
    start, is_left = problem.state.copy(), np.ones(len(problem.state), bool)
    with np.errstate(all="ignore"):
        if rough := problem.expanded():
            # One that leaves the series' reach starts again, since another path may end elsewhere.
            accelerate_each(rough, _TOLERANCE, _ROUGH_SWEEPS, retreat=False)
            start[:], is_left = rough.state, rough.escaped()
        if is_left.any():
            rough = (problem if is_left.all() else problem.only(is_left)).rough()
            accelerate_each(rough, _TOLERANCE, _ROUGH_SWEEPS)
            start[is_left] = rough.state
        is_finite = np.isfinite(start).all(axis=1)
        problem.state[is_finite] = start[is_finite]
        converged = accelerate_each(problem, tolerance, MAX_SWEEPS) & ~problem.escaped()
    problem.state[~converged] = 0.0
    problem.sum_to_one()
    return problem, converged


def crude_level(deaths: Floats, exposure: Floats, link: Link) -> Floats:
    died, lived = (np.maximum(cells.sum(axis=-1), 1e-3) for cells in (deaths, exposure))
    return to_predictor(died / lived, link)
