"""From a file's rows to genes. The mapping itself is tested in test_genes.py."""

import datetime

import numpy as np
import pytest

from data_adapters import DownloadError, InputError, read
from data_adapters._cohort import features
from tests.data_adapters import samples as made
from tests.data_adapters.samples import GENES, PROBES, VALUES, assert_is_clean, write, write_cohort

ENTREZ = ["7157", "1956", "4609", "2099", "2064", "672", "3845", "5728"]
ENSEMBL = [f"ENSG00000{n}.7" for n in ["141510", "146648", "136997", "091831", "141736", "012048", "133703", "171862"]]
WITH_IDS = [f"{gene}|{number}" for gene, number in zip(GENES, ENTREZ, strict=True)]


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(("ids", "id_type"), [(ENTREZ, "entrez"), (ENSEMBL, "ensembl"), (WITH_IDS, "symbol|id")])
def test_ids_become_symbols_and_the_original_is_kept(tmp_path, ids, id_type, transposed):
    table = made.expression(ids).rename_axis("")
    adata = read(write_cohort(tmp_path, table.T if transposed else table))
    assert_is_clean(adata)
    assert (adata.var["original_id"].tolist(), adata.uns["cohort"]["id_type"]) == (ids, id_type)


def test_a_second_id_column_speaks_for_blank_symbols_and_for_probes(tmp_path):
    for first, name, second in ((["", *GENES[1:]], "Entrez_Gene_Id", ENTREZ), (PROBES, "Gene Symbol", GENES)):
        table = made.expression(first)
        table.insert(0, name, second)
        assert_is_clean(read(write_cohort(tmp_path, table)))


def test_rows_of_one_gene_are_averaged_and_an_alias_yields(tmp_path):
    ids = ["HER2", "TP53", "AARS", "TP53", "ERBB2", "AARS1", "no-such-gene", "MYC /// KRAS"]
    adata = read(write_cohort(tmp_path, made.expression(ids)))
    expected = {
        "TP53": VALUES[:, [1, 3]].mean(axis=1),
        "AARS1": VALUES[:, [2, 5]].mean(axis=1),
        "ERBB2": VALUES[:, 4],
        "no-such-gene": VALUES[:, 6],
    }
    assert list(adata.var_names) == list(expected)
    np.testing.assert_allclose(adata.X.T, list(expected.values()))
    assert adata.var.loc["AARS1", "original_id"] == "AARS;AARS1"
    reasons = made.exclusions(adata, "gene")
    assert (reasons["HER2"], reasons["MYC /// KRAS"]) == (
        "an alias of a gene that has its own row",
        "names several genes",
    )
    assert adata.n_vars + len(reasons) == adata.uns["cohort"]["n_genes_read"]
    assert "no table knows, kept as they are: 1" in made.said(adata)


def test_a_missing_probe_does_not_move_its_gene_to_the_level_of_the_other(tmp_path):
    values = np.tile([12.5, 4.5, *range(6)], (12, 1))
    values[0, 0] = np.nan
    adata = read(write_cohort(tmp_path, made.expression(["TP53", "TP53", *GENES[2:]], values=values)))
    np.testing.assert_allclose(adata.X[:, 0], 8.5)


def test_symbols_that_excel_made_dates_are_repaired_or_reported(tmp_path):
    ids = [datetime.date(2021, 9, 2), datetime.date(2021, 3, 1), *GENES[2:]]
    made.expression(ids).to_excel(tmp_path / "book.xlsx")
    adata = read(tmp_path / "book.xlsx", survival=False)
    assert list(adata.var_names[:2]) == ["SEPTIN2", "2021-03-01"]
    assert "fit no one gene" in made.said(adata)


def pairs(template):
    return "".join(template.format(p=p, g=g, e=e) for p, g, e in zip(PROBES, GENES, ENTREZ, strict=True))


