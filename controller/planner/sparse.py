"""A linear program written in blocks, with one variable or row for each step, and solved by HiGHS."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import linprog
from scipy.sparse import coo_array

from twin.series import Floats

Block = NDArray[np.intp]
"""The places of some variables or rows."""
Term = tuple[ArrayLike, Block]
"""Factors and variables. The last axis runs over the rows, and any axis before it is summed."""


class NoPlan(Exception):
    """Why the rules must decide, in an operator's words."""


class Solution(NamedTuple):
    """`worth` is what one more unit would save, for each row of `at_most`."""

    values: Floats
    cost: float
    worth: Floats


class _Rows:
    def __init__(self) -> None:
        self.count = 0
        self._entries: list[tuple[Floats, Block, Block]] = []
        self._bounds: list[Floats] = []

    def add(self, terms: tuple[Term, ...], bound: Floats) -> Block:
        rows = self.count + np.arange(len(bound))
        for factors, variables in terms:
            zeros = np.zeros(np.broadcast(factors, variables, rows).shape, np.intp)
            self._entries.append((np.add(factors, zeros, dtype=float), rows + zeros, variables + zeros))
        self._bounds.append(bound)
        self.count += len(bound)
        return rows

    def built(self, width: int) -> tuple[coo_array, Floats]:
        factors, rows, columns = (np.concatenate(part, axis=None) for part in zip(*self._entries, strict=True))
        used = factors != 0
        return coo_array((factors[used], (rows[used], columns[used])), (self.count, width)), np.hstack(self._bounds)


class Program:
    def __init__(self) -> None:
        self._count = 0
        self._columns: list[Floats] = []
        self._equal, self._at_most = _Rows(), _Rows()

    def variables(self, cost: Floats, high: ArrayLike = np.inf, low: ArrayLike = 0.0) -> Block:
        """One for each cost, in its shape."""
        columns = np.empty((3, *cost.shape))
        columns[0], columns[1], columns[2] = cost, low, high
        self._columns.append(columns.reshape(3, -1))
        self._count += cost.size
        return np.arange(self._count - cost.size, self._count).reshape(cost.shape)

    def add_cost(self, variables: Block, cost: Floats) -> None:
        self._columns = [np.hstack(self._columns)]
        self._columns[0][0, variables] += cost

    def equal(self, bound: Floats, *terms: Term) -> None:
        self._equal.add(terms, bound)

    def at_most(self, bound: Floats, *terms: Term) -> Block:
        return self._at_most.add(terms, bound)

    def solve(self, time_limit_s: float) -> Solution:
        columns = np.hstack(self._columns)
        try:
            result = linprog(
                columns[0],
                *self._at_most.built(self._count),
                *self._equal.built(self._count),
                bounds=columns[1:].T,
                method="highs-ds",
                options={"time_limit": time_limit_s, "presolve": False},
            )
        except ValueError as error:
            raise NoPlan(f"the solver refused its input ({error})") from error
        if not result.success:
            raise NoPlan(f"the solver found no plan ({result.message})")
        return Solution(result.x, result.fun, -result.ineqlin.marginals)


def earlier(factor: float, variables: Block) -> Term:
    """The same variables one step before. The first row gets none."""
    return factor * (np.arange(variables.shape[-1]) > 0), np.roll(variables, 1, axis=-1)
