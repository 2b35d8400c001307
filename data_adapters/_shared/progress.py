"""Progress bars."""

from data_adapters._files.progress import progress
