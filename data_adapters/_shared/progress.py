"""Progress bars."""

from data_adapters._progress import progress

__all__ = ["progress"]
