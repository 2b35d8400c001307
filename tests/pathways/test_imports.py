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


def test_gseapy_is_imported_only_when_a_set_holds_a_selected_gene():
    code = """
import sys, pandas, pathways
for selected in ("", "z", "a"):
    coefficients = pandas.Series({gene: float(gene == selected) for gene in "abcdez"})
    rows = len(pathways.enrich(coefficients, {"set": list("abcde")}))
    print(rows, "gseapy" in sys.modules, end=" ")
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "0 False 0 False 2 True "
