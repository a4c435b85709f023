"""An LU factorisation carried out on symbols, so that it becomes straight-line code."""

from typing import Any

import casadi


class SymbolicLU:
    """Pivots stay on the diagonal, which diffusion and conduction matrices allow.

    CasADi's own symbolic solve is a QR factorisation with several times the operations.
    """

    def __init__(self, matrix: Any) -> None:
        size = matrix.size1()
        rows: list[dict[int, Any]] = [{} for _ in range(size)]
        columns: list[set[int]] = [set() for _ in range(size)]
        places = zip(*matrix.sparsity().get_triplet(), strict=True)
        for (row, column), entry in zip(places, matrix.nonzeros(), strict=True):
            rows[row][column] = entry
            columns[column].add(row)

        self._eliminations: list[tuple[int, Any, dict[int, Any], dict[int, Any]]] = []
        remaining = list(range(size))
        while remaining:
            # Markowitz's rule: take the pivot that can fill in the fewest entries.
            pivot = min(remaining, key=lambda k: (len(rows[k]) - 1) * (len(columns[k]) - 1))
            remaining.remove(pivot)
            upper = rows[pivot]
            reciprocal = 1 / upper.pop(pivot)
            lower = {r: rows[r].pop(pivot) * reciprocal for r in sorted(columns[pivot] - {pivot})}
            for column, entry in upper.items():
                columns[column].discard(pivot)
                for row, factor in lower.items():
                    rows[row][column] = rows[row].get(column, 0) - factor * entry
                    columns[column].add(row)
            self._eliminations.append((pivot, reciprocal, lower, upper))

    def solve(self, right_side: Any) -> Any:
        values = casadi.vertsplit(casadi.densify(right_side))
        for pivot, _, lower, _ in self._eliminations:
            for row, factor in lower.items():
                values[row] = values[row] - factor * values[pivot]
        for pivot, reciprocal, _, upper in reversed(self._eliminations):
            for column, entry in upper.items():
                values[pivot] = values[pivot] - entry * values[column]
            values[pivot] = values[pivot] * reciprocal
        return casadi.vertcat(*values)
