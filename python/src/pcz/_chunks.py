"""A Zarr chunk as a .pcz. The array's metadata has its shape and type, so only its bytes need come back."""

import itertools
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from ._coding import MAX_WIDTH, Bytes, Effort, compress, decompress


def check_effort(effort: Effort) -> Effort:
    if effort not in get_args(Effort):
        raise ValueError(f"expected one of {', '.join(get_args(Effort))} for effort but received {effort!r}")
    return effort


def bytes_of(array: NDArray[Any]) -> NDArray[np.uint8]:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)


def as_rows(samples: NDArray[Any]) -> NDArray[Any]:
    """A single axis as the longest equal rows that an image can have."""
    parts = next(parts for parts in itertools.count(-(-samples.size // MAX_WIDTH)) if samples.size % parts == 0)
    return samples.reshape(parts, -1)


def encode_chunk(chunk: NDArray[Any], effort: Effort, model: str | None) -> bytes:
    samples = chunk.squeeze() if chunk.dtype.kind in "biufc" else bytes_of(chunk)
    if samples.size > 0 and (samples.ndim == 1 or max(samples.shape, default=0) > MAX_WIDTH):
        samples = as_rows(samples)
    return compress(samples, effort=effort, model=model)


def decode_chunk(data: Bytes, model: str | None) -> NDArray[np.uint8]:
    return bytes_of(decompress(data, model=model))
