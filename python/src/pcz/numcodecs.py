"""The numcodecs codec "pcz", for arrays in Zarr's format 2."""

from typing import Any

import numpy as np
from numcodecs import register_codec
from numcodecs.abc import Codec
from numcodecs.compat import ensure_contiguous_ndarray, ensure_ndarray, ndarray_copy

from ._chunks import check_effort, decode_chunk, encode_chunk
from ._coding import Effort


class Pcz(Codec):
    """`model` is a built-in model's name, or the path of a .pczm file that every reader can reach too."""

    codec_id = "pcz"

    def __init__(self, effort: Effort = "default", model: str | None = None) -> None:
        self.effort = check_effort(effort)
        self.model = model

    def encode(self, buf: Any) -> bytes:
        chunk = ensure_ndarray(buf)
        if chunk.dtype.hasobject:
            raise TypeError("pcz takes no Python objects; put a filter that encodes them before it")
        # A codec gives back the bytes in the order that they had in memory.
        return encode_chunk(chunk.T if np.isfortran(chunk) else chunk, self.effort, self.model)

    def decode(self, buf: Any, out: Any = None) -> Any:
        return ndarray_copy(decode_chunk(ensure_contiguous_ndarray(buf).data, self.model), out)


register_codec(Pcz)
