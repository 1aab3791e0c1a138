"""Ways to keep work on large arrays quick."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

# Numbers per block of work: small enough to stay in the processor's cache.
BLOCK = 1 << 16


def blocks(n_items: int, numbers_each: int) -> Iterator[slice]:
    """Cut ``n_items`` into slices of about `BLOCK` numbers."""
    step = max(1, BLOCK // max(1, numbers_each))
    return (slice(start, min(start + step, n_items)) for start in range(0, n_items, step))


def fastest_form(matrix: sparse.csr_array) -> sparse.csr_array | np.ndarray:
    """Return the matrix as a dense array, if products with it are faster that way."""
    return matrix.toarray() if np.prod(matrix.shape) < 4 * matrix.nnz + 10_000 else matrix
