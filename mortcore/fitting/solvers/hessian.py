"""Newton's equations for a sum of terms, solved through their structure.

Two parameters of one direction (age, year or cohort) meet only at the same position, so that
direction's part of the Hessian is block diagonal. Two of different directions meet in one cell.
The direction with the most parameters is eliminated block by block, which leaves a small system.
"""

from itertools import combinations

import numpy as np
from scipy.linalg.blas import dgemm
from scipy.linalg.lapack import dgeqrf, dorgqr, dpotrf, dpotrs

from mortcore.arrays import Floats, Ints
from mortcore.fitting.solvers.layout import Direction, Grid, Vector

# A Cholesky pivot, relative to its diagonal, that is only rounding.
_SINGULAR = 1e-6


class Equations:
    """Within a direction, parameters are ordered by position and then by vector."""

    def __init__(
        self,
        grid: Grid,
        vectors: list[Vector],
        score: Floats,
        information: Floats,
        penalty: Floats | None = None,
    ) -> None:
        """`penalty` is the second derivative of a penalty on the last vector of the ages."""
        self._grid, self._vectors, self._penalty = grid, vectors, penalty
        self._score, self._information = score, information
        self._members: dict[Direction, list[int]] = {}
        for j, vector in enumerate(vectors):
            self._members.setdefault(vector.direction, []).append(j)
        # A step that fails is tried again with scoring, and with more damping.
        self._whitened: dict[float, tuple[Floats, Floats, Floats] | None] = {}
        self._parts: dict[bool, tuple[Floats, Floats, Floats, Floats, Floats]] = {}
        self._derivatives, self._weighted, self._blocks, self._gradient = {}, {}, {}, {}
        for direction, members in self._members.items():
            derivatives = np.empty((len(members), *grid.shape))
            for row, j in enumerate(members):
                derivatives[row] = vectors[j].derivative
            weighted = derivatives * information
            blocks = grid.total(direction, weighted[:, None] * derivatives).transpose(2, 0, 1)
            # A parameter without data gets an equation that keeps it where it is.
            for row, j in enumerate(members):
                blocks[~vectors[j].known, row, row] = 1.0
            self._derivatives[direction], self._weighted[direction] = derivatives, weighted
            self._blocks[direction] = blocks
            self._gradient[direction] = grid.total(direction, derivatives * score).T

    def pull(self, force: Floats) -> None:
        """Add the penalty's gradient."""
        self._gradient["age"][:, -1] += force

    def solve(self, damping: float = 0.0, exact: bool = True) -> list[Floats] | None:
        """A move for each vector, or None unless the Hessian is definite under the constraints.

        `exact` includes the second derivatives of products, which scoring leaves out.
        """
        diagonal = [d for d in self._members if d != "age" or self._penalty is None]
        first = max(diagonal, key=lambda direction: self._gradient[direction].size)
        others = [direction for direction in self._members if direction != first]
        if damping not in self._whitened:
            self._whitened[damping] = self._eliminated(first, damping)
        if (whitened := self._whitened[damping]) is None:
            return None
        (whiten, fixed, own), moves = whitened, {}
        if others:
            if exact not in self._parts:
                self._parts[exact] = self._scaled(first, others, exact)
            mixed, dense, scale, gradient, held = self._parts[exact]
            mixed = _without(fixed, _blockwise(whiten, mixed))
            matrix = dense - mixed.T @ mixed
            matrix.flat[:: len(matrix) + 1] += damping
            root, failed = dpotrf(_restricted(matrix, held).T, lower=True, overwrite_a=True)
            if failed or not root.diagonal().min() > _SINGULAR:
                return None
            rest = dpotrs(root, _without(held, gradient - own @ mixed), lower=True)[0]
            own = own - mixed @ rest
            ends = np.cumsum([self._gradient[direction].size for direction in others])
            moves = dict(zip(others, np.split(scale * rest, ends[:-1]), strict=True))
        moves[first] = _blockwise(whiten.mT, own[:, None])
        step = {
            j: moves[direction].reshape(-1, len(members))[:, row]
            for direction, members in self._members.items()
            for row, j in enumerate(members)
        }
        return [step[j] for j in range(len(step))]

    def covariance(self, exact: bool) -> Floats:
        """The inverse Hessian under the constraints, with the vectors one after another."""
        directions = list(self._members)
        matrix = self._dense(directions, exact)
        scale = (matrix.diagonal() + 1e-200) ** -0.5
        held = _orthonormal(scale[:, None] * self._constraints(directions))
        inverse = np.linalg.inv(_restricted(matrix * scale * scale[:, None], held)) - held @ held.T
        places: dict[int, Ints] = {}
        start = 0
        for direction, members in self._members.items():
            end = start + self._gradient[direction].size
            places |= {j: np.arange(start + r, end, len(members)) for r, j in enumerate(members)}
            start = end
        order = np.concatenate([places[j] for j in range(len(places))])
        scale = scale[order] * np.concatenate([vector.known for vector in self._vectors])
        covariance: Floats = inverse[np.ix_(order, order)] * scale * scale[:, None]
        return covariance

    def leverages(self) -> Floats:
        """How far each cell moves its own fitted value. They sum to the effective parameters."""
        grid, vectors = self._grid, self._vectors
        starts = np.cumsum([0, *(len(vector.known) for vector in vectors)])
        place = np.array([np.broadcast_to(grid.position[v.direction], grid.shape) for v in vectors])
        place += starts[:-1, None, None]
        derivative = np.array([np.broadcast_to(v.derivative, grid.shape) for v in vectors])
        pairs = self.covariance(False)[place[:, None], place] * derivative[:, None] * derivative
        leverages: Floats = self._information * pairs.sum(axis=(0, 1))
        return leverages

    def _eliminated(self, first: Direction, damping: float) -> tuple[Floats, Floats, Floats] | None:
        """What makes its blocks the identity; and then its constraints, and its gradient."""
        if (whiten := _inverse_roots(self._blocks[first], damping)) is None:
            return None
        fixed = _orthonormal(_blockwise(whiten, self._constraints([first])))
        own = _without(fixed, _blockwise(whiten, self._gradient[first].reshape(-1, 1)))
        return whiten, fixed, own[:, 0]

    def _scaled(
        self, first: Direction, others: list[Direction], exact: bool
    ) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """Of the others, each scaled to a diagonal of one: their second derivatives with the
        first and with each other, that scale, their gradient and their constraints.
        """
        matrix = self._dense(others, exact)
        scale = (matrix.diagonal() + 1e-200) ** -0.5
        mixed = np.concatenate([self._cross(first, own, exact) for own in others], axis=1)
        mixed *= scale
        matrix *= scale * scale[:, None]
        gradient = scale * np.concatenate([self._gradient[own].ravel() for own in others])
        held = _orthonormal(scale[:, None] * self._constraints(others))
        return mixed, matrix, scale, gradient, held

    def _cross(self, one: Direction, other: Direction, exact: bool) -> Floats:
        values = self._weighted[one][:, None] * self._derivatives[other]
        if exact:
            for row, i in enumerate(self._members[one]):
                for column, j in enumerate(self._members[other]):
                    if self._vectors[i].factor == self._vectors[j].factor:
                        values[row, column] -= self._score
        shape = *self._gradient[one].shape, *self._gradient[other].shape
        cross = np.zeros(shape)
        self._grid.meeting(cross, one, other)[:] = values
        return cross.reshape(self._gradient[one].size, -1)

    def _dense(self, directions: list[Direction], exact: bool) -> Floats:
        parts, size = {}, 0
        for direction in directions:
            parts[direction] = slice(size, size + self._gradient[direction].size)
            size = parts[direction].stop
        matrix = np.zeros((size, size))
        for direction, part in parts.items():
            place = np.arange(part.start, part.stop).reshape(self._gradient[direction].shape)
            matrix[place[:, :, None], place[:, None]] = self._blocks[direction]
            if direction == "age" and self._penalty is not None:
                matrix[np.ix_(place[:, -1], place[:, -1])] += self._penalty
        for one, other in combinations(directions, 2):
            cross = self._cross(one, other, exact)
            matrix[parts[one], parts[other]], matrix[parts[other], parts[one]] = cross, cross.T
        return matrix

    def _constraints(self, directions: list[Direction]) -> Floats:
        size = sum(self._gradient[direction].size for direction in directions)
        columns, start = [], 0
        for direction in directions:
            members, end = self._members[direction], start + self._gradient[direction].size
            for row, j in enumerate(members):
                column = np.zeros((size, self._vectors[j].constraints.shape[1]))
                column[start + row : end : len(members)] = self._vectors[j].constraints
                columns.append(column)
            start = end
        return np.hstack(columns)


