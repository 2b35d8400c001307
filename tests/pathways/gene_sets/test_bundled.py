import re

import pytest

from data_adapters._shared.gene_ids import map_genes
from pathways import load_gene_sets
from pathways._gene_sets import titles
from pathways._shared.gene_sets import GENE_SET_KEYWORDS, describe_gene_sets, readable_term
from tests.pathways.kgml import MDM2, TP53, pair


@pytest.mark.parametrize(
    ("keyword", "count", "term"),
    [("hallmark", 50, "HALLMARK_G2M_CHECKPOINT"), ("reactome", 1615, "REACTOME_CELL_CYCLE_MITOTIC")],
)
def test_msigdb_collections_keep_their_terms_and_have_current_symbols(keyword, count, term):
    sets = load_gene_sets(keyword)
    assert len(sets) == count
    assert all(name.startswith(f"{keyword.upper()}_") and genes == sorted(set(genes)) for name, genes in sets.items())
    assert {"CDK1", "PLK1", "AURKA"} <= set(sets[term])
    genes = sorted(set().union(*sets.values()))
    mapping = map_genes(genes)
    assert (mapping.symbols, set(mapping.status)) == (genes, {"approved"})


def test_every_keyword_loads_and_is_described(write):
    maps = write("map.xml", pair(MDM2, TP53))
    assert all(load_gene_sets(keyword.upper(), kegg=maps) for keyword in GENE_SET_KEYWORDS)
    assert {keyword: describe_gene_sets(keyword.title(), maps)[0] for keyword in GENE_SET_KEYWORDS} == {
        "kegg": "KEGG",
        "hallmark": "Hallmarks",
        "hallmarks": "Hallmarks",
        "reactome": "Reactome",
        "wikipathways": "WikiPathways",
    }
    assert describe_gene_sets("reactome") == ("Reactome", "MSigDB 7.5.1")
    assert describe_gene_sets(write("reactome", "A\tna\tTP53\tMDM2\n")) == ("reactome", "unknown")


@pytest.mark.parametrize(
    ("term", "readable"),
    [
        ("HALLMARK_G2M_CHECKPOINT", "G2M checkpoint"),
        ("HALLMARK_DNA_REPAIR", "DNA repair"),
        ("HALLMARK_KRAS_SIGNALING_DN", "KRAS signaling down"),
        ("HALLMARK_EPITHELIAL_MESENCHYMAL_TRANSITION", "Epithelial mesenchymal transition"),
        ("REACTOME_CLASS_A_1_RHODOPSIN_LIKE_RECEPTORS", "Class A/1 (Rhodopsin-like receptors)"),
        ("REACTOME_REGULATION_OF_PTEN_MRNA_TRANSLATION", "Regulation of PTEN mRNA translation"),
        ("KEGG_BASE_EXCISION_REPAIR", "Base excision repair"),
        ("WP_MAPK_SIGNALING_PATHWAY", "MAPK signaling pathway"),
        ("GOBP_MRNA_TRANSPORT", "mRNA transport"),
        ("Glioma - Homo sapiens (human)", "Glioma"),
        ("Cell cycle%WikiPathways_20220610%WP179%Homo sapiens", "Cell cycle"),
        *((same, same) for same in ("p53 signaling pathway", "Apoptosis (WP254)", "MY_SET_1", "HALLMARK__", "")),
    ],
)
def test_readable_terms(term, readable):
    assert readable_term(term) == readable


def test_a_readable_title_loses_no_letter_and_names_one_set():
    terms = list(load_gene_sets("reactome"))
    readable = list(map(readable_term, terms))
    assert len(set(readable)) == len(terms)
    for term, title in zip(terms, readable, strict=True):
        assert "REACTOME" + re.sub("[^A-Z0-9]", "", title.upper()) == term.replace("_", "")
    assert len(titles._reactome_titles()) > 1400
