import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from data_adapters._genes import known_share, map_genes

COMPANY = ["BRCA1", "EGFR", "MYC"]


@pytest.mark.parametrize(
    ("gene_id", "symbol", "status"),
    [
        ("TP53", "TP53", "approved"),
        (' "tp53" ', "TP53", "approved"),
        ("C9ORF72", "C9orf72", "approved"),
        ("HLA_A", "HLA-A", "approved"),
        ("HLA.DRB1", "HLA-DRB1", "approved"),
        ("NKX2.5", "NKX2-5", "approved"),
        ("GTF2H2C_2", "GTF2H2C_2", "approved"),
        ("MET", "MET", "approved"),  # also an alias of RNMT and SLTM
        ("AARS", "AARS1", "previous"),
        ("SEPT2", "SEPTIN2", "previous"),  # also an alias of SEPTIN6
        ("A2MR", "LRP1", "previous"),  # withdrawn in its favour
        ("HER2", "ERBB2", "alias"),
        ("Oct-4", "POU5F1", "alias"),
        ("7157", "TP53", "entrez"),
        ("7157.0", "TP53", "entrez"),
        ("X7157", "TP53", "entrez"),
        ("hsa:7157", "TP53", "entrez"),
        ("ENSG00000141510", "TP53", "ensembl"),
        ("ENSG00000141510.18", "TP53", "ensembl"),
        ("ENSG00000141510.16_2", "TP53", "ensembl"),
        ("ENSG00000141510_at", "TP53", "ensembl"),
        ("ENSG00000002586.20_PAR_Y", "CD99", "ensembl"),
        ("TP53|7157", "TP53", "entrez"),
        ("?|7157", "TP53", "entrez"),
        ("SLC35E2|728661", "SLC35E2B", "entrez"),
        ("TP53|999999999", "TP53", "approved"),
        ("ENSG00000141510.18|TP53", "TP53", "ensembl"),
        ("ENSG00000141510_TP53", "TP53", "ensembl"),
        ("TP53 (7157)", "TP53", "entrez"),
        ("TP53.7157", "TP53", "entrez"),
        ("1-Mar|55016", "MARCHF1", "entrez"),
        ("ERBB2 /// HER2", "ERBB2", "approved"),
        ("15-Sep", "SELENOF", "repaired"),
        ("1-Dec", "DELEC1", "repaired"),
        ("05. Mrz", "MARCHF5", "repaired"),
        ("2021-09-01", "SEPTIN1", "repaired"),
        *((date, "SEPTIN2", "repaired") for date in ("2-Sep", "02-sep-21", "Sep-02", "X2.Sep", "9/2/2021", "44441")),
        ("2021-09-02 00:00:00", "SEPTIN2", "repaired"),
    ],
)
def test_an_id_that_names_one_gene(gene_id, symbol, status):
    mapping = map_genes([gene_id, *COMPANY])
    assert (mapping.symbols[0], mapping.status[0]) == (symbol, status)


@pytest.mark.parametrize(
    ("gene_id", "status"),
    [
        ("H5", "ambiguous"),  # an alias of SEPTIN4 and SEPTIN5
        ("DIFF6", "ambiguous"),  # a previous symbol of SEPTIN1 and SEPTIN2
        ("1-Mar", "ambiguous"),  # MARCH1 or MARC1
        ("3/9/2021", "ambiguous"),  # MARCH9 or SEPT3
        ("2006-09-01", "ambiguous"),  # SEPT1 typed in 2006, or SEPT6
        ("DDR1 /// MIR4640", "ambiguous"),
        ("DDR1///LOC999999", "ambiguous"),
        ("TP53|EGFR", "ambiguous"),
        ("TP53 (2)", "unknown"),
        ("cluster(1)", "unknown"),
        ("28-Sep", "unknown"),
        ("TP53.1", "unknown"),  # R's second TP53; gene 1 is A1BG
        ("1053_at", "unknown"),  # gene 1053 is CEBPE; the probe is for RFC2
        ("ENSG99999999999.1", "unknown"),
        (" no such gene ", "unknown"),
        ("", "unknown"),
    ],
)
def test_any_other_id_is_kept_and_reported(gene_id, status):
    mapping = map_genes([gene_id, *COMPANY])
    assert (mapping.symbols[0], mapping.status[0]) == (gene_id, status)
    (note,) = mapping.notes
    assert f"kept as they are: 1 ({gene_id}" in note


