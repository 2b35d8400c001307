"""Made-up files that were once misread. Each folder's EXPECT.txt gives a command and its right result."""

from pathlib import Path

from data_adapters import read

CASES = Path(__file__).parent / "cases"


def load(case, source="expr.csv", clinical="clin.csv", **options):
    return read(CASES / case / source, clinical=clinical and CASES / case / clinical, offline=True, **options)


def figures(adata):
    """Patients, events, the sum of the times, and genes."""
    return adata.n_obs, adata.obs["event"].sum(), round(adata.obs["time"].sum(), 1), adata.n_vars
