"""Arrays and files' bytes, to and from the bytes of a .pcz."""

import io
import os
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._process import Header, request

Effort = Literal["fast", "default", "max"]
Model = str | os.PathLike[str]
"""A built-in model's name, or the path of a .pczm file."""
Bytes = bytes | bytearray | memoryview

SAMPLE_TYPES = {8: np.dtype("u1"), 16: np.dtype("<u2")}
MAX_WIDTH = 2**20


def options_of(model: Model | None, **others: object) -> Header:
    """The library's options. A path is made absolute, since the process has its own working folder."""
    name = None if model is None else os.path.abspath(model) if os.path.isfile(model) else os.fspath(model)
    return {key: value for key, value in {"model": name, **others}.items() if value is not None}


def images_of(header: Header, body: bytearray) -> list[NDArray[Any]]:
    images = []
    offset = 0
    for shape in header["images"]:
        axes = (shape["height"], shape["width"], shape["channels"])[: 2 if shape["channels"] == 1 else 3]
        image = np.ndarray(axes, shape["dtype"], body, offset)
        offset += image.nbytes
        # A copy is aligned, and does not keep the rest of its batch in memory.
        images.append(image if image.nbytes == len(body) else image.copy())
    return images


def is_image(array: NDArray[Any]) -> bool:
    """Whether the array's type and shape follow from those of an image."""
    return (
        array.dtype in SAMPLE_TYPES.values()
        and (array.ndim == 2 or (array.ndim == 3 and 2 <= array.shape[2] <= 4))
        and array.size > 0
        and array.shape[1] <= MAX_WIDTH
    )


def compress(array: ArrayLike, *, effort: Effort = "default", model: Model | None = None) -> bytes:
    """Compresses an array of any shape, and of any type but `object`.

    A uint8 or uint16 array of shape (height, width), or (height, width, 2 to 4), becomes a plain image.
    Any other is compressed as its .npy file.
    """
    array = np.asarray(array)
    if not is_image(array):
        file = io.BytesIO()
        np.save(file, array, allow_pickle=False)
        return compress_file(file.getbuffer(), effort=effort, model=model)
    height, width, channels = (*array.shape, 1)[:3]
    shape = {"width": width, "height": height, "channels": channels, "bitDepth": 8 * array.itemsize}
    header = {"call": "compress", "shape": shape, "options": options_of(model, effort=effort)}
    return bytes(request(header, np.ascontiguousarray(array))[1])


def decompress(data: Bytes, *, model: Model | None = None, max_bytes: int | None = None) -> NDArray[Any]:
    """Gives back the array that `compress` took, or the image of any .pcz that holds one."""
    header, body = request({"call": "decompress", "options": options_of(model, maxBytes=max_bytes)}, data)
    if "images" in header:
        return images_of(header, body)[0]
    array: NDArray[Any] = np.load(io.BytesIO(body), allow_pickle=False)
    return array


def compress_file(data: Bytes, *, effort: Effort = "default", model: Model | None = None) -> bytes:
    """Compresses the bytes of any file, as `pcz compress` does."""
    return bytes(request({"call": "compressFile", "options": options_of(model, effort=effort)}, data)[1])


def decompress_file(data: Bytes, *, model: Model | None = None, max_bytes: int | None = None) -> bytes:
    """Gives back the very bytes that `compress_file` took."""
    return bytes(request({"call": "decompressFile", "options": options_of(model, maxBytes=max_bytes)}, data)[1])
