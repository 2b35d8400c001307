import pytest

from aftnet_bio import InputError
from aftnet_bio._fitting.gene_tables import COEFFICIENT_NAMES, read_disease_genes, read_gene_values


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "genes.txt"
        path.write_text(text, encoding=encoding)
        return path

    return save


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("gene\tscore\nTP53\t0.9\nERBB2\t0.5\n", "utf-8"),
        ("Breast genes\n\n Gene Symbol ;Notes;SCORE\nTP53;a;0,9\n\nHER2;b;0,5\n", "utf-16"),
        ('"gene","score"\n"1","TP53",0.9\n"2","2064",0.5\n"3","TP53",0.1\n', "utf-8-sig"),
        (",score\nTP53,0.9\nERBB2,0.5\nTotal,1.4\n", "utf-8"),
        ("score\tse\nTP53\t0.9\t1\nERBB2\t0.5\t1\n", "utf-8"),
        ("TP53\t0.9\nERBB2\t0.5\nESR1\t0\n", "utf-8"),
    ],
)
def test_score_tables_as_people_save_them(saved, text, encoding):
    assert read_disease_genes(saved(text, encoding)).to_dict() == {"ERBB2": 0.5, "TP53": 0.9}


@pytest.mark.parametrize("text", ["TP53\nERBB2\n", "gene\nTP53\nERBB2\n"])
def test_a_plain_list_scores_one(saved, text):
    assert read_disease_genes(saved(text)).to_dict() == {"ERBB2": 1, "TP53": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gene\tp_value\nTP53\t0.01\nERBB2\t0.5\nESR1\t0.1\n", "no recognisable header"),
        ("gene\tscore\nTP53\thigh\n", "high"),
        ("gene\tscore\n", "no genes"),
        ("gene\tdisease\tscore\nTP53\tA\t1\nESR1\tB\t1\n", "Choose with disease="),
    ],
)
def test_unclear_score_tables_are_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_disease_genes(saved(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gene,coef\nERBB2,1\nHER2,2\n", "several rows for ERBB2"),
        ("gene,coef\nERBB2,1\nTP53,NA\n", "no coefficient for TP53"),
    ],
)
def test_unclear_coefficient_tables_are_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_gene_values(saved(text), COEFFICIENT_NAMES)


def test_a_disease_is_matched_from_the_start_of_a_word(saved):
    table = saved("gene\tdisease\tscore\nVHL\tClear cell renal cancer\t1\nTP53\tAdrenal cancer\t1\n")
    assert read_disease_genes(table, "Renal").index.tolist() == ["VHL"]


def test_real_disease_tables(reference_data):
    folder = reference_data / "disease"
    assert "BRCA1" in read_disease_genes(folder / "disgenet_v3_curated.tsv.gz", "breast").nlargest(10)
    assert "VHL" in read_disease_genes(folder / "disgenet_v3_curated.tsv.gz", "Renal Cell").nlargest(5)
    assert read_disease_genes(folder / "jensen_diseases_knowledge_breast_kidney.tsv", "breast")["BRIP1"] == 5


@pytest.mark.parametrize("text", ["gene\tscore\tnote\nTP53\t1\tрак\n", "# рак\nTP53\n"])
def test_a_legacy_code_page_keeps_the_genes(tmp_path, text):
    (tmp_path / "genes.txt").write_bytes(text.encode("cp1251"))
    assert read_disease_genes(tmp_path / "genes.txt").to_dict() == {"TP53": 1}
