"""Networks and gene sets in a legacy code page."""

import pytest

from pathways import load_gene_sets, load_network

FILES = {
    "edges.tsv": (load_network, "source\ttarget\tnote\nTP53\tMDM2\t{}\n"),
    "edges.graphml": (
        load_network,
        '<graphml><graph><desc>{}</desc><node id="TP53"/><node id="MDM2"/><edge source="TP53" target="MDM2"/>'
        "</graph></graphml>",
    ),
    "sets.gmt": (lambda path: load_gene_sets(path).popitem()[1], "{}\tna\tTP53\tMDM2\n"),
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(("encoding", "word"), [("cp1251", "апоптоз"), ("cp932", "アポトーシス"), ("gbk", "凋亡")])
def test_the_genes_are_right(tmp_path, name, encoding, word):
    load, text = FILES[name]
    (tmp_path / name).write_bytes(text.format(word).encode(encoding))
    assert sorted(load(tmp_path / name)) == ["MDM2", "TP53"]
