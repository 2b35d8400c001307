"""Text in a legacy code page gives the right result, a warning or an error, whichever reader gets it."""

import gzip

import pytest

from data_adapters import InputError, read, read_survival
from data_adapters._files.text import read_text
from tests.data_adapters import samples as made
from tests.data_adapters.samples import GENES, GSM, PROBES, assert_has_outcome, assert_is_clean, write

FOREIGN = {
    "cp1251": ["Москва", "Ж", "м", "да", "T2 стадия"],
    "koi8-r": ["нет"],
    "cp866": ["Москва"],
    "cp1253": ["ναι"],
    "cp932": ["女", "死亡", "生存", "ポリープ", "がん", "胃癌", "Ⅲ期"],
    "gbk": ["男", "是", "否", "肿瘤", "II期 腺癌"],
    "big5": ["存活", "死亡"],
    "euc-kr": ["남", "사망"],
    "mac-roman": ["Genève"],
}
WESTERN = [
    *("São Paulo", "Conceição", "décédé", "hétérogénéité", "Größe", "Pääjärvi", "à l’hôpital", "è", "1 Å"),
    *(
        "5 µg",
        "37°C",
        "5 ± 2",
        "2 × 3",
        "“high” – low…",
        "«\xa0état\xa0»",
        "l’été",
        "RNeasy®",
        "m²",
        "\xa0\xa0\xa0\xa0",
        "ÉTÉ",
    ),
]


@pytest.mark.parametrize(("encoding", "word"), [(page, word) for page, words in FOREIGN.items() for word in words])
def test_one_word_in_another_script_is_reported_once(encoding, word):
    warnings = []
    read_text(f"id\tsite\nA\t{word}\n".encode(encoding), warn=warnings.append)
    assert len(warnings) == 1
    assert "Save it as UTF-8" in warnings[0]


@pytest.mark.parametrize("word", WESTERN)
def test_western_text_is_read_and_only_noted(word, caplog):
    caplog.set_level("INFO")
    text = f"id\tsite\nA\t{word}\n"
    assert read_text(text.encode("cp1252")) == text
    assert [entry.levelname for entry in caplog.records] == ["INFO"]


def test_utf_8_that_is_cut_between_blocks_is_no_code_page(caplog):
    caplog.set_level("INFO")
    text = "肿瘤\tМосква\n" * 70_000
    assert read_text(text.encode()) == text
    assert not caplog.records


def test_the_end_of_a_long_compressed_file_is_looked_at(caplog):
    read_text(gzip.compress(b"A\tplain\n" * 300_000 + "B\tМосква".encode("cp1251")))
    assert "'Ìîñêâà' is garbled" in caplog.text


def test_ids_that_differ_in_an_unassigned_byte_stay_apart(tmp_path):
    ids = [bytes([lead, trail]).decode("cp932") for lead in (0x8D, 0x8F, 0x90) for trail in b"ABCD"]
    table = read_survival(write(tmp_path / "c.tsv", made.clinical(ids).to_csv(sep="\t").encode("cp932")))
    assert_has_outcome(table)


@pytest.mark.parametrize("word", ["ポ", "倒", "T2 ポリープ"])
def test_half_a_character_is_never_taken_for_a_bar(tmp_path, word):
    assert b"|" in word.encode("cp932")
    table = made.clinical(site=[word] + ["x"] * 11, os_days=made.TIMES, os_status=made.EVENTS, remark="")
    with pytest.raises(InputError, match=r"half a character.*UTF-8"):
        read_survival(write(tmp_path / "c.txt", table.to_csv(sep="|").encode("cp932")))
    for separator in "\t,;":
        assert_has_outcome(read_survival(write(tmp_path / "c.txt", table.to_csv(sep=separator).encode("cp932"))))


def test_iso_2022_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"ISO-2022.*UTF-8"):
        read_survival(write(tmp_path / "c.csv", made.clinical().assign(site="がん").to_csv().encode("iso2022_jp")))


SITE = "Москва"
PROBE_MAP = "ID\tGene Symbol\tTitle\n" + "".join(f"{p}\t{g}\t{SITE}\n" for p, g in zip(PROBES, GENES, strict=True))
COHORT_FILES = {
    "expression": made.expression(PROBES, GSM).assign(Description=SITE).to_csv(sep="\t"),
    "series matrix": made.series_matrix(extra=made.geo_row("!Sample_description", [SITE] * 12)),
    "family": made.family_soft().replace("one\rtwo", SITE),
    "clinical": made.clinical(GSM).assign(site=SITE).to_csv(sep="\t"),
    "platform": PROBE_MAP,
    "platform record": made.platform_record().replace("NM_1", SITE),
}


@pytest.mark.parametrize("kind", COHORT_FILES)
def test_each_file_of_a_cohort_is_reported_in_its_record(tmp_path, kind):
    role = {"clinical": "clinical", "platform": "platform"}.get(kind.split()[0], "source")
    files = {
        "source": made.expression(PROBES, GSM),
        "clinical": made.clinical(GSM),
        "platform": write(tmp_path / "map.tsv", PROBE_MAP),
        role: write(tmp_path / "legacy.txt", COHORT_FILES[kind].encode("cp1251")),
    }
    adata = read(**files)
    assert_is_clean(adata, GSM)
    [warning] = adata.uns["cohort"]["warnings"]
    assert warning.startswith("legacy.txt is in a legacy code page")
