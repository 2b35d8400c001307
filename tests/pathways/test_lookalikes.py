"""Numbers that pass for weights or row numbers, and KGML that passes for a file of the user's."""

import zipfile

import pytest

import pathways
from data_adapters import InputError
from tests.pathways.kgml import MDM2, TP53, document, edges_of, entry, pair, relation


@pytest.mark.parametrize("references", ["22909821", "17157788;9520398"])
def test_pubmed_ids_are_no_weights(tmp_path, caplog, references):
    (path := tmp_path / "trrust.tsv").write_text(
        f"MDM2\tTP53\tRepression\t{references}\nEGFR\tMYC\tActivation\t20549547\n"
    )
    assert edges_of(pathways.load_network(path)) == {("MDM2", "TP53"): (1, -1), ("EGFR", "MYC"): (1, 1)}
    assert "column 4 looks like PubMed" in caplog.text


@pytest.mark.parametrize("prefix", ["hsa:", ""])
def test_human_kegg_ids_are_entrez_ids_even_in_a_row(tmp_path, prefix):
    entries = [entry(number, f"{prefix}{number}") for number in (1, 2, 3)]
    (path := tmp_path / "map.xml").write_text(document(*entries, relation(1, 2), relation(2, 3)))
    assert set(edges_of(pathways.kegg_network(path))) == {("A1BG", "A2M"), ("A2M", "A2MP1")}


@pytest.mark.parametrize("load", [pathways.load_network, pathways.load_gene_sets])
def test_an_archive_of_kgml_points_to_its_option(tmp_path, load):
    with zipfile.ZipFile(path := tmp_path / "maps.zip", "w") as archive:
        archive.writestr("hsa99001.xml", pair(MDM2, TP53))
    with pytest.raises(InputError, match="kegg --kegg"):
        load(path)