def test_a_lost_date_is_reported_with_its_candidates():
    (note,) = map_genes(["2-Mar", *COMPANY]).notes
    assert "spreadsheet" in note
    assert "2-Mar = MARCHF2 or MTARC2" in note


def test_a_number_among_entrez_ids_is_not_a_date():
    assert map_genes(["7157", "1956", "44441"]).status == ["entrez", "entrez", "unknown"]


@pytest.mark.parametrize(
    "labels",
    [
        range(1, 4),
        range(500),
        range(1, 20_001),
        range(101, 151),
        np.random.default_rng(0).choice(45_000, 30_000, replace=False),
        np.random.default_rng(0).choice(10_000, 300, replace=False),
        *([f"{stem}{number}" for number in range(1, 41)] for stem in ("X", "V", "P", "g", "S", "gene", "GSM")),
        [f"{stem}{number}" for stem in "TN" for number in range(1, 9)],
    ],
    ids=lambda labels: f"{labels[0]}-{len(labels)}",
)
def test_a_numbering_is_not_genes(labels):
    labels = [str(label) for label in labels]
    mapping = map_genes(labels)
    assert known_share(labels) == 0
    assert mapping.symbols == labels
    assert mapping.id_type == "unknown"


@pytest.mark.parametrize(
    "ids", [["1", "2", "9", "10"], ["hsa:1", "hsa:2", "hsa:3"], ["C2", "C3", "C5"], ["SEPT1", "SEPT2", "SEPT3"]]
)
def test_genes_that_resemble_a_numbering(ids):
    assert known_share(ids) == 1


def test_known_share_is_a_share():
    assert known_share(["TP53", "7157", "patient id", "TCGA-A3-3311"]) == 0.5
    assert known_share([]) == 0


@pytest.mark.parametrize(
    ("ids", "id_type"),
    [
        (COMPANY, "symbol"),
        (["7157", "1956"], "entrez"),
        (["ENSG00000141510.18"], "ensembl"),
        (["TP53|7157", "?|100130426"], "symbol|id"),
        (["1007_s_at", "AFFX-BioB-5_at", "ILMN_1343291"], "probe"),
        ([], "unknown"),
    ],
)
def test_id_type(ids, id_type):
    assert map_genes(ids).id_type == id_type


def test_mouse_symbols_stay_mouse_symbols():
    ids = ["Trp53", "Egfr", "Actb", "Sept2"]
    assert map_genes(ids, species="mouse").symbols == ids
    assert "species=" in map_genes(ids).notes[0]
    assert map_genes(["C9orf72", *COMPANY], species="Homo sapiens").notes == []


@given(st.lists(st.text() | st.text("0123456789|/.-_ XSEPT²٣()")))
def test_any_text_gets_an_aligned_answer(ids):
    mapping = map_genes(ids)
    for gene_id, symbol, status in zip(ids, mapping.symbols, mapping.status, strict=True):
        assert symbol == gene_id if status in ("unknown", "ambiguous") else map_genes([symbol]).status == ["approved"]


def test_old_symbols_and_entrez_ids_of_a_real_platform_agree(reference_data):
    path = reference_data / "formats" / "geo_platform" / "GPL96.txt.gz"
    with gzip.open(path, "rt", errors="replace") as lines:
        rows = [line.rstrip("\n").split("\t") for line in lines if line[0] not in "^!#"]
    table = pd.DataFrame(rows[1:], columns=rows[0])
    table = table[table["ENTREZ_GENE_ID"].str.isdecimal()].drop_duplicates("ENTREZ_GENE_ID")
    by_id, by_symbol = (map_genes(list(table[column])) for column in ("ENTREZ_GENE_ID", "Gene Symbol"))
    both = (np.array(by_id.status) == "entrez") & ~np.isin(by_symbol.status, ["unknown", "ambiguous"])
    assert both.mean() > 0.95
    assert (np.array(by_id.symbols) == np.array(by_symbol.symbols))[both].mean() > 0.998