PLATFORMS = {
    "submitter's record": made.platform_record(),
    "annot with outdated symbols": "^Annotation\n!Annotation_platform = GPL1\n!platform_table_begin\n"
    + "ID\tGene symbol\tGene ID\tGO:Function\tGO:Function\n"
    + pairs("{p}\told{g}\t{e}\t\t\n")
    + "!platform_table_end\n",
    "full table": "#ID = probe, as sold\n#Symbol = \nID\tSymbol\n" + pairs("{p}\t{g}\n"),
    "gene assignment": "ID\tgene_assignment\n"
    + pairs("{p}\tNM_1 // {g} // a, b // 1p // {e} /// NM_2 // {g} // c // 1p // {e}\n"),
    "gene assignment first": "gene_assignment\tID\n" + pairs("NM_1 // {g} // a // 1p // {e}\t{p}\n"),
    "two columns": "probe,gene\n" + pairs("{p},{g}\n").upper(),
    "two columns without a header": pairs("{p}\t{g}\n"),
    "R's row numbers": '"","probe_id","symbol"\n' + pairs('"{e}","{p}","{g}"\n'),
}


@pytest.mark.parametrize("kind", PLATFORMS)
def test_platform_tables(tmp_path, kind):
    folder = write_cohort(tmp_path / "cohort", made.expression(PROBES))
    adata = read(folder, platform=write(tmp_path / "platform.txt", PLATFORMS[kind]))
    assert_is_clean(adata)
    assert adata.var["original_id"].tolist() == PROBES
    assert "platform.txt" in adata.uns["cohort"]["inputs"]["file"].tolist()


def test_probes_for_several_genes_or_none_are_dropped(tmp_path):
    text = made.platform_record().replace("TP53", "TP53 /// WRAP53").replace("EGFR", "---").replace(PROBES[2], "other")
    write(tmp_path / "GPL1.txt", text)
    adata = read(write_cohort(tmp_path, made.expression(PROBES)))
    assert list(adata.var_names) == [PROBES[2], *GENES[3:]]
    assert list(made.exclusions(adata, "gene").values()) == ["names several genes", "the platform gives it no gene"]


def test_na_is_a_missing_symbol_but_can_be_a_probe(tmp_path):
    adata = read(write_cohort(tmp_path, made.expression(["NA", "NA", *GENES[2:]])))
    assert (list(adata.var_names), set(made.exclusions(adata, "gene").values())) == (GENES[2:], {"has no id"})
    write(tmp_path / "GPL1.txt", made.platform_record().replace(PROBES[0], "NA"))
    assert_is_clean(read(write_cohort(tmp_path, made.expression(["NA", *PROBES[1:]]))))


def test_the_wrong_platform_is_refused(tmp_path):
    platform = write(tmp_path / "GPL1.txt", made.platform_record().replace("_at", "_s_at"))
    with pytest.raises(InputError, match=r"GPL1.txt lists only 0% of the ids"):
        read(write_cohort(tmp_path / "cohort", made.expression(PROBES)), platform=platform)


@pytest.mark.parametrize(
    ("ids", "options", "asked"),
    [
        (["no-such-gene", "neither-this", *GENES[2:]], {}, False),
        ([f"g{number}" for number in range(8)], {}, False),
        (PROBES, {}, True),
        (PROBES, {"offline": True}, False),
        (GENES, {"species": "mouse"}, True),
    ],
)
def test_mygene_is_asked_only_when_it_is_needed(tmp_path, monkeypatch, ids, options, asked):
    map_locally = features.map_genes

    def map_genes(ids, *, lookup=False, **rest):
        if lookup and not rest["offline"]:
            raise DownloadError("MyGene.info is down.")
        return map_locally(ids, lookup=lookup, **rest)

    monkeypatch.setattr(features, "map_genes", map_genes)
    monkeypatch.delenv("AFTNET_OFFLINE")
    adata = read(write_cohort(tmp_path, made.expression(ids)), **options)
    assert ("MyGene.info is down" in made.said(adata, "warnings")) == asked
