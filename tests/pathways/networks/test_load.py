import gzip

import networkx as nx
import openpyxl
import pandas as pd
import pytest

import pathways
from data_adapters import InputError
from tests.pathways.kgml import MDM2, TP53, edges_of, pair

PAIRS = [("MDM2", "TP53"), ("EGFR", "KRAS"), ("BRAF", "KRAS")]
PLAIN = dict.fromkeys(PAIRS, (1, 0))
WEIGHTED = dict(zip(PAIRS, [(0.5, 0), (2, 0), (1.25, 0)], strict=True))
SIGNED = dict(zip(PAIRS, [(1, -1), (1, 1), (1, 0)], strict=True))
BOTH = dict(zip(PAIRS, [(0.5, -1), (2, 1), (1.25, 1)], strict=True))
WEIGHTED_TEXT = "MDM2,TP53,0.5\nEGFR,KRAS,2\nKRAS,BRAF,1.25\n"

EDGE_LISTS = {
    "bare": ("MDM2\tTP53\nEGFR\tKRAS\nKRAS\tBRAF", PLAIN),
    "spaces": ("mdm2  tp53\n EGFR KRAS\nKRAS BRAF \n", PLAIN),
    "known header": ("From,To\nMDM2,TP53\nEGFR,KRAS\nKRAS,BRAF", PLAIN),
    "other header": ("left,right\nMDM2,TP53\nEGFR,KRAS\nKRAS,BRAF", PLAIN),
    "header of several words": ("First gene,Second gene,Edge weight\n" + WEIGHTED_TEXT, WEIGHTED),
    "entrez": ("4193\t7157\n1956\t3845\n3845\t673", PLAIN),
    "entrez with header": ("a\tb\tw\n4193\t7157\t0.5\n1956\t3845\t2\n3845\t673\t1.25", WEIGHTED),
    "mixed ids": ("ENSG00000135679.5,P53\nERBB1,KRAS2\nKRAS,BRAF", PLAIN),
    "weights": (WEIGHTED_TEXT, WEIGHTED),
    "weights under any name": ("x,y,support\n" + WEIGHTED_TEXT, WEIGHTED),
    "p-values are no weights": ("gene1,gene2,p-value\n" + WEIGHTED_TEXT, PLAIN),
    "titles": ("My network,,\n# made today\n,,\nExported by someone, on Monday,\n" + WEIGHTED_TEXT + ",,\n", WEIGHTED),
    "decimal commas": ("Gene A;Gene B;Score;;\r\nMDM2;TP53;0,5;;\r\nEGFR;KRAS;2;;\r\nKRAS;BRAF;1,25;;\r\n", WEIGHTED),
    "empty first column": (",MDM2,TP53,0.5\n,EGFR,KRAS,2\n,KRAS,BRAF,1.25\n", WEIGHTED),
    "R write.table": (
        '"from" "to" "weight"\n"1" "MDM2" "TP53" 0.5\n"2" "EGFR" "KRAS" 2\n"3" "KRAS" "BRAF" 1.25',
        WEIGHTED,
    ),
    "R write.csv": ('"","V1","V2","V3"\n"1","MDM2","TP53",0.5\n"2","EGFR","KRAS",2\n"3","KRAS","BRAF",1.25', WEIGHTED),
    "pandas": (",0,1\n0,MDM2,TP53\n1,EGFR,KRAS\n2,KRAS,BRAF", PLAIN),
    "signs": ("MDM2,TP53,-1\nEGFR,KRAS,1\nKRAS,BRAF,0", SIGNED),
    "sign marks": ("MDM2,TP53,-\nEGFR,KRAS,+\nKRAS,BRAF,", SIGNED),
    "sign words": ("MDM2,TP53,Repression\nEGFR,KRAS,Activation\nKRAS,BRAF,Unknown", SIGNED),
    "signed weights": ("MDM2,TP53,-0.5\nEGFR,KRAS,2\nKRAS,BRAF,1.25", BOTH),
    "weight and sign": ("MDM2,TP53,0.5,-1\nEGFR,KRAS,2,1\nKRAS,BRAF,1.25,1", BOTH),
    "any column order": ("sign,target,weight,source\n-,TP53,0.5,MDM2\n+,KRAS,2,EGFR\n+,BRAF,1.25,KRAS", BOTH),
    "sign in the middle": ("MDM2\t-1\tTP53\nEGFR\t1\tKRAS\nKRAS\t0\tBRAF", SIGNED),
    "entrez around a sign": ("4193\t-1\t7157\n1956\t1\t3845\n3845\t0\t673", SIGNED),
    "OmniPath service": (
        "source,target,source_genesymbol,target_genesymbol,is_stimulation,is_inhibition\n"
        "Q1,Q2,MDM2,TP53,False,True\nQ3,Q4,EGFR,KRAS,1,0\nQ4,Q5,KRAS,BRAF,1,1",
        SIGNED,
    ),
    "DoRothEA": ("tf,confidence,target,mor\nMDM2,A,TP53,-1\nEGFR,B,KRAS,1\nKRAS,C,BRAF,0", SIGNED),
    "other names around a sign": ("x,effect,y\nMDM2,inhibits,TP53\nEGFR,activates,KRAS\nKRAS,meets,BRAF", SIGNED),
    "STRING download": ("protein1 protein2 combined_score\nMDM2 TP53 500\nEGFR KRAS 2000\nKRAS BRAF 1250", WEIGHTED),
    "repeats, loops, gaps and zeros": (WEIGHTED_TEXT + "TP53,MDM2,0.25\nMYC,MYC,1\nMYC,NA,1\nMYC,TP53,0", WEIGHTED),
}


