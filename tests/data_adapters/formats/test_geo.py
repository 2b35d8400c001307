import gzip

import pytest

from data_adapters import InputError, read, read_survival
from tests.data_adapters import samples as made
from tests.data_adapters.samples import GENES, GSM, PROBES, SAMPLES, TIMES, VITAL, assert_is_clean, geo_row, write

DAYS, STATUS = [f"os days: {time}" for time in TIMES], [f"os status: {status}" for status in VITAL]


def swapped(first, second):
    return [(a, b)[number % 2] for number, (a, b) in enumerate(zip(first, second, strict=True))]


def joined(template):
    return [template.format(days, status) for days, status in zip(DAYS, STATUS, strict=True)]


LAYOUTS = {
    "plain": {},
    "ragged": {"rows": [swapped(DAYS, STATUS), swapped(["no colon"] * 12, DAYS), swapped(STATUS, [""] * 12)]},
    "keys in several cases": {"rows": [swapped(DAYS, [cell.upper() for cell in DAYS]), STATUS]},
    "packed into one cell": {"rows": [joined("age: 50; {}; {}")]},
    "under a heading": {"rows": [joined("Clinical info: {0}"), joined("Clinical info: {1}")]},
    "a key twice": {"rows": [DAYS, STATUS, ["drug: a"] * 12, ["drug: b"] * 12, DAYS]},
    "line breaks": {"rows": [['note: one\rtwo\nthree "5\'"'] * 12, DAYS, STATUS]},
    "second channel": {
        "rows": [["tissue: reference"] * 12],
        "extra": "".join(geo_row("!Sample_characteristics_ch2", row) for row in (["tissue: tumor"] * 12, DAYS, STATUS)),
    },
    "description": {
        "rows": [],
        "extra": geo_row("!Sample_description", [c.replace(":", " =") for c in joined("{}; {}")]),
    },
    "legend with a colon": {"rows": [DAYS, [f"os (0:alive, 1:dead): {event}" for event in made.EVENTS]]},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_characteristics_are_read_by_key(tmp_path, layout):
    path = write(tmp_path / "GSE1_series_matrix.txt.gz", gzip.compress(made.series_matrix(**LAYOUTS[layout]).encode()))
    adata = read(path, platform=write(tmp_path / "GPL1.txt", made.platform_record()))
    assert_is_clean(adata, GSM)
    record = adata.uns["cohort"]
    assert (record["name"], record["format"], record["time_unit"]) == ("GSE1", "GEO series matrix", "days")


@pytest.mark.parametrize(("species", "warns"), [("human", True), ("Homo sapiens", True), ("mouse", False)])
def test_samples_of_another_organism_are_not_silently_read_as_human(tmp_path, species, warns):
    text = made.series_matrix(features=GENES, extra=geo_row("!Sample_organism_ch1", ["Mus musculus"] * 12))
    adata = read(write(tmp_path / "series.txt", text), species=species)
    assert ("samples are from Mus musculus" in made.said(adata, "warnings")) == warns


def test_without_its_platform_a_series_says_how_to_give_it(tmp_path):
    path = write(tmp_path / "series.txt", made.series_matrix())
    adata = read(path)
    assert list(adata.var_names) == PROBES
    assert 'platform="GPL1"' in made.said(adata, "warnings")
    with pytest.raises(InputError, match="is from GPL1, not GPL2"):
        read(path, platform="GPL2")


@pytest.mark.parametrize("ids", [GSM, SAMPLES])
def test_survival_from_a_separate_table_by_accession_or_title(tmp_path, ids):
    write(tmp_path / "series.txt", made.series_matrix([["grade: 2"] * 12], GENES))
    with pytest.raises(InputError, match=r"no survival columns.*grade.*clinical="):
        read(tmp_path / "series.txt")
    write(tmp_path / "patients.tsv", made.clinical(ids)[::-1])
    for adata in (read(tmp_path / "series.txt", clinical=tmp_path / "patients.tsv"), read(tmp_path)):
        assert_is_clean(adata, GSM)
        assert set(adata.obs["grade"]) == {2}


@pytest.mark.parametrize("ids", [GSM, SAMPLES])
def test_an_empty_table_takes_its_values_from_another_file(tmp_path, ids):
    supplement = '!Series_supplementary_file\t"ftp://geo/GSE1_log2.txt.gz"\n'
    series = write(tmp_path / "GSE1_series_matrix.txt", made.series_matrix(features=[], extra=supplement))
    with pytest.raises(InputError, match=r"12 samples but its table is empty.*GSE1_log2.txt.gz.*clinical="):
        read(series)
    values = write(tmp_path / "GSE1_log2.txt", made.expression(samples=ids))
    assert_is_clean(read(values, clinical=series), ids)
    assert_is_clean(adata := read(tmp_path), ids)
    assert "is empty, so the values come from GSE1_log2.txt" in made.said(adata)


def test_ncbi_counts_are_preferred_to_its_tpm(tmp_path):
    write(tmp_path / "GSE1_series_matrix.txt", made.series_matrix(features=[]))
    table = made.expression([7157, 1956, 4609, 2099, 2064, 672, 3845, 5728], GSM, (2**made.VALUES).astype(int))
    write(tmp_path / "GSE1_raw_counts_GRCh38.p13_NCBI.tsv", table.rename_axis("GeneID").iloc[:, 1:])
    write(tmp_path / "GSE1_norm_counts_TPM_GRCh38.p13_NCBI.tsv", table.rename_axis("GeneID") / 7)
    adata = read(tmp_path)
    assert (list(adata.obs_names), list(adata.var_names), adata.obs["time"].tolist()) == (GSM[1:], GENES, TIMES[1:])
    assert (adata.uns["cohort"]["format"], adata.uns["cohort"]["scale"]) == ("NCBI RNA-seq counts", "counts")


def test_several_series_matrices_are_listed_and_one_is_chosen(tmp_path):
    write(tmp_path / "GSE1-GPL1_series_matrix.txt", made.series_matrix(features=PROBES[::-1]))
    write(tmp_path / "GSE1-GPL2_series_matrix.txt", made.series_matrix(platform="GPL2"))
    platform = write(tmp_path / "array.txt", made.platform_record("GPL2"))
    with pytest.raises(InputError, match=r"GPL1 \(12 samples\), GPL2 \(12 samples\).*platform="):
        read(tmp_path)
    assert_is_clean(read(tmp_path, platform="gpl2"), GSM)
    assert_is_clean(read(tmp_path, platform=platform), GSM)


def test_family_soft_brings_its_platform(tmp_path):
    path = write(tmp_path / "GSE1_family.soft", made.family_soft())
    assert_is_clean(read(path), GSM)
    made.assert_has_outcome(read_survival(path))


def test_family_soft_on_two_platforms(tmp_path):
    path = write(tmp_path / "GSE1_family.soft", made.family_soft(["GPL1"] * 4 + ["GPL2"] * 8))
    with pytest.raises(InputError, match=r"GPL1 \(4 samples\), GPL2 \(8 samples\)"):
        read(path)
    adata = read(path, platform="GPL2")
    assert (adata.X.tolist(), adata.obs["time"].tolist()) == (made.VALUES[4:].tolist(), TIMES[4:])


@pytest.mark.parametrize("text", [made.series_matrix(), made.family_soft()], ids=["series matrix", "SOFT"])
@pytest.mark.parametrize("lost", [25, 60])
def test_truncated_text_is_named(tmp_path, text, lost):
    with pytest.raises(InputError, match="truncated"):
        read(write(tmp_path / "series.txt", text[:-lost]))


def test_a_family_file_that_ends_between_samples_is_truncated(tmp_path):
    with pytest.raises(InputError, match="truncated: it lacks the samples GSM112"):
        read(write(tmp_path / "family.soft", made.family_soft().rpartition("^SAMPLE")[0]))


@pytest.mark.parametrize("row", [DAYS[1:], ["note: a\tb", *DAYS[1:]]])
def test_characteristics_out_of_line_are_refused(tmp_path, row):
    with pytest.raises(InputError, match="cells for 12 samples"):
        read(write(tmp_path / "series.txt", made.series_matrix([row, STATUS])))
