"""CVXPY's affine atoms, applied to the entries of their arguments. Arrays run row by row.

CVXPY's own canonicalisation is not used: with parameters, it misreads some products with a
broadcast side, and it lacks `kron` and `convolve`.
"""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import DivExpression, MulExpression
from cvxpy.atoms.affine.concatenate import Concatenate
from cvxpy.atoms.affine.diag import diag_mat, diag_vec
from cvxpy.atoms.affine.hstack import Hstack
from cvxpy.atoms.affine.index import index, special_index
from cvxpy.atoms.affine.promote import Promote
from cvxpy.atoms.affine.sum import Sum
from cvxpy.atoms.affine.trace import Trace
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.atoms.affine.vstack import Vstack
from cvxpy.atoms.affine.wraps import Wrap
from scipy import sparse

from chanceopt.modelling.from_cvxpy.entries import Entries

# Each element of these atoms is an element of an argument, or zero.
_SELECTIONS = (
    *(Concatenate, Hstack, Vstack, Promote, cp.broadcast_to, cp.reshape, cp.transpose),
    *(index, special_index, diag_mat, diag_vec, cp.upper_tri, Wrap, cp.real, cp.conj),
)
_SUMS = AddExpression, NegExpression, Sum, Trace, cp.cumsum
PRODUCTS = MulExpression, DivExpression, cp.kron, cp.conv, cp.convolve
AFFINE_ATOMS = (*_SELECTIONS, *_SUMS, *PRODUCTS, cp.imag)

Read = Callable[[Any], Entries]


def apply_atom(node: Any, read: Read) -> Entries:
    """Return the entries of one of the `AFFINE_ATOMS`. ``read`` gives those of an argument."""
    if isinstance(node, cp.imag) or not node.size:
        return Entries.of_numbers(np.zeros(node.size))
    if isinstance(node, _SELECTIONS):
        return _selection(node, read)
    if isinstance(node, _SUMS):
        return _sum(node, read)
    return _product(node, read)


def dense(value: Any) -> np.ndarray:
    return np.asarray(value.toarray() if sparse.issparse(value) else value, dtype=float)


def along(array: np.ndarray, axis: Any) -> np.ndarray:
    """Return a row for each element of a reduction along ``axis``, with all that it reduces."""
    axes = np.arange(array.ndim) if axis is None else np.atleast_1d(axis)
    moved = np.moveaxis(array, axes.tolist(), range(-len(axes), 0))
    return moved.reshape(-1, int(np.prod([array.shape[each] for each in axes])))


def _places(node: Any) -> np.ndarray:
    return np.arange(node.size).reshape(node.shape)


def _selection(node: Any, read: Read) -> Entries:
    """Number the arguments' elements from 1, and let the atom show where each one goes."""
    numbered = []
    first = 1
    for argument in node.args:
        numbered.append(first + _places(argument))
        first += argument.size
    sources = dense(node.numeric(numbered)).ravel().astype(np.int64)
    targets = np.flatnonzero(sources)
    chosen = Entries.stacked([read(argument) for argument in node.args]).take(sources[targets] - 1)
    return chosen if len(targets) == node.size else chosen.added_into(targets, node.size)


def _sum(node: Any, read: Read) -> Entries:
    if isinstance(node, AddExpression):
        parts = [_broadcast(read(argument), argument, node) for argument in node.args]
        return Entries.stacked(parts).added_into(np.tile(range(node.size), len(parts)), node.size)
    (argument,) = node.args
    entries = read(argument)
    if isinstance(node, NegExpression):
        return entries.scaled(-1)
    if not argument.size:
        return Entries.of_numbers(np.zeros(node.size))
    if isinstance(node, Trace):
        lines = along(np.diagonal(_places(argument), axis1=-2, axis2=-1), -1)
    else:
        lines = along(_places(argument), node.axis)
    if isinstance(node, cp.cumsum):
        later, earlier = np.tril_indices(lines.shape[1])
        terms = entries.take(lines[:, earlier].ravel())
        return terms.added_into(lines[:, later].ravel(), node.size)
    targets = np.repeat(np.arange(node.size), lines.shape[1])
    return entries.take(lines.ravel()).added_into(targets, node.size)


def _broadcast(entries: Entries, argument: Any, node: Any) -> Entries:
    if argument.size == node.size:
        return entries
    return entries.take(np.broadcast_to(_places(argument), node.shape).ravel())


def _product(node: Any, read: Read) -> Entries:
    left, right = node.args
    if isinstance(node, DivExpression):
        with np.errstate(divide="ignore"):
            inverses = Entries.of_numbers(1 / dense(right.value).ravel())
        return _broadcast(read(left), left, node).times(_broadcast(inverses, right, node))
    if isinstance(node, cp.multiply) or not left.shape or not right.shape:
        return _broadcast(read(left), left, node).times(_broadcast(read(right), right, node))
    if not left.size:
        return Entries.of_numbers(np.zeros(node.size))
    if isinstance(node, MulExpression) and max(left.ndim, right.ndim) <= 2:
        # Row by row, A X is (A ⊗ I) x, and X B is (I ⊗ Bᵀ) x.
        n_rows = left.shape[0] if left.ndim == 2 else 1
        n_columns = right.shape[1] if right.ndim == 2 else 1
        if isinstance(left, cp.Constant):
            matrix = sparse.csr_array(left.value.reshape(n_rows, -1), dtype=float)
            if n_columns > 1:
                matrix = sparse.kron(matrix, sparse.eye_array(n_columns), format="csr")
            return read(right).mapped(matrix)
        if isinstance(right, cp.Constant):
            matrix = sparse.csr_array(right.value.reshape(-1, n_columns).T, dtype=float)
            if n_rows > 1:
                matrix = sparse.kron(sparse.eye_array(n_rows), matrix, format="csr")
            return read(left).mapped(matrix)
    lefts, rights, targets = (each.ravel() for each in np.broadcast_arrays(*_pairs(node)))
    return read(left).take(lefts).times(read(right).take(rights)).added_into(targets, node.size)


def _pairs(node: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the elements that a bilinear atom multiplies, and the element that each adds to."""
    left, right = (_places(argument) for argument in node.args)
    if isinstance(node, cp.kron):
        return np.kron(left, np.ones_like(right)), np.kron(np.ones_like(left), right), _places(node)
    if isinstance(node, MulExpression):
        # The last three axes are the i, k and j of A[i, k] B[k, j].
        left = np.atleast_2d(left)[..., None]
        right = (right[:, None] if right.ndim == 1 else right)[..., None, :, :]
        *batch, n_rows, _, n_columns = np.broadcast_shapes(left.shape, right.shape)
        return left, right, _places(node).reshape(*batch, n_rows, 1, n_columns)
    left, right = np.ix_(left.ravel(), right.ravel())
    return left, right, left + right
