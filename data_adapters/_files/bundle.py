"""The open data that ships with the package. `data/NOTICE.md` gives each file's origin and terms."""

from pathlib import Path

BUNDLE_FOLDER = Path(__file__).parents[1] / "data"


def bundled_path(name: str) -> Path:
    """Return the path of a bundled file, such as ``hgnc.tsv.gz``."""
    path = BUNDLE_FOLDER / name
    if not path.is_file():
        msg = f"{name} is missing from {BUNDLE_FOLDER}. Reinstall aftnet-bio."
        raise FileNotFoundError(msg)
    return path
