import pytest

import pathways
from data_adapters import InputError

SETS = {"Growth, early": ["BRAF", "EGFR", "KRAS"], "Réparation": ["MDM2", "TP53"]}
GMT = "Growth, early\thttp://example.org\tKRAS\tEGFR\tBRAF\nRéparation\tna\tTP53\tMDM2\n"
PAIRS = [(term, gene) for term, genes in SETS.items() for gene in genes]


def long_table(header, row):
    return header + "".join(row.format(term=term, gene=gene) + "\n" for term, gene in PAIRS)


FILES = {
    "GMT": GMT,
    "Enrichr": "Growth, early\t\tKRAS,1.0\tEGFR,0.5\tBRAF,1.0\t\nRéparation\t\tTP53,1.0\tMDM2,1.0\t\n",
    "Entrez": "Growth, early\t1\t3845\t1956\t673\nRéparation\t2\t7157\t4193\n",
    "old names and repeats": "Growth, early\tna\tKRAS2\tkras\tERBB1\tBRAF\nRéparation\tna\tP53\tMDM2\tNA\n",
    "spreadsheet, commas": 'My sets,,,,\r\n"Growth, early",na,KRAS,EGFR,BRAF\r\n,,,,\r\nRéparation,na,TP53,MDM2,\r\n',
    "spreadsheet, semicolons": "Growth, early;;KRAS;EGFR;BRAF\nRéparation;;TP53;MDM2;\n",
    "title, header and comment": "Sets for the paper\n# version\t2\tfinal\nName\tDescription\tGenes\n" + GMT,
    "no description": "Growth, early\tKRAS\tEGFR\tBRAF\nRéparation\tTP53\tMDM2\n",
    "pairs": long_table("", "{term}\t{gene}"),
    "pairs, gene first": long_table("", "{gene}\t{term}"),
    "pairs, known header": long_table("Gene Symbol,Pathway\n", '{gene},"{term}"'),
    "pairs, other header": long_table("Liste;Mitglied\n", "{term};{gene}"),
    "pairs, spelt two ways": long_table("", "{term}\t{gene}").replace(" ", "\xa0", 1).replace("é", "e\u0301", 1),
    "pairs with a score": long_table("", "{term}\t{gene}\t1"),
    "msigdbr": long_table("gs_cat\tgs_name\tentrez_gene\tgene_symbol\n", "H\t{term}\t1\t{gene}"),
    "lists in a cell": "term\tgenes\nGrowth, early\tKRAS, EGFR, BRAF\nRéparation\tTP53;MDM2\n",
    "lists with spaces": "term\tgenes\nGrowth, early\tKRAS EGFR BRAF\nRéparation\tTP53 MDM2\n",
    "header over ragged rows": "term\tgenes\nGrowth, early\tKRAS\tEGFR\tBRAF\nRéparation\tTP53\tMDM2\n",
}


@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
def test_layouts(write, text):
    assert pathways.load_gene_sets(write("sets.txt", text)) == SETS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(write, encoding):
    assert pathways.load_gene_sets(write("sets.gmt", GMT, encoding)) == SETS


def test_symbols_that_became_dates_are_repaired(write):
    assert pathways.load_gene_sets(write("sets.gmt", "a\tna\tTP53\t7-Sep\n")) == {"a": ["SEPTIN7", "TP53"]}


def test_sets_named_after_a_gene(write):
    expected = {"MYC": ["EGFR", "KRAS"], "TP53": ["BAX", "MDM2"]}
    assert pathways.load_gene_sets(write("a.gmt", "MYC\tMYC\tEGFR\tKRAS\nTP53\tTP53\tBAX\tMDM2\n")) == expected
    assert pathways.load_gene_sets(write("a.tsv", "MYC\tEGFR\nMYC\tKRAS\nTP53\tBAX\nTP53\tMDM2\n")) == expected


def test_sets_of_one_name_are_told_apart_by_their_descriptions(write):
    sets = pathways.load_gene_sets(write("sets.gmt", "a\tWP1\tTP53\tMDM2\na\tWP2\tEGFR\tKRAS\n"))
    assert sets == {"a (WP1)": ["MDM2", "TP53"], "a (WP2)": ["EGFR", "KRAS"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no set of two or more genes"),
        ("TP53\nMDM2\n", "no set of two or more genes"),
        ("a\tna\tTP53\tMDM2\na\tna\tEGFR\tKRAS\n", "two different sets the name 'a'"),
        ("up\tdown\tflat\nTP53\tMDM2\tMYC\nEGFR\tKRAS\tBAX\nBRAF\tAKT1\tPTEN\n", "genes where the names"),
    ],
)
def test_bad_files_are_named(write, text, message):
    with pytest.raises(InputError, match=rf"bad\.gmt.*{message}"):
        pathways.load_gene_sets(write("bad.gmt", text))


def test_bundled_wikipathways():
    sets = pathways.load_gene_sets("wikipathways")
    assert len(sets) > 600
    assert {"CDK1", "TP53"} <= set(sets["Cell cycle"])


@pytest.mark.parametrize("name", ["KEGG_2021_Human.gmt", "c2.cp.kegg.v7.5.1.symbols.gmt"])
def test_reference_files(reference_data, name):
    path = reference_data / "kegg" / name
    written = {
        term: set(genes) for term, _, *genes in (line.strip().split("\t") for line in path.read_text().splitlines())
    }
    sets = pathways.load_gene_sets(path)
    assert {term: len(genes) for term, genes in sets.items()} == {term: len(genes) for term, genes in written.items()}
    renamed = set().union(*written.values()) - set().union(*sets.values())
    assert "ARNTL" in renamed
    assert all(genes - renamed <= set(sets[term]) for term, genes in written.items())