@pytest.mark.parametrize(("text", "expected"), EDGE_LISTS.values(), ids=EDGE_LISTS)
def test_edge_lists(write, text, expected):
    assert edges_of(pathways.load_network(write("edges.txt", text))) == expected


def test_encodings_compression_and_workbooks(write, tmp_path):
    book = openpyxl.Workbook()
    for row in [("My network",), ("source", "target", "weight"), *((*ends, w) for ends, (w, _) in WEIGHTED.items())]:
        book.active.append(row)
    book.save(tmp_path / "edges.xlsx")
    files = [write(f"{encoding}.csv", WEIGHTED_TEXT, encoding) for encoding in ("utf-8-sig", "utf-16")]
    for path in [*files, write("edges.csv.gz", gzip.compress(WEIGHTED_TEXT.encode())), tmp_path / "edges.xlsx"]:
        assert edges_of(pathways.load_network(str(path))) == WEIGHTED


def test_a_workbook_may_have_notes_but_only_one_table(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "edges.xlsx"
    book.active.append(["Notes on the network"])
    book.create_sheet().append(["MDM2", "TP53"])
    book.save(path)
    assert list(edges_of(pathways.load_network(path))) == [("MDM2", "TP53")]
    book.create_sheet().append(["EGFR", "KRAS"])
    book.save(path)
    with pytest.raises(InputError, match="tables on 2 sheets"):
        pathways.load_network(path)


def test_a_first_row_with_a_gene_is_no_title(write):
    assert pathways.load_network(write("edges.csv", "Ku complex,TP53\nEGFR,KRAS")).has_edge("Ku complex", "TP53")


@pytest.mark.parametrize("name", ["net.sif", "net.txt"])
@pytest.mark.parametrize("separator", ["\t", " "])
def test_sif(write, name, separator):
    text = "MYC\nMDM2 inhibits TP53\nKRAS pp BRAF EGFR\nEGFR activates KRAS\n".replace(" ", separator)
    assert edges_of(pathways.load_network(write(name, text))) == SIGNED


def test_ids_of_other_species_stay_as_they_are(write):
    assert set(pathways.load_network(write("mouse.csv", "Mdm2,Trp53\nEgfr,Kras"), species="mouse")) == {
        *("Mdm2", "Trp53", "Egfr", "Kras")
    }


@pytest.mark.parametrize("numbered", [False, True])
def test_graphml_written_by_networkx(tmp_path, numbered):
    graph = nx.DiGraph((*ends, {"weight": weight, "sign": sign}) for ends, (weight, sign) in BOTH.items())
    if numbered:
        graph = nx.convert_node_labels_to_integers(graph, first_label=7150, label_attribute="name")
    nx.write_graphml(graph, tmp_path / "net.xml")
    assert edges_of(pathways.load_network(tmp_path / "net.xml")) == BOTH


def test_graphml_defaults_and_display_names(write):
    text = """<graphml>
      <key id="w" for="edge" attr.name="stringdb::score"><default>0.5</default></key>
      <key id="n" for="node" attr.name="name"/><key id="d" for="node" attr.name="display name"/>
      <graph><edge source="n0" target="n1"/>
        <node id="n0"><data key="n">9606.ENSP1</data><data key="d">TP53</data></node>
        <node id="n1"><data key="n">9606.ENSP2</data><data key="d">MDM2</data></node>
      </graph></graphml>"""
    assert edges_of(pathways.load_network(write("net.graphml", text))) == {("MDM2", "TP53"): (0.5, 0)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no edge"),
        ("TP53\nMDM2\n", "no edge"),
        ("source,target\n", "no edge"),
        ("TP53,0.5\nMDM2,0.7\n", "pairs names with numbers"),
        (",TP53,MDM2\nTP53,0,1\nMDM2,1,0\n", "pairs names with numbers"),
        (WEIGHTED_TEXT + "MYC,TP53,\n", "'MYC TP53' has no finite weight"),
        (WEIGHTED_TEXT + "MYC,TP53,high\n", "'high' is not a number"),
        ("MDM2,TP53,0.5,7\nEGFR,KRAS,2,9\n", "Add a header row"),
        ("MDM2,pp,TP53,0.5\nEGFR,pp,KRAS,2\n", "add a header row"),
        ("from,to,weight\nMDM2,TP53,0,5\nEGFR,KRAS,2\n", "more cells than the header"),
        ("MDM2,TP53,0,5\nEGFR,KRAS,2\n", "Add a header row"),
        ("from,to,weight,sign\nMDM2,TP53,-2,+\n", "negative weight on an activating edge"),
        ('<graphml><graph><node id="a"/><edge source="a" target="b"/></graph></graphml>', "node 'b'"),
        ("from,to,sign\nMDM2,TP53,(1)\nEGFR,KRAS,1\n", "is not a sign"),
        ("from,to,is_stimulation,is_inhibition\nMDM2,TP53,nein,ja\n", "neither true nor false"),
        ("target,is_stimulation,is_inhibition\nTP53,True,False\n", "no two gene columns"),
        ("<graphml><graph><hyperedge/></graph></graphml>", "hyperedges"),
        (pair(TP53, MDM2), "KGML files go to pathways.kegg_network"),
    ],
)
def test_bad_files_are_named(write, text, message):
    with pytest.raises(InputError, match=rf"bad\.txt.*{message}"):
        pathways.load_network(write("bad.txt", text))


