"""Archives, the bundled data, checksums and the manifest of a run."""

from data_adapters._files import limits
from data_adapters._files.archives import is_archive, iter_members, list_files
from data_adapters._files.bundle import bundled_path
from data_adapters._files.disk import flush, sha256
from data_adapters._files.manifest import BACKUP, MANIFEST, check_whole, read_manifest
