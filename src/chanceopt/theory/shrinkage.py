"""Estimating many correlations from few observations."""

import numpy as np


def shrunk_to_mean(correlations: np.ndarray, noise: float) -> np.ndarray:
    """Return sample correlations, drawn toward their mean by the share that is noise::

        r + share * (mean(r) - r),   share = min(1, noise / var(r))

    ``correlations`` has an entry for each pair, and ``noise`` is their mean sampling variance.
    The target is the constant correlation of Ledoit and Wolf (2004), "Honey, I shrunk the sample
    covariance matrix". The share is simpler than theirs: it ignores the noise of the target.
    """
    if noise <= 0:
        return correlations
    share = noise / max(noise, correlations.var())
    return correlations + share * (correlations.mean() - correlations)
