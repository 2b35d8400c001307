import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("modules", "unwanted"),
    [
        (
            "pathways._shared.networks, pathways._gene_sets.enrichment",
            {"networkx", "gseapy", "anndata", "pandas", "httpx", "scipy.stats"},
        ),
        ("pathways._shared.enrichment", {"networkx", "gseapy", "anndata", "httpx", "scipy.stats"}),
    ],
)
def test_what_resampling_workers_import_loads_no_heavy_library(modules, unwanted):
    code = f"import sys, {modules}; print({unwanted} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
