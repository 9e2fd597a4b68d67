"""The flat, padded arrays that the kernels work on.

Pixel p has its neighbours at p ± each stride. Padding is NaN, as missing pixels are, and no edge
touches a NaN, so no kernel needs a case for borders or holes. The length of a tuple is part of its
type, so each kernel is written once and compiled for the number of axes that it meets.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# Loops run over chunks of at least this many pixels, in whole, aligned vectors.
SHORTEST_CHUNK = 512
VECTOR = 16


class Layout(NamedTuple):
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    chunk: int
    size: int

    @classmethod
    def of(cls, *shape: int) -> "Layout":
        strides = [1]
        for length in shape[:0:-1]:
            strides.insert(0, strides[0] * (length + 1))
        if strides[0] > 4 * VECTOR:
            strides[0] = _whole_vectors(strides[0])
        chunk = _whole_vectors(max(strides[0], SHORTEST_CHUNK))
        chunks = -(-shape[0] * strides[0] // chunk) + 2
        return cls(shape, tuple(strides), chunk, chunks * chunk)

    def picture(self, flat: NDArray[Any]) -> NDArray[Any]:
        """The view of a contiguous flat array's real pixels, in the image's shape."""
        strides = [stride * flat.itemsize for stride in self.strides]
        return np.ndarray(self.shape, flat.dtype, flat, self.chunk * flat.itemsize, strides)


def _whole_vectors(size: int) -> int:
    return -(-size // VECTOR) * VECTOR


def aligned_zeros(rows: int, size: int) -> NDArray[np.float32]:
    """Zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(rows * size + VECTOR, np.float32)
    skip = -spare.ctypes.data // spare.itemsize % VECTOR
    return spare[skip : skip + rows * size].reshape(rows, size)
