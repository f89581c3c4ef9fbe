"""Linear maps in the graph as matrices, and their leading eigenvalues.

Only NumPy is used: every run reports R0, and importing SciPy would take longer than the run.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from seir_cli import limits
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.kernel.interpreter import Evaluator
from seir_cli.kernel.packing import Packing
from seir_cli.kernel.transform import fixed_parts, substitute

# Past this many rows, applying a map costs less than forming its matrix; but not where the rows
# come from many compartments or stages, since each of those costs a call.
_MOST_DENSE_ROWS = 128
_MANY_COMPARTMENTS, _MOST_DENSE_ROWS_WITH_MANY = 16, 1_000
_VALUES_AT_ONCE = 2_000_000
_KRYLOV_SIZE, _KEPT, _MOST_STEPS, _CHECK_EVERY, _EXACT = 60, 20, 3_000, 5, 1e-11
_MOST_SWEEPS, _ALL_GONE = 20_000, 1e-14


class LinearMaps:
    """Square maps by name, each a list of nodes that are linear in `unknowns`, one for each.

    `coefficients` are the largest parts that do not depend on the unknowns. The methods take their
    values, as arrays `(*shape, lanes)`.
    """

    def __init__(self, maps: Mapping[str, Sequence[Node]], unknowns: Sequence[Node]) -> None:
        self._packing = packing = Packing(unknowns)
        self.size = packing.size
        self.has_many = has_many = (
            sum(x.shape[0] if x.shape else 1 for x in unknowns) > _MANY_COMPARTMENTS
        )
        self.is_dense = self.size <= (_MOST_DENSE_ROWS_WITH_MANY if has_many else _MOST_DENSE_ROWS)
        maps = {name: packing.shaped(rows) for name, rows in maps.items()}
        fixed = fixed_parts([row for rows in maps.values() for row in rows], unknowns)
        self.coefficients = [g.as_number(node) for node in fixed]
        self._names = [f"coefficient {index}" for index in range(len(fixed))]
        stand_ins = {}
        for name, node in zip(self._names, fixed, strict=True):
            symbol = g.symbol(name, node.shape)
            stand_ins[node] = symbol > 0.5 if node.is_logical else symbol
        self.used = {
            name: [i for i, node in enumerate(fixed) if node in below]
            for name, rows in maps.items()
            for below in [set(g.walk(rows))]
        }
        self._evaluators = {
            name: Evaluator(packing.shaped(substitute(rows, stand_ins)))
            for name, rows in maps.items()
        }

    def apply(self, name: str, coefficients: Sequence[Array], vectors: Array) -> Array:
        """The images of the columns of `vectors`, which take the place of the lanes."""
        memory = dict(zip(self._names, coefficients, strict=True)) | self._packing.memory(vectors)
        return Packing.join(self._evaluators[name](memory, vectors.shape[-1]))

    def matrices(self, name: str, coefficients: Sequence[Array]) -> Array:
        """`(lanes, size, size)`."""
        return self.products(name, coefficients, np.eye(self.size)[None])

    def products(self, name: str, coefficients: Sequence[Array], matrices: Array) -> Array:
        """The map in each lane times that lane's matrix, as `(lanes, size, columns)`."""
        lanes, columns = _lanes(coefficients), matrices.shape[-1]
        for_each_column = [
            c[..., :1] if (c == c[..., :1]).all() else np.repeat(c, columns, axis=-1)
            for c in coefficients
        ]
        vectors = np.broadcast_to(matrices, (lanes, self.size, columns)).transpose(1, 0, 2)
        images = self.apply(name, for_each_column, vectors.reshape(self.size, -1))
        return images.reshape(self.size, lanes, columns).transpose(1, 0, 2)


def _lanes(coefficients: Sequence[Array]) -> int:
    return max((values.shape[-1] for values in coefficients), default=1)


