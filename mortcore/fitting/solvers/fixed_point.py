"""Finding where an iteration comes to rest, in fewer steps than it would take alone."""

import math
from typing import Protocol, Self

import numpy as np

from mortcore.arrays import Floats, Mask


class Iteration(Protocol):
    #: With replicates as its first axis, if it has any.
    state: Floats

    def sweep(self) -> None:
        """Changes the state in place."""

    def escaped(self) -> Mask: ...

    def only(self, replicates: Mask) -> Self: ...


def accelerate(own: Iteration, tolerance: float, max_steps: int) -> bool:
    """Sweep until that moves the state less than `tolerance`.

    This is Varadhan and Roland's squared extrapolation. It only ever jumps ahead along the
    iteration's path, so a saddle point that repels the plain iteration repels it too.
    """
    state, step, has_escaped, longest = own.state, own.sweep, own.escaped, 1.0
    for _ in range(max_steps // 3):
        start = state.copy()
        step()
        first = state - start
        if first @ first < tolerance**2:
            return True
        step()
        second = state - start - first
        if second @ second < tolerance**2:
            return True
        bend = second - first
        stride = min(
            max(math.sqrt(float(first @ first) / (float(bend @ bend) + 1e-300)), 1.0), longest
        )
        if stride == longest:
            longest *= 4
        unextrapolated = state.copy()
        state[:] = start + (2 * stride) * first + (stride * stride) * bend
        if has_escaped():
            state[:], longest = unextrapolated, 1.0
            if has_escaped():
                return False
        step()
    return False


def accelerate_each(
    whole: Iteration, tolerance: float, max_steps: int, retreat: bool = True
) -> Mask:
    """The same for each replicate. One that has come to rest, or escaped, is swept no more.

    Without `retreat`, a jump that escapes is not taken back.
    """
    own, active = whole, np.arange(len(whole.state))
    converged, longest = np.zeros(len(active), bool), np.ones(len(active))
    start = first = bend = own.state
    for step in range(max_steps // 3 * 3):
        if step % 3 == 0:
            start = own.state.copy()
        own.sweep()
        if step % 3 == 2:
            continue
        move = own.state - start
        if step % 3:
            move -= first
            bend = move - first
        else:
            first = move
        converged[active] = leaving = np.vecdot(move, move) < tolerance**2
        if step % 3:
            sizes = (np.vecdot(part, part).astype(float) for part in (first, bend))
            strides = np.minimum(
                np.maximum(np.sqrt(next(sizes) / (next(sizes) + 1e-300)), 1.0), longest
            )
            longest = np.where(strides == longest, 4 * longest, longest)
            twice, square = np.array([2 * strides, strides * strides], start.dtype)[..., None]
            unextrapolated = own.state.copy()
            np.copyto(own.state, start + twice * first + square * bend, where=~leaving[:, None])
            if (escaped := own.escaped()).any():
                if retreat:
                    own.state[escaped], longest[escaped] = unextrapolated[escaped], 1.0
                leaving = leaving | own.escaped()
        if leaving.any():
            whole.state[active] = own.state
            if leaving.all():
                return converged
            active, longest, start, first = (a[~leaving] for a in (active, longest, start, first))
            own = own.only(~leaving)
    whole.state[active] = own.state
    return converged
