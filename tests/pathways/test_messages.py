"""An error names the argument in Python, and the flag on the command line."""

import zipfile
from pathlib import Path

import networkx as nx
import pytest

from data_adapters import InputError
from data_adapters._shared.options import command_line
from pathways import download_kegg, kegg_network, laplacian, load_gene_sets, load_network
from tests.pathways.kgml import MDM2, TP53, document, pair

CASES = [
    (lambda: load_network("strng"), 'Give "kegg", "string", or', "Give --network kegg, string, or"),
    (lambda: load_gene_sets("keg"), 'Give "kegg", "', "Give --gene-sets kegg, "),
    (lambda: load_network("string", edges="comembership"), 'only with source="kegg"', "only with --network kegg"),
    (lambda: kegg_network("maps.zip", edges="all"), "edges must be one of", "--kegg-edges must be one of"),
    (lambda: kegg_network("maps.zip", edges=None), "edges must be one of", "--kegg-edges must be one of"),
    (lambda: load_network("maps.zip"), 'load_network("kegg", kegg="maps.zip")', "--network kegg --kegg maps.zip"),
    (lambda: load_gene_sets("maps.zip"), 'gene_sets("kegg", kegg="maps.zip")', "--gene-sets kegg --kegg maps.zip"),
    (lambda: load_network("map.xml"), "go to pathways.kegg_network()", "KGML files go to --kegg"),
    (lambda: kegg_network("empty.xml"), "Give a folder or archive", "Give --kegg a folder or archive"),
    (lambda: download_kegg(offline=True), "offline=True or AFTNET_OFFLINE", "--offline or AFTNET_OFFLINE"),
    (lambda: download_kegg(offline=True), '("kegg", kegg=PATH)', "--network string --gene-sets wikipathways"),
    (lambda: laplacian(nx.Graph(["ab"]), "xy"), "pp.network(adata, None)", "--network none"),
]


@pytest.mark.parametrize(("call", "in_python", "on_the_command_line"), CASES)
def test_the_remedy_is_spelled_as_its_reader_types(tmp_path, monkeypatch, call, in_python, on_the_command_line):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("AFTNET_CACHE", str(tmp_path / "cache"))
    Path("map.xml").write_text(pair(MDM2, TP53))
    Path("empty.xml").write_text(document())
    with zipfile.ZipFile("maps.zip", "w") as archive:
        archive.write("map.xml")

    with pytest.raises(InputError) as raised:
        call()
    assert in_python in str(raised.value)
    assert "--" not in str(raised.value)
    with command_line(), pytest.raises(InputError) as raised:
        call()
    assert on_the_command_line in str(raised.value)