def reproduction_numbers(
    maps: LinearMaps, *coefficients: Array, tolerance: float = _EXACT
) -> Array:
    """The spectral radius of F / V in each lane; NaN where there is none.

    The maps are named "new" (F), "transitions" (V) and "exits" (the diagonal of V); or there is
    only "new", which is then F / V. `tolerance` applies to maps that are not dense.
    """
    fits = maps.size <= limits.DENSE_INFECTED_STATES
    is_direct = maps.is_dense or (fits and maps.has_many)
    largest = max([maps.size, *(values[..., 0].size for values in coefficients)])
    chunk = max(1, _VALUES_AT_ONCE // (maps.size * largest)) if is_direct else 1
    direct, radii = _Direct(maps), []
    for first in range(0, _lanes(coefficients), chunk):
        own = [values[..., first : first + chunk] for values in coefficients]
        radius = np.nan if is_direct else _radius_by_iteration(maps, own, tolerance)
        radii.append(direct.radii(own) if np.isnan(radius) and fits else np.array([radius]))
    return np.hstack(radii)


class _Direct:
    """Forms F / V, and solves V again only when it has changed."""

    def __init__(self, maps: LinearMaps) -> None:
        self._maps = maps
        self._solved_for: list[Array] = []
        self._stays = np.empty(0)

    def radii(self, coefficients: Sequence[Array]) -> Array:
        maps = self._maps
        # The rows of F that no new case enters add only eigenvalues of 0.
        uneven = np.sqrt(np.arange(2, maps.size + 2))[None, :, None]
        is_entered = np.asarray(maps.products("new", coefficients, uneven).any(axis=(0, 2)))
        is_entered[0] |= not is_entered.any()
        entering = np.eye(maps.size)[None, :, is_entered]
        stays = self._solve(coefficients, entering) if "transitions" in maps.used else entering
        offspring = maps.products("new", coefficients, stays)[:, is_entered]
        sound = np.asarray(np.isfinite(offspring).all((1, 2)) & np.isfinite(stays).all((1, 2)))
        values = np.linalg.eigvals(np.where(sound[:, None, None], offspring, 0))
        return np.where(sound, np.abs(values).max(axis=1), np.nan)

    def _solve(self, coefficients: Sequence[Array], entering: Array) -> Array:
        given = [entering, *(coefficients[i] for i in self._maps.used["transitions"])]
        if not self._solved_for or not all(map(np.array_equal, given, self._solved_for)):
            transitions = self._maps.matrices("transitions", coefficients)
            sound = np.asarray(np.isfinite(transitions).all(axis=(1, 2)))
            sound[sound] = np.linalg.slogdet(transitions[sound])[0] > 0
            self._solved_for = given
            self._stays = np.full((len(sound), *entering.shape[1:]), np.nan)
            self._stays[sound] = np.linalg.solve(transitions[sound], entering)
        return self._stays[: _lanes(coefficients)]


def _radius_by_iteration(
    maps: LinearMaps, coefficients: Sequence[Array], tolerance: float
) -> float:
    new = partial(maps.apply, "new", coefficients)
    if "transitions" not in maps.used:
        with np.errstate(all="ignore"):
            return leading_eigenvalue(new, maps.size, tolerance)
    exit_rates = maps.apply("exits", coefficients, np.ones((maps.size, 1)))
    sweeps = iter(range(_MOST_SWEEPS))  # shared by all generations, so that the work is bounded

    def next_generation(cases: Array) -> Array:
        # Solves V stay = cases. Each sweep follows the cases through one more stage.
        stay = cases / exit_rates
        for _ in sweeps:
            missing = cases - maps.apply("transitions", coefficients, stay)
            if not np.abs(missing).max() > _ALL_GONE * np.abs(exit_rates * stay).max():
                return new(stay)
            stay = stay + missing / exit_rates
        return np.full_like(cases, np.nan)

    with np.errstate(all="ignore"):
        return leading_eigenvalue(next_generation, maps.size, tolerance)


def leading_eigenvalue(
    apply: Callable[[Array], Array], size: int, tolerance: float = _EXACT
) -> float:
    """The rightmost eigenvalue, which must be real, by Arnoldi's method; NaN if it is not found.

    `apply` maps a column `(size, 1)` to its image.
    """
    basis = np.zeros((_KRYLOV_SIZE + 1, size))
    projected = np.zeros((_KRYLOV_SIZE + 1, _KRYLOV_SIZE))  # the map, as it acts on the basis
    basis[0], k = size**-0.5, 0
    for step in range(1, _MOST_STEPS):
        image = apply(basis[k, :, None])[:, 0]
        length = np.linalg.norm(image)
        if not np.isfinite(length):
            break
        k += 1
        for _ in range(2):  # once leaves rounding errors that grow
            overlap = basis[:k] @ image
            projected[:k, k - 1] += overlap
            image = image - overlap @ basis[:k]
        projected[k, k - 1] = rest = np.linalg.norm(image)
        is_exhausted = rest <= _EXACT * length
        if is_exhausted or step % _CHECK_EVERY == 0:
            values, vectors = np.linalg.eig(projected[:k, :k])
            best = int(values.real.argmax())
            if is_exhausted or rest * abs(vectors[-1, best]) <= tolerance * abs(values).max():
                return float(values[best].real)
        basis[k] = image / rest
        if k == _KRYLOV_SIZE:
            k = _keep_the_rightmost(basis, projected)
    return np.nan


def _keep_the_rightmost(basis: Array, projected: Array) -> int:
    """Makes room in a full basis, and returns how many vectors stay.

    Keeping several lets the search tell apart regions whose eigenvalues almost tie.
    """
    values, vectors = np.linalg.eig(projected[:-1])
    is_kept = values.real >= np.sort(values.real)[-_KEPT]
    # A complex pair spans the same plane as the real and imaginary parts of one of its vectors.
    parts = np.where(values.imag < 0, vectors.imag, vectors.real)
    kept = np.linalg.qr(parts[:, is_kept])[0]
    count = int(kept.shape[1])
    basis[:count], basis[count] = kept.T @ basis[:-1], basis[-1]
    reduced = np.vstack([kept.T @ projected[:-1], projected[-1]]) @ kept
    projected[:] = 0
    projected[: count + 1, :count] = reduced
    return count