def _inverse_roots(blocks: Floats, damping: float) -> Floats | None:
    """For each block B, the W for which W B W' is the identity."""
    diagonal = np.einsum("nii->ni", blocks)
    if not diagonal.min() > 0:
        if not damping:
            return None
        diagonal = diagonal + 1.0 * (diagonal <= 0)
    damped = blocks + damping * diagonal[:, None] * np.eye(blocks.shape[1]) if damping else blocks
    if blocks.shape[1] == 1:
        return damped**-0.5
    floor = _SINGULAR**2 * diagonal * (not damping)
    if blocks.shape[1] == 2:
        # Written out, as a call to LAPACK for each would take far longer.
        ratio = damped[:, 1, 0] / damped[:, 0, 0]
        rest = damped[:, 1, 1] - ratio * damped[:, 1, 0]
        if not (rest > floor[:, 1]).all():
            return None
        inverse = np.zeros(blocks.shape)
        inverse[:, 0, 0], inverse[:, 1, 1] = damped[:, 0, 0] ** -0.5, rest**-0.5
        inverse[:, 1, 0] = -ratio * inverse[:, 1, 1]
        return inverse
    try:
        root = np.linalg.cholesky(damped)
    except np.linalg.LinAlgError:
        return None
    if not (np.einsum("nii->ni", root) ** 2 > floor).all():
        return None
    return np.linalg.inv(root).astype(float, copy=False)


