"""Lossless image compression. The coding is done by one `pcz` process, which starts at the first call."""

from ._archive import Archive, Entry
from ._coding import Effort, compress, compress_file, decompress, decompress_file
from ._errors import PczError

__all__ = ["Archive", "Effort", "Entry", "PczError", "compress", "compress_file", "decompress", "decompress_file"]
