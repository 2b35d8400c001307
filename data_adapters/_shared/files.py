"""Archives, the bundled data, checksums and the manifest of a run."""

from data_adapters._files import limits
from data_adapters._files.archives import is_archive, iter_members, list_files
from data_adapters._files.bundle import bundled_path
from data_adapters._files.disk import MANIFEST, flush, sha256

__all__ = ["MANIFEST", "bundled_path", "flush", "is_archive", "iter_members", "limits", "list_files", "sha256"]
