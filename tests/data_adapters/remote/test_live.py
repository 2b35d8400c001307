"""The clients against the real services. Run with `pytest -m live`; a few hundred MB are fetched."""

import pytest

import data_adapters
from data_adapters._errors import InputError
from data_adapters._genes import map_genes
from data_adapters._remote.accession import PORTALS, fetch_accession
from data_adapters._remote.checks import head
from data_adapters._remote.geo import fetch_geo_counts, fetch_geo_supplement, fetch_platform

pytestmark = pytest.mark.live


def test_a_series_with_its_platform():
    adata = data_adapters.read("GSE42872", survival=False)
    assert adata.n_obs == 6
    assert "TP53" in adata.var_names


def test_a_series_on_several_platforms():
    with pytest.raises(InputError, match="GPL96, GPL97"):
        fetch_accession("GSE781")


def test_ncbis_annotation():
    assert fetch_platform("GPL96").name == "GPL96.annot.gz"


def test_ncbis_counts():
    assert head(fetch_geo_counts("GSE164073")).startswith(b"GeneID\tGSM")


def test_a_supplementary_file():
    assert b"," in head(fetch_geo_supplement("GSE99709", "GSE99709_Stat3RNA-Seq-counts.csv.gz"))


@pytest.mark.parametrize("portal", PORTALS)
def test_the_smallest_tcga_project(portal):
    adata = data_adapters.read("TCGA-CHOL", portal=portal)
    assert 30 <= adata.n_obs <= 51
    assert 10 <= adata.obs["event"].sum() <= adata.n_obs - 10
    assert "TP53" in adata.var_names


def test_mygene():
    assert map_genes(["1053_at"], lookup=True).symbols == ["RFC2"]
    assert map_genes(["ENSMUSG00000059552.14"], species="mouse", lookup=True).symbols == ["Trp53"]
