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
    with pytest.raises(InputError, match=f'{load.__name__}."kegg", kegg='):
        load(path)


def gene_sets(tmp_path, text):
    (tmp_path / "sets.tsv").write_text(text)
    return pathways.load_gene_sets(tmp_path / "sets.tsv")


def test_lists_as_python_and_r_print_them(tmp_path):
    text = """term\tgenes\nA\t['TP53', 'MDM2']\nB\tc("KRAS", "PTEN")\n"""
    assert gene_sets(tmp_path, text) == {"A": ["MDM2", "TP53"], "B": ["KRAS", "PTEN"]}


def test_genes_under_a_merged_term_are_counted(tmp_path, caplog):
    assert gene_sets(tmp_path, "term\tgene\nA\tTP53\n\tMDM2\nA\tMYC\n") == {"A": ["MYC", "TP53"]}
    assert "a gene and no term, left out: 1." in caplog.text


def test_a_matrix_of_memberships_is_no_gmt(tmp_path):
    with pytest.raises(InputError, match="matrix of 0 and 1"):
        gene_sets(tmp_path, "gene\tA\tB\tC\nTP53\t1\t0\t1\nMDM2\t1\t1\t0\n")


def test_a_dash_is_a_minus(tmp_path):
    (tmp_path / "edges.tsv").write_text("source\ttarget\tsign\nTP53\tMDM2\t–\n", encoding="utf-8")
    assert pathways.load_network(tmp_path / "edges.tsv").edges["TP53", "MDM2"]["sign"] == -1
