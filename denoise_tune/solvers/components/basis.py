"""The few courses along a series that its pixels share."""

import numpy as np
from scipy import fft

from ...image import Array

# Noise alone passes the edge of its singular values by this much about once in 3,000 tries.
MARGIN = 1.5
# A course is known well, to a squared cosine of about 0.85, from this far above that edge.
WELL_KNOWN = 4.0
FEWEST_FREQUENCIES = 16


def find_basis(series: Array, power: Array | None, most_variance: float = 1) -> Array:
    """Orthonormal columns, for (series, depth, row, column) with noise of σ = 1.

    Objects are smooth and noise is not, so a faint component shows best among the low spatial
    frequencies, and a point-like one among all. Each scale is searched in turn, less what is
    found already: first for well-known components, and then for any. `power` is the noise's at
    each frequency of a slice, if it is not white. Its variance may be up to `most_variance`, if the
    bulk of the singular values shows that.
    """
    spectra = fft.dctn(series, axes=(1, 2, 3), norm="ortho")
    spectra = spectra if power is None else spectra / np.sqrt(power)
    radius = sum(np.square(axis) for axis in np.ix_(*(np.arange(n) / n for n in series.shape[1:])))
    spectra = spectra.reshape(len(series), -1)[:, np.argsort(radius, axis=None, kind="stable")]
    if most_variance > 1:
        # Of a long series, a variance that is a few percent too low would pass every component.
        short, long = sorted(spectra.shape)
        gram = spectra @ spectra.T if len(spectra) == short else spectra.T @ spectra
        middle = np.median(np.linalg.eigvalsh(gram)) / (long - short / 3)
        spectra = spectra / np.sqrt(np.clip(middle, 1, most_variance))
    counts = [spectra.shape[1]]
    while counts[-1] >= 4 * FEWEST_FREQUENCIES:
        counts.append(counts[-1] // 4)
    basis = np.zeros((len(series), 0))
    for count, excess in [(n, WELL_KNOWN) for n in counts[:-1]] + [(n, 0) for n in counts[::-1]]:
        rest, free = spectra[:, :count], len(series) - basis.shape[1]
        edge = (free**0.5 + count**0.5 + MARGIN) ** 2 + excess * (free * count) ** 0.5
        basis = np.hstack([basis, _courses_above(rest - basis @ (basis.T @ rest), edge)])
    # As principal components, which keeps a texture that all frames share out of all but the first.
    maps = basis.T @ series.reshape(len(series), -1)
    return np.asarray(basis @ np.linalg.eigh(maps @ maps.T)[1][:, ::-1])


def _courses_above(matrix: Array, edge: float) -> Array:
    """Its left singular vectors whose squared values pass `edge`."""
    is_wide = matrix.shape[1] >= len(matrix)
    gram = matrix @ matrix.T if is_wide else matrix.T @ matrix
    try:  # Mostly there is none, which this shows ten times sooner than the eigenvalues.
        np.linalg.cholesky(edge * np.eye(len(gram)) - gram)
        return np.zeros((len(matrix), 0))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(gram)
    # Beside a far stronger component, rounding would pass for more.
    kept = values > max(edge, 1e-12 * values[-1])
    return np.asarray(
        vectors[:, kept] if is_wide else matrix @ vectors[:, kept] / values[kept] ** 0.5
    )