def _blockwise(blocks: Floats, matrix: Floats) -> Floats:
    """A block diagonal matrix times `matrix`."""
    if blocks.shape[1] == 1:
        return blocks[:, 0] * matrix
    return (blocks @ matrix.reshape(*blocks.shape[:2], matrix.shape[1])).reshape(matrix.shape)


def _orthonormal(columns: Floats) -> Floats:
    if columns.shape[1] < 2:
        unit: Floats = columns / (np.sqrt(np.vdot(columns, columns)) + 1e-300)
    else:
        # NumPy's own QR spends longer on checks than on a matrix this small.
        unit = dorgqr(*dgeqrf(columns[:, : len(columns)])[:2])[0]
    return unit


def _without(basis: Floats, values: Floats) -> Floats:
    """`values` less their part in the span of the orthonormal `basis`."""
    return values - basis @ (basis.T @ values) if basis.size else values


def _restricted(matrix: Floats, held: Floats) -> Floats:
    """`matrix` on the moves orthogonal to `held`, and the identity on the rest. It is lost."""
    if not held.size:
        return matrix
    side = matrix @ held
    side -= held @ (held.T @ side + np.eye(held.shape[1])) / 2
    parts = np.hstack([side, held]), np.hstack([held, side])
    restricted: Floats = dgemm(-1.0, *parts[::-1], 1.0, matrix.T, trans_b=True, overwrite_c=True).T
    return restricted
