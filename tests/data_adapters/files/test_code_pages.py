"""Text in a legacy code page keeps its numbers and ids, and its words too once the page is named."""

import pytest

from data_adapters import InputError, read, read_survival
from data_adapters._files.text import read_text
from tests.data_adapters import samples as made
from tests.data_adapters.samples import GSM, assert_has_outcome, assert_is_clean, write

FOREIGN = {
    "cp1251": ["Москва", "да", "T2 стадия"],
    "koi8-r": ["нет"],
    "cp866": ["Москва"],
    "cp1253": ["ναι"],
    "cp932": ["死亡", "生存", "ポリープ", "がん"],
    "gbk": ["男", "肿瘤"],
    "euc-kr": ["사망"],
}
WESTERN = [
    *("São Paulo", "Conceição", "décédé", "hétérogénéité", "Größe", "Pääjärvi", "à l’hôpital", "è", "1 Å", "5 µg"),
    *("37°C", "5 ± 2", "2 × 3", "“high” – low…", "«\xa0état\xa0»", "l’été", "RNeasy®", "m²", "ÉTÉ"),
]


def saved(tmp_path, word, encoding):
    return write(tmp_path / "c.csv", made.clinical().assign(site=word).to_csv().encode(encoding))


@pytest.mark.parametrize(("encoding", "word"), [(page, word) for page, words in FOREIGN.items() for word in words])
def test_another_script_is_warned_of_and_the_remedy_works(tmp_path, caplog, encoding, word):
    path = saved(tmp_path, word, encoding)
    assert read_survival(path, encoding=encoding)["site"].iloc[0] == word
    assert not caplog.text
    assert_has_outcome(read_survival(path))
    assert caplog.text.count("encoding=") == 1


@pytest.mark.parametrize("word", WESTERN)
def test_western_text_needs_no_option(tmp_path, caplog, word):
    assert read_survival(saved(tmp_path, word, "cp1252"))["site"].iloc[0] == word
    assert not caplog.text


def test_utf_8_and_windows_1252_in_one_long_file():
    text = "肿瘤\tМосква\n" * 70_000
    assert read_text(text.encode() + "5 µg".encode("cp1252")) == text + "5 µg"


def test_ids_that_differ_in_an_unassigned_byte_stay_apart(tmp_path):
    ids = [bytes([lead, trail]).decode("cp932") for lead in (0x8D, 0x8F, 0x90) for trail in b"ABCD"]
    table = read_survival(write(tmp_path / "c.tsv", made.clinical(ids).to_csv(sep="\t").encode("cp932")))
    assert_has_outcome(table)


@pytest.mark.parametrize(("encoding", "separator", "word"), [("cp932", "|", "ポ"), ("iso2022_jp", ",", "がん")])
def test_half_a_character_that_is_a_separator_stops_until_the_page_is_named(tmp_path, encoding, separator, word):
    table = made.clinical(site=[word] + ["x"] * 11, os_days=made.TIMES, os_status=made.EVENTS)
    path = write(tmp_path / "c.txt", table.to_csv(sep=separator).encode(encoding))
    with pytest.raises(InputError, match="has 5 cells"):
        read_survival(path)
    assert_has_outcome(read_survival(path, encoding=encoding))


def test_a_series_matrix(tmp_path):
    text = made.series_matrix(features=made.GENES, extra=made.geo_row("!Sample_description", ["Москва"] * 12))
    path = write(tmp_path / "series.txt", text.encode("cp1251"))
    assert "encoding=" in made.said(read(path), "warnings")
    assert_is_clean(adata := read(path, encoding="cp1251"), GSM)
    assert adata.obs["description"].iloc[0] == "Москва"


@pytest.mark.parametrize(("values", "patients"), [("utf-16", "cp1251"), ("ascii", "utf-16")])
def test_the_option_leaves_the_other_table_alone(tmp_path, values, patients):
    source = write(tmp_path / "e.csv", made.expression().to_csv().encode(values))
    assert_is_clean(read(source, clinical=saved(tmp_path, "Москва", patients), encoding=patients))


@pytest.mark.parametrize(("encoding", "message"), [("utf-8", "is not in utf-8"), ("russian", "is not known")])
def test_a_wrong_encoding_is_named(tmp_path, encoding, message):
    with pytest.raises(InputError, match=message):
        read_survival(saved(tmp_path, "Москва", "cp1251"), encoding=encoding)
