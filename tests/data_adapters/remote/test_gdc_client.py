from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from data_adapters._errors import DownloadError, NotFoundError
from data_adapters._remote import gdc
from data_adapters._remote.accession import fetch_accession
from tests.data_adapters.remote import services as s
from tests.support.server import Reply


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(gdc, "BATCH_FILES", 3)


def fetch(project="TCGA-KIRC"):
    return fetch_accession(project, portal="gdc")


def read(path):
    return pd.read_csv(path, sep="\t", na_values="'--")


def data_requests(server):
    return [request for request in server.requests if request.path.startswith("/gdc/data")]


def test_pages_and_batches_give_every_file_under_its_own_sample(server):
    s.serve_gdc(server, 13, largest_page=5)
    fetched = fetch()
    sheet = read(fetched.source / "gdc_sample_sheet.tsv")
    assert sheet["Sample ID"].nunique() == len(read(fetched.clinical)) == 13
    for file_id, name, sample in sheet[["File ID", "File Name", "Sample ID"]].to_numpy():
        assert sample in (fetched.source / file_id / name).read_text()
    assert [request.json["from"] for request in server.requests if request.path == "/gdc/files"] == [0, 5, 10]
    assert [request.method for request in data_requests(server)] == ["POST"] * 4 + ["GET"]


@pytest.mark.parametrize("second_page", ["repeated", "empty"])
def test_broken_paging_is_not_taken_for_a_smaller_cohort(server, second_page):
    files = s.serve_gdc(server, 4).files
    pages = [files[:2], files[1:3] if second_page == "repeated" else []]
    server.route("/gdc/files", *({"data": {"hits": hits, "pagination": {"total": 4}}} for hits in pages))
    with pytest.raises(DownloadError, match="repeat or omit"):
        fetch()


def test_an_error_in_json_is_shown(server):
    server.route("/gdc/files", {"message": "internal server error"})
    with pytest.raises(DownloadError, match="internal server error"):
        fetch()


def test_the_services_warnings_are_passed_on(server, caplog):
    hits = s.serve_gdc(server, 1).files
    server.route(
        "/gdc/files", {"data": {"hits": hits, "pagination": {"total": 1}}, "warnings": {"fields": "unknown x"}}
    )
    fetch()
    assert "unknown x" in caplog.text


@pytest.mark.parametrize("n_files", [1, 3])
def test_a_wrong_checksum_is_never_cached(server, cached_files, n_files):
    service = s.serve_gdc(server, n_files)
    last = service.files[-1]
    service.contents[last["file_id"]] += b"G99\t1\t1\n"
    with pytest.raises(DownloadError, match=f"{last['file_name']} does not have the MD5"):
        fetch()
    assert not {last["file_name"], "gdc_sample_sheet.tsv"} & set(cached_files())


def test_an_archive_that_lacks_a_file(server):
    service = s.serve_gdc(server, 3)
    server.route("/gdc/data", lambda request: service.data(request.json["ids"][:2]))
    with pytest.raises(DownloadError, match="lacks 1 of the 3"):
        fetch()


def test_an_interrupted_download_resumes(server):
    service = s.serve_gdc(server, 6)
    right = server.reply_of("/gdc/data")
    server.route("/gdc/data", right, Reply(status=400), right)
    with pytest.raises(DownloadError):
        fetch()
    server.requests.clear()
    assert len(list(fetch().source.glob("*/*.tsv"))) == 6
    assert [request.json["ids"] for request in data_requests(server)] == [list(service.contents)[3:]]


def test_two_runs_fetch_each_batch_once(server):
    s.serve_gdc(server, 6)
    with ThreadPoolExecutor() as pool:
        first, second = pool.map(fetch, ["TCGA-KIRC"] * 2)
    assert first == second
    assert len(data_requests(server)) == 2


def test_names_from_the_server_stay_inside_the_folder(server, isolated_cache):
    service = s.serve_gdc(server, 2)
    service.files[0]["file_name"] = "../../star.tsv"
    members = {f"{file_id}/star.tsv": content for file_id, content in service.contents.items()}
    server.route("/gdc/data", s.tar_of({"../stray.txt": b"x"} | members))
    folder = fetch().source
    sheet = read(folder / "gdc_sample_sheet.tsv")
    listed = {folder / file_id / name for file_id, name in sheet[["File ID", "File Name"]].to_numpy()}
    written = {path for path in isolated_cache.rglob("*") if path.is_file() and path.parent.name != "locks"}
    assert written == listed | {folder / "gdc_sample_sheet.tsv", folder / "clinical.tsv"}


@pytest.mark.parametrize("change", [{"file_id": "../status"}, {"md5sum": None}, {"cases": []}])
def test_an_unusable_listing_is_refused(server, change):
    s.serve_gdc(server, 1).files[0].update(change)
    with pytest.raises(DownloadError, match="without a usable id"):
        fetch()
    assert not data_requests(server)