def test_bad_sources_are_refused():
    with pytest.raises(InputError, match=r'strng is not a file.*"kegg", "string"'):
        pathways.load_network("strng")
    with pytest.raises(InputError, match='only with source="kegg"'):
        pathways.load_network("string", edges="comembership")


def test_bundled_string():
    graph = pathways.load_network("string")
    assert graph.number_of_edges() > 36_000
    assert set(edges_of(graph).values()) == {(1, 0)}
    assert graph.has_edge("TP53", "MDM2")
    assert graph.graph["release"] == "v12"


def test_the_reference_string_export(reference_data):
    path = reference_data / "networks" / "string_web_export_cml.tsv"
    rows = pd.read_csv(path, sep="\t")[["#node1", "node2", "combined_score"]].to_numpy()
    assert edges_of(pathways.load_network(path)) == {tuple(sorted(ends)): (score, 0) for *ends, score in rows}


def test_the_reference_omnipath_export(reference_data):
    path = reference_data / "networks" / "omnipath_carnival_signed.tsv"
    table = pd.read_csv(path, sep="\t").query("source != target")
    pairs = [tuple(sorted(ends)) for ends in table[["source", "target"]].to_numpy()]
    signs = table["interaction"].groupby(pd.Series(pairs, index=table.index)).mean().astype(int)
    found = edges_of(pathways.load_network(path))
    assert len(found) == len(signs)
    not_renamed = [ends for ends in signs.index if ends in found]
    assert len(not_renamed) > 0.98 * len(signs)
    assert [found[ends] for ends in not_renamed] == [(1, sign) for sign in signs[not_renamed]]
