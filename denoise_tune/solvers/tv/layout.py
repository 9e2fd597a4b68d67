"""The flat, padded arrays that the kernels work on.

Pixel p has its neighbours at p ± 1 and p ± stride. Padding is NaN, as missing pixels are, and no
edge touches a NaN, so no kernel needs a case for borders or holes.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# Loops run over chunks of at least this many pixels, in whole, aligned vectors.
SHORTEST_CHUNK = 512
VECTOR = 16


class Layout(NamedTuple):
    rows: int
    columns: int
    stride: int
    chunk: int
    size: int

    @classmethod
    def of(cls, rows: int, columns: int) -> "Layout":
        stride = columns + 1 if columns < 4 * VECTOR else (columns // VECTOR + 1) * VECTOR
        chunk = -(-max(stride, SHORTEST_CHUNK) // VECTOR) * VECTOR
        chunks = -(-rows * stride // chunk) + 2
        return cls(rows, columns, stride, chunk, chunks * chunk)

    def picture(self, flat: NDArray[Any]) -> NDArray[Any]:
        """The 2D view of a flat array's real pixels."""
        body = flat[self.chunk : self.chunk + self.rows * self.stride]
        return body.reshape(self.rows, self.stride)[:, : self.columns]


def aligned_zeros(size: int) -> NDArray[np.float32]:
    """Zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(size + VECTOR, np.float32)
    skip = -spare.ctypes.data // spare.itemsize % VECTOR
    return spare[skip : skip + size]
