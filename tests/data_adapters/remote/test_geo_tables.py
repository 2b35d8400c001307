"""Outcomes that a series keeps in the data tables of its record."""

import gzip

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from data_adapters import DownloadError, InputError, read
from data_adapters._remote.cache import cache_path, store
from data_adapters._remote.geo_tables import fetch_geo_tables
from tests.data_adapters.remote import services as s
from tests.support.server import HTML_PAGE, Reply

SAMPLES = [f"GSM{100 + number}" for number in range(12)]
GENES = ["TP53", "MDM2", "EGFR", "KRAS", "MYC", "BRAF"]
VALUES = pd.DataFrame([[5.25 + (3 * row + column) % 7 for column in range(12)] for row in range(6)], GENES, SAMPLES)
MONTHS = [10.0 + 3 * number for number in range(12)]
RELAPSED = [number % 3 == 0 for number in range(12)]


def table(**columns):
    return pd.DataFrame(columns)[::-1].to_csv(sep="\t", index=False)


OUTCOMES = table(note=[""] * 12, sample=SAMPLES, rfs_months=MONTHS, rfs_event=list(map(int, RELAPSED)))


def serve_matrix(server, values=VALUES, characteristic="bone relapses (1=yes, 0=no)"):
    n = values.shape[1]
    cells = {
        "geo_accession": values.columns,
        "characteristics_ch1": [f"{characteristic}: {number % 2}" for number in range(n)],
        "platform_id": ["GPL96"] * n,
    }
    header = "".join("\t".join([f"!Sample_{key}", *row]) + "\n" for key, row in cells.items())
    body = values.rename_axis("ID_REF").to_csv(sep="\t")
    matrix = f"!Series_title\tA\n{header}!series_matrix_table_begin\n{body}!series_matrix_table_end\n"
    s.serve_series(server, {"GSE2034_series_matrix.txt.gz": s.packed(matrix)})


def assert_outcomes(adata):
    assert list(adata.obs_names) == SAMPLES
    assert (list(adata.obs["time"]), list(adata.obs["event"])) == (MONTHS, RELAPSED)


def test_gse2034_finds_its_real_outcomes_behind_a_large_table_and_then_offline(server, reference_data):
    values = pd.read_csv(reference_data / "cohorts/GSE2034_subset/expression.tsv.gz", sep="\t", index_col=0)
    serve_matrix(server, values)
    clinical = reference_data / "formats/geo_clinical/GSE2034_clindetails.txt"
    whole_matrix = "\t".join(["ID", *values.columns]) + "\n" + ("1007_s_at" + "\t1234.5" * 121 + "\n") * 11_000
    platform = gzip.decompress((reference_data / "formats/geo_platform/GPL96.txt.gz").read_bytes())
    record = s.geo_record(whole_matrix, clinical.read_text())
    server.route(s.RECORD, lambda request: record if request.query["form"] == "xml" else platform)
    adata = read("GSE2034")
    truth = pd.read_csv(clinical, sep="\t", index_col=1).loc[values.columns]
    assert list(adata.obs["time"]) == list(truth["time to relapse or last follow-up (months)"])
    assert list(adata.obs["event"]) == list(truth["relapse (1=True)"] == 1)
    assert list(adata.obs["ER Status"]) == list(truth["ER Status"])
    assert (adata.uns["cohort"]["endpoint"], adata.uns["cohort"]["time_unit"]) == ("RFS", "months")
    server.close()
    pd.testing.assert_frame_equal(read("GSE2034", offline=True).obs, adata.obs)


@pytest.mark.parametrize("first", [VALUES.to_csv(sep="\t", index_label="ID"), table(sample=SAMPLES, er=["+", "-"] * 6)])
def test_the_table_with_outcomes_is_chosen_and_an_empty_first_cell_shifts_nothing(server, first):
    serve_matrix(server)
    server.route(s.RECORD, s.geo_record(first, OUTCOMES))
    assert_outcomes(read("GSE2034"))


def test_one_table_may_link_the_samples_to_the_patients_of_another(server):
    patients = [f"X{number}B" for number in range(12)]
    outcomes = table(patient_id=patients, rfs_months=MONTHS, rfs_event=list(map(int, RELAPSED)))
    serve_matrix(server)
    server.route(s.RECORD, s.geo_record(outcomes, table(sample_id=SAMPLES, patient_id=patients, array=["A"] * 12)))
    assert_outcomes(read("GSE2034"))


def test_named_columns_are_looked_for_in_the_tables(server):
    serve_matrix(server)
    server.route(s.RECORD, s.geo_record(table(sample=SAMPLES, a=MONTHS, b=list(map(int, RELAPSED)))))
    with pytest.raises(InputError, match=r"data tables.*GSE2034_tables"):
        read("GSE2034")
    assert_outcomes(read("GSE2034", time="a", event="b"))


def test_of_two_tables_with_outcomes_the_user_chooses(server):
    serve_matrix(server)
    server.route(s.RECORD, s.geo_record(OUTCOMES.replace("10.0", "99.0"), OUTCOMES))
    with pytest.raises(InputError, match=r"GSE2034_tables.*GSE2034_table_2\.tsv.*clinical="):
        read("GSE2034")
    assert_outcomes(read("GSE2034", clinical=cache_path("geo", "GSE2034", "GSE2034_tables", "GSE2034_table_2.tsv")))


def test_the_record_is_asked_for_only_when_it_is_needed(server, tmp_path):
    serve_matrix(server)
    (tmp_path / "clinical.tsv").write_text(OUTCOMES)
    read("GSE2034", survival=False)
    assert_outcomes(read("GSE2034", clinical=tmp_path / "clinical.tsv"))
    with pytest.raises(InputError):
        read(cache_path("geo", "GSE2034", "GSE2034_series_matrix.txt.gz"))
    assert s.RECORD not in server.paths


def test_a_series_without_tables_is_refused_for_its_own_columns(server):
    serve_matrix(server, characteristic="grade")
    server.route(s.RECORD, s.geo_record())
    with pytest.raises(InputError, match=r"grade.*clinical="):
        read("GSE2034")


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (HTML_PAGE, "CAPTCHA"),
        (Reply(status=403), "403"),
        ("Could not find a public accession", "not a GEO record"),
        (s.geo_record(OUTCOMES)[:-40], "truncated"),
        (s.geo_record(OUTCOMES).replace("\n<MINiML", '<!DOCTYPE a [<!ENTITY e "x">]><MINiML'), "never expanded"),
    ],
    ids=["captcha", "403", "private", "cut", "entity"],
)
def test_a_record_that_cannot_be_had_is_named_and_can_be_saved_by_hand(server, reply, cause):
    serve_matrix(server)
    server.route(s.RECORD, reply)
    with pytest.raises(DownloadError, match=f"data tables.*{cause}.*save it as") as caught:
        read("GSE2034")
    target = cache_path("geo", "GSE2034", "GSE2034.xml")
    assert str(caught.value).endswith(str(target))
    assert not target.exists()
    target.write_text(s.geo_record(OUTCOMES))
    assert_outcomes(read("GSE2034"))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.lists(st.text('a1 <>&é"', max_size=4), min_size=2, max_size=2), max_size=5))
def test_any_cells_come_out_as_they_went_in(rows):
    text = "".join("\t".join(row) + "\n" for row in [["A", "B", "C"], *([*row, "end"] for row in rows)])
    store(cache_path("geo", "GSE1", "GSE1.xml"), s.geo_record(text).encode())
    (file,) = fetch_geo_tables("GSE1").iterdir()
    assert file.read_text(encoding="utf-8") == text
    file.unlink()