def test_only_star_files_are_taken(server):
    files = s.serve_gdc(server, 3).files
    files[0].update(analysis={"workflow_type": "HTSeq - FPKM"}, file_name="a.FPKM.txt.gz")
    files[1].update(analysis={"workflow_type": "A new name"})
    assert list(read(fetch().source / "gdc_sample_sheet.tsv")["File ID"]) == [file["file_id"] for file in files[1:]]


def test_an_unknown_project(server):
    s.serve_gdc(server, 1)
    with pytest.raises(NotFoundError, match="no open STAR count files for TCGA-NONE"):
        fetch("TCGA-NONE")


def test_follow_up_comes_from_both_fields_and_stage_from_the_primary_diagnosis(server):
    visits = [{"days_to_follow_up": 900}, {"days_to_follow_up": None}, {}, {"days_to_follow_up": 80}]
    diagnoses = [
        {"diagnosis_is_primary_disease": False, "ajcc_pathologic_stage": "Stage IV"},
        {"diagnosis_is_primary_disease": True, "ajcc_pathologic_stage": "Stage I", "days_to_last_follow_up": 0},
    ]
    cases = [
        s.gdc_case("only-diagnosis", 400),
        s.gdc_case("only-visits", None) | {"follow_ups": visits},
        s.gdc_case("later-diagnosis", 1000.0) | {"follow_ups": visits},
        s.gdc_case("two-diagnoses") | {"diagnoses": diagnoses},
        s.gdc_case("dead", 50, dead=True),
        {"case_id": "case-bare", "submitter_id": "bare"},
    ]
    s.Gdc(server, {"TCGA-AA-0000-01A": s.TABLE}, cases)
    clinical = read(fetch().clinical).set_index("cases.submitter_id")
    assert list(clinical["diagnoses.days_to_last_follow_up"].fillna(-1)) == [400, 900, 1000, 0, -1, -1]
    assert clinical.loc["two-diagnoses", "diagnoses.ajcc_pathologic_stage"] == "Stage I"
    assert list(clinical.loc["dead", ["demographic.vital_status", "demographic.days_to_death"]]) == ["Dead", 50]


def serve_sexes(server, field):
    cases = [s.gdc_case("a", 400), s.gdc_case("b", 50, dead=True)]
    for case, sex in zip(cases, ["male", "female"], strict=True):
        case["demographic"][field] = sex
    s.Gdc(server, {"TCGA-AA-0000-01A": s.TABLE}, cases)


@pytest.mark.parametrize(("field", "unknown"), [("sex_at_birth", "gender"), ("gender", "sex_at_birth")])
def test_sex_is_read_under_either_name_without_a_warning(server, caplog, field, unknown):
    serve_sexes(server, field)
    right, warnings = server.reply_of("/gdc/cases"), {"fields": f"unrecognized values: [demographic.{unknown}]"}
    server.route("/gdc/cases", lambda request: right(request).body | {"warnings": warnings})
    assert list(read(fetch().clinical)[f"demographic.{field}"]) == ["male", "female"]
    assert "unrecognized" not in caplog.text


def test_a_table_cached_without_sex_is_mended_once_and_keeps_its_outcomes(server):
    serve_sexes(server, "sex_at_birth")
    path = fetch().clinical
    stale = "cases.case_id\tdemographic.gender\tdemographic.days_to_death\ncase-b\t'--\t49\ncase-a\t'--\t'--\n"
    path.write_text(stale)
    assert "lacks the patients' sex" in fetch_accession("TCGA-KIRC", portal="gdc", offline=True).warnings[0]
    server.route("/gdc/cases", Reply(status=403), server.reply_of("/gdc/cases"))
    assert "403" in fetch().warnings[0]
    assert path.read_text() == stale
    server.requests.clear()
    assert fetch().warnings == fetch().warnings == []
    assert server.paths == ["/gdc/cases"]
    assert read(path).fillna(-1).to_dict("list") == {
        "cases.case_id": ["case-b", "case-a"],
        "demographic.days_to_death": [49, -1],
        "demographic.sex_at_birth": ["female", "male"],
    }


def test_the_columns_are_those_of_the_portals_own_files(server, reference_data):
    s.serve_gdc(server, 1)
    fetched, real = fetch(), reference_data / "formats" / "gdc"

    def columns(path):
        return list(pd.read_csv(path, sep="\t", nrows=0))

    assert set(columns(fetched.clinical)) <= set(columns(real / "2025_kidney" / "clinical.tsv"))
    assert columns(fetched.source / "gdc_sample_sheet.tsv") == columns(next(real.glob("2019_kirc/gdc_sample_sheet*")))
