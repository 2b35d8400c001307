"""Archives, the bundled data, checksums and the manifest of a run."""

from data_adapters import _limits as limits
from data_adapters._archives import is_archive, iter_members, list_files
from data_adapters._bundle import bundled_path
from data_adapters._files import MANIFEST, flush, sha256

__all__ = ["MANIFEST", "bundled_path", "flush", "is_archive", "iter_members", "limits", "list_files", "sha256"]
