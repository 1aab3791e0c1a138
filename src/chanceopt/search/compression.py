"""Training rows without what a search would only read in vain."""

from dataclasses import replace

import numpy as np

from chanceopt.problem.arrays import blocks
from chanceopt.problem.averages import RowBuilder
from chanceopt.problem.factors import FactorRows
from chanceopt.problem.fingerprints import fingerprints

# So many scenarios nearly always show that a factor varies,
_FIRST_LOOK = 64
# and so many whether scenarios repeat.
_SECOND_LOOK = 4000
# Equal scenarios are merged if at most this share is distinct. Otherwise weights cost more time.
_DISTINCT_SHARE = 0.6
# Transposing is quickest in blocks of so many times the usual size.
_WIDE_BLOCKS = 4


def compressed(
    rows: FactorRows, weights: np.ndarray | None
) -> tuple[FactorRows, np.ndarray | None]:
    """Return the rows without constant or unused factors, and with equal scenarios as one.

    The weights are None while every scenario counts once. The samples lie factor by factor in
    memory, as `Sample` wants them.
    """
    varies = _varies(rows.samples)
    kept = np.flatnonzero(varies & np.isin(np.arange(len(varies)), rows.term_factors))
    by_factor = np.empty((len(kept), rows.n_scenarios))
    for block in blocks(rows.n_scenarios, len(kept) // _WIDE_BLOCKS):
        by_factor[:, block] = rows.samples[block, kept].T
    if weights is not None:
        by_factor = by_factor[:, weights > 0]
        weights = weights[weights > 0]
    by_factor, weights = _merged(by_factor, weights)
    samples = np.ascontiguousarray(by_factor).T
    if len(kept) == len(varies):
        return rows.with_samples(samples), weights

    is_random = varies[rows.term_factors]
    constants = np.where(is_random, 0, rows.samples[0, rows.term_factors])
    certain = RowBuilder(rows).at(np.arange(rows.n_joint), constants)
    fewer = replace(
        rows,
        fixed=certain.matrix(rows.fixed.shape[1]),
        rhs=certain.rhs,
        term_rows=rows.term_rows[is_random],
        term_factors=np.searchsorted(kept, rows.term_factors[is_random]),
        term_matrix=rows.term_matrix[is_random],
        term_constants=rows.term_constants[is_random],
        samples=samples,
    )
    return fewer, weights


def _varies(samples: np.ndarray) -> np.ndarray:
    varies = (samples[:_FIRST_LOOK] != samples[0]).any(axis=0)
    unsure = np.flatnonzero(~varies)
    if len(unsure):
        for block in blocks(len(samples), len(unsure)):
            varies[unsure] |= (samples[block, unsure] != samples[0, unsure]).any(axis=0)
    return varies


def _merged(
    by_factor: np.ndarray, weights: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray | None]:
    some = by_factor[:, :_SECOND_LOOK]
    if len(np.unique(fingerprints(some.T))) >= _DISTINCT_SHARE * some.shape[1]:
        return by_factor, weights
    _, firsts, copies = np.unique(fingerprints(by_factor.T), return_index=True, return_inverse=True)
    return by_factor[:, firsts], np.bincount(copies, weights).astype(float)
