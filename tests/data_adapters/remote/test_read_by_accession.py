"""From an accession to a cohort, through the loopback server."""

import gzip
import os

import numpy as np
import pandas as pd
import pytest

from data_adapters import describe, read
from data_adapters._errors import DownloadError, InputError
from data_adapters._files.bundle import bundled_path
from data_adapters._genes import map_genes
from data_adapters._shared.options import command_line
from tests.data_adapters.remote import services as s
from tests.support.server import HTML_PAGE, Reply

N = 12
SAMPLES = [f"GSM{100 + number}" for number in range(N)]
PATIENTS = [f"TCGA-AA-{number:04d}" for number in range(N)]
DAYS = [100.0 + 37 * number for number in range(N)]
DEAD = [number % 3 == 0 for number in range(N)]


@pytest.fixture(scope="module")
def genes():
    table = pd.read_csv(bundled_path("hgnc.tsv.gz"), sep="\t", dtype=str).dropna(subset=["entrez", "ensembl"])
    return table.drop_duplicates("ensembl", keep=False).iloc[::500]


@pytest.fixture(scope="module")
def logs(genes):
    """Log2 values, genes by samples."""
    rng = np.random.default_rng(0)
    return (rng.uniform(4, 12, (len(genes), 1)) + rng.normal(0, 1, (len(genes), N))).round(3)


def tsv(values, rows, columns, corner):
    return pd.DataFrame(values, index=pd.Index(rows, name=corner), columns=columns).to_csv(sep="\t")


def series_matrix(table=None, supplements=()):
    def line(key, cells):
        return "\t".join([f"!Sample_{key}", *(f'"{cell}"' for cell in cells)]) + "\n"

    folder = "ftp://ftp.ncbi.nlm.nih.gov/geo/series/GSE2nnn/GSE2034/suppl"
    return s.packed(
        '!Series_title\t"A study"\n!Series_geo_accession\t"GSE2034"\n'
        + "".join(f'!Series_supplementary_file\t"{folder}/{name}"\n' for name in supplements)
        + line("title", [f"tumour_{sample[3:]}" for sample in SAMPLES])
        + line("geo_accession", SAMPLES)
        + line("characteristics_ch1", [f"os days: {days}" for days in DAYS])
        + line("characteristics_ch1", [f"os event: {int(dead)}" for dead in DEAD])
        + line("platform_id", ["GPL96"] * N)
        + "!series_matrix_table_begin\n"
        + (table or tsv([], [], SAMPLES, "ID_REF"))
        + "!series_matrix_table_end\n"
    )


def serve_series(server, matrix):
    s.serve_series(server, {"GSE2034_series_matrix.txt.gz": matrix})


def assert_cohort(adata, samples, genes, values):
    """Compare everything by name."""
    assert sorted(adata.obs_names) == sorted(samples)
    assert sorted(adata.var_names) == sorted(genes["symbol"])
    ordered = adata[samples, list(genes["symbol"])]
    assert list(ordered.obs["time"]) == DAYS
    assert list(ordered.obs["event"]) == DEAD
    np.testing.assert_allclose(ordered.X, values.T, atol=1e-9)


def log_cpm(counts):
    return np.log2(1 + 1e6 * counts / counts.sum(axis=0))


def test_an_array_series_with_its_platform_then_offline(server, genes, logs):
    probes = [f"{number}_at" for number in range(len(genes))]
    serve_series(server, series_matrix(tsv(logs, probes, SAMPLES, "ID_REF")))
    table = tsv(genes[["symbol", "entrez"]].to_numpy(), probes, ["Gene Symbol", "ENTREZ_GENE_ID"], "ID")
    server.route(s.RECORD, f"^PLATFORM = GPL96\n!platform_table_begin\n{table}!platform_table_end\n")
    assert_cohort(read("GSE2034"), SAMPLES, genes, logs)
    server.close()
    assert_cohort(read("gse2034", offline=True), SAMPLES, genes, logs)


def test_a_platforms_table_chooses_among_the_matrices_of_a_series(server, genes, logs, tmp_path):
    probes = [f"{number}_at" for number in range(len(genes))]
    matrices = {"GPL96": series_matrix(tsv(logs, probes, SAMPLES, "ID_REF")), "GPL960": series_matrix()}
    s.serve_series(server, {f"GSE2034-{gpl}_series_matrix.txt.gz": matrix for gpl, matrix in matrices.items()})
    (table := tmp_path / "gpl96-123.txt").write_text(tsv(genes[["symbol"]].to_numpy(), probes, ["Gene Symbol"], "ID"))
    assert_cohort(read("GSE2034", platform=table), SAMPLES, genes, logs)


def test_a_mirrors_password_reaches_neither_the_record_nor_an_error(server, genes, logs, monkeypatch):
    monkeypatch.setenv("AFTNET_GEO_URL", os.environ["AFTNET_GEO_URL"].replace("://", "://user:secret@"))
    serve_series(server, series_matrix(tsv(logs, genes["symbol"], SAMPLES, "ID_REF")))
    with pytest.raises(DownloadError) as absent:
        read("GSE1")
    for text in (describe(read("GSE2034")), str(absent.value)):
        assert "://***@127.0.0.1" in text
        assert "secret" not in text


def test_a_sequencing_series_takes_ncbis_counts_by_accession(server, genes, logs):
    counts = (2**logs).round().astype(int)
    serve_series(server, series_matrix())
    server.route(s.NCBI_COUNTS, s.packed(tsv(counts[:, ::-1], genes["entrez"], SAMPLES[::-1], "GeneID")))
    assert_cohort(read("GSE2034"), SAMPLES, genes, log_cpm(counts))


def test_a_sequencing_series_takes_its_supplement_by_title_then_offline(server, genes, logs):
    titles = [f"tumour_{sample[3:]}" for sample in SAMPLES]
    serve_series(server, series_matrix(supplements=["GSE2034_RAW.tar", "GSE2034_log2.txt.gz"]))
    server.route(f"{s.SERIES}/suppl/GSE2034_log2.txt.gz", s.packed(tsv(logs, genes["symbol"], titles, "gene")))
    for offline in (False, True):
        assert_cohort(read("GSE2034", offline=offline), titles, genes, logs)


def test_a_sequencing_series_with_no_values_anywhere(server):
    serve_series(server, series_matrix(supplements=["GSE2034_RAW.tar"]))
    with pytest.raises(InputError, match="table is empty"):
        read("GSE2034")


@pytest.mark.parametrize(("refusal", "cause"), [(HTML_PAGE, "CAPTCHA"), (Reply(status=403), "403")])
def test_refused_counts_give_way_to_the_supplement_with_a_warning(server, genes, logs, refusal, cause):
    serve_series(server, series_matrix(supplements=["GSE2034_log2.txt.gz"]))
    server.route(s.NCBI_COUNTS, refusal)
    with pytest.raises(DownloadError, match=rf"{cause}.*GSE2034_log2\.txt\.gz.*404"):
        read("GSE2034")
    server.route(f"{s.SERIES}/suppl/GSE2034_log2.txt.gz", s.packed(tsv(logs, genes["symbol"], SAMPLES, "gene")))
    for offline, reason in ((False, cause), (True, "forbids network use")):
        adata = read("GSE2034", offline=offline)
        assert_cohort(adata, SAMPLES, genes, logs)
        assert any("the submitter's" in text and reason in text for text in adata.uns["cohort"]["warnings"])


def test_a_passing_fault_of_the_counts_does_not_change_the_source(server):
    serve_series(server, series_matrix(supplements=["GSE2034_log2.txt.gz"]))
    server.route(s.NCBI_COUNTS, Reply(status=503))
    with pytest.raises(DownloadError, match="503"):
        read("GSE2034")
    assert not any("suppl" in path for path in server.paths)


def test_refused_counts_are_not_called_absent(server):
    serve_series(server, series_matrix())
    server.route(s.NCBI_COUNTS, HTML_PAGE)
    with pytest.raises(DownloadError, match=r"table is empty.*CAPTCHA"):
        read("GSE2034")


TUMOURS = [f"{patient}-01" for patient in PATIENTS]
SURVIVAL = tsv(np.c_[DEAD, DAYS].astype(int), TUMOURS, ["OS", "OS.time"], "sample")
OLDER_MATRIX = "/xena/download/TCGA.UCEC.sampleMap/GAV2.gz"


@pytest.fixture
def split_project(server, genes, logs):
    """Five patients on HiSeq. The older matrix has its genes in another order, one gene more, and a patient again."""
    server.route(
        OLDER_MATRIX.replace("GAV2", "HiSeqV2"), s.packed(tsv(logs[:, :5], genes["symbol"], TUMOURS[:5], "sample"))
    )
    older = np.r_[np.c_[logs[:, 0], logs[:, 5:]][::-1], np.full((1, 8), 5.5)]
    server.route(OLDER_MATRIX, s.packed(tsv(older, [*genes["symbol"][::-1], "TP53"], TUMOURS[4:], "sample")))
    server.route("/xena/download/survival/UCEC_survival.txt", SURVIVAL)
    return server


def test_a_split_xena_cohort_is_loaded_whole_as_two_batches(split_project, genes, logs):
    adata = read("TCGA-UCEC")
    assert_cohort(adata, TUMOURS, genes, logs)
    assert list(adata.obs["batch"]) == ["HiSeqV2"] * 5 + ["GAV2"] * 7
    record = adata.uns["cohort"]
    assert any('cohort_key="batch"' in text and "GAV2: 7 samples" in text for text in record["warnings"])
    assert "TP53" in set(record["exclusions"]["id"])
    assert {"HiSeqV2.gz", "GAV2.gz"} <= set(record["inputs"]["file"])
    split_project.close()
    with command_line():
        again = read("TCGA-UCEC", offline=True)
    assert again.obs.equals(adata.obs)
    assert any("--cohort-column batch" in text for text in again.uns["cohort"]["warnings"])


def test_half_a_cohort_in_the_cache_opens_with_a_warning_and_is_completed_later(split_project):
    split_project.route(OLDER_MATRIX, Reply(status=404), split_project.reply_of(OLDER_MATRIX))
    for offline in (False, True):
        adata = read("TCGA-UCEC", offline=offline)
        assert list(adata.obs_names) == TUMOURS[:5]
        assert any("Only part" in text and 'portal="gdc"' in text for text in adata.uns["cohort"]["warnings"])
    assert read("TCGA-UCEC").n_obs == N


def test_a_refused_survival_table_is_named_and_needed_only_for_survival(server, genes, logs, tmp_path):
    server.route("/", Reply(status=403), prefix=True)
    server.route(f"{s.XENA_MATRIX}.gz", s.packed(tsv(logs, genes["symbol"], TUMOURS, "sample")))
    with pytest.raises(DownloadError, match=r"KIRC_survival\.txt \(.*403.*clinical="):
        read("TCGA-KIRC")
    assert read("TCGA-KIRC", survival=False).n_obs == N
    (tmp_path / "survival.tsv").write_text(SURVIVAL)
    assert_cohort(read("TCGA-KIRC", clinical=tmp_path / "survival.tsv", offline=True), TUMOURS, genes, logs)


@pytest.mark.parametrize("kinds", [("fpkm", "tpm", "read_counts"), ("fpkm", "tpm")])
def test_a_cbioportal_study_from_the_gdc_takes_counts_or_else_tpm(server, genes, logs, kinds):
    counts = (2**logs).round().astype(int)
    rows = [[f"{int(dead)}:{'DECEASED' if dead else 'LIVING'}", days] for dead, days in zip(DEAD, DAYS, strict=True)]
    members = {
        "data_clinical_patient.txt": "#\t\t\n" * 4 + tsv(rows, PATIENTS, ["OS_STATUS", "OS_MONTHS"], "PATIENT_ID")
    }
    values = {"fpkm": counts[::-1] / 7, "tpm": 1e6 * counts / counts.sum(axis=0), "read_counts": counts}
    for kind in kinds:
        for name, matrix in ((kind, values[kind]), (f"{kind}_zscores_ref_all_samples", logs - 8)):
            members[f"data_mrna_seq_{name}.txt"] = tsv(matrix, genes["entrez"], TUMOURS, "Entrez_Gene_Id")
            members[f"meta_mrna_seq_{name}.txt"] = (
                f"genetic_alteration_type: MRNA_EXPRESSION\ndata_filename: data_mrna_seq_{name}.txt\n"
            )
    archive = s.tar_of({f"acc_tcga_gdc/{name}": text.encode() for name, text in members.items()})
    server.route("/cbioportal/acc_tcga_gdc.tar.gz", archive)
    adata = read("acc_tcga_gdc", portal="cbioportal")
    assert_cohort(adata, TUMOURS, genes, log_cpm(counts))
    assert any(f"comes from data_mrna_seq_{kinds[-1]}.txt" in note for note in adata.uns["cohort"]["notes"])


def test_xena(server, genes, logs):
    tumours, normal = [f"{patient}-01" for patient in PATIENTS], f"{PATIENTS[0]}-11"
    matrix = tsv(np.c_[logs[:, 5], logs], genes["symbol"], [normal, *tumours], "sample")
    rows = [[patient, int(dead), days, ""] for patient, dead, days in zip(PATIENTS, DEAD, DAYS, strict=True)]
    survival = tsv([rows[0], *rows], [normal, *tumours], ["_PATIENT", "OS", "OS.time", "Redaction"], "sample")
    server.route(f"{s.XENA_MATRIX}.gz", s.packed(matrix))
    server.route(s.XENA_SURVIVAL, survival)
    adata = read("TCGA-KIRC")
    assert_cohort(adata, tumours, genes, logs)
    assert adata.uns["cohort"]["time_unit"] == "days"


def test_linkedomics(server, genes, logs):
    dotted = [patient.replace("-", ".") for patient in PATIENTS]
    pairs = [f"{days:.0f},{int(dead)}" for days, dead in zip(DAYS, DEAD, strict=True)]
    rows = {"overall_survival": DAYS, "status": list(map(int, DEAD)), "overallsurvival": pairs}
    server.route(f"{s.CCT}.gz", s.packed(tsv(logs, genes["symbol"], dotted, "attrib_name")))
    server.route(s.TSI, tsv(list(rows.values()), list(rows), dotted, "attrib_name"))
    assert_cohort(read("TCGA-KIRC", portal="linkedomics"), dotted, genes, logs)


def test_gdc_keeps_patients_whose_time_is_only_in_their_follow_ups(server, genes, logs):
    counts = (2**logs).round().astype(int)
    samples = [f"{patient}-01A" for patient in PATIENTS]
    others = ["stranded_first", "stranded_second", "tpm_unstranded", "fpkm_unstranded", "fpkm_uq_unstranded"]

    def star(column):
        names = {"gene_id": genes["ensembl"] + ".5", "gene_name": genes["symbol"], "gene_type": "protein_coding"}
        table = pd.DataFrame(names | {"unstranded": column} | dict.fromkeys(others, 1))
        header, _, rows = table.to_csv(sep="\t", index=False).partition("\n")
        return f"# gene-model: GENCODE v36\n{header}\nN_unmapped\t\t\t9999\t9999\t9999\t\t\t\n{rows}"

    cases = list(map(s.gdc_case, PATIENTS, DAYS, DEAD))
    cases[1] = s.gdc_case(PATIENTS[1], None) | {"follow_ups": [{"days_to_follow_up": DAYS[1]}]}
    files = {f"{PATIENTS[0]}-11A": star(counts[:, 5])} | dict(zip(samples, map(star, counts.T), strict=True))
    s.Gdc(server, files, cases[::-1], largest_page=5)
    assert_cohort(read("TCGA-KIRC", portal="gdc"), samples, genes, log_cpm(counts))


def test_probes_through_mygene(server, genes, logs, tmp_path):
    probes = [f"{number}_at" for number in range(len(genes))]
    hits = genes[["symbol", "entrez"]].rename(columns={"entrez": "entrezgene"}).to_dict("records")
    s.serve_mygene(server, {("reporter", probe): [hit] for probe, hit in zip(probes, hits, strict=True)})
    path = tmp_path / "GSE2034_series_matrix.txt.gz"
    path.write_bytes(series_matrix(tsv(logs, probes, SAMPLES, "ID_REF")))
    assert list(read(path, offline=True).var_names) == probes
    assert not server.requests
    assert_cohort(read(path), SAMPLES, genes, logs)
    assert s.terms_of(server.requests[0]) == probes


def test_real_gse2034_with_the_real_platform(server, reference_data):
    """The series matrix is rebuilt from the published subset of its values."""
    values = pd.read_csv(reference_data / "cohorts/GSE2034_subset/expression.tsv.gz", sep="\t", index_col=0)
    cells = {"geo_accession": values.columns, "platform_id": ["GPL96"] * values.shape[1]}
    header = "".join("\t".join([f"!Sample_{key}", *row]) + "\n" for key, row in cells.items())
    table = values.rename_axis("ID_REF").to_csv(sep="\t")
    serve_series(
        server, s.packed(f"!Series_title\tA\n{header}!series_matrix_table_begin\n{table}!series_matrix_table_end\n")
    )
    server.route(s.RECORD, gzip.decompress((reference_data / "formats/geo_platform/GPL96.txt.gz").read_bytes()))
    adata = read("GSE2034", clinical=reference_data / "formats/geo_clinical/GSE2034_clindetails.txt")
    assert (adata.n_obs, adata.obs["event"].sum()) == (121, 41)
    gene_of = {probe: gene for gene, probes in adata.var["original_id"].items() for probe in probes.split(";")}
    other_map = pd.read_csv(reference_data / "maps/GPL96_probe_symbol.tsv.gz", sep="\t", index_col=0).iloc[:, 0]
    other_map = other_map[other_map.index.isin(gene_of)]
    assert len(other_map) > 0.8 * len(values)
    assert np.mean(other_map.index.map(gene_of) == map_genes(list(other_map)).symbols) > 0.98


def test_a_real_sequencing_series(server, reference_data, genes):
    matrix = (reference_data / "formats/geo_series_matrix/GSE62564_series_matrix.txt").read_bytes()
    titles = next(line for line in matrix.decode().split("\n") if line.startswith("!Sample_title"))
    titles = titles.replace('"', "").split("\t")[1:]
    folder = "/geo/series/GSE62nnn/GSE62564"
    s.serve_series(server, {"GSE62564_series_matrix.txt.gz": gzip.compress(matrix, 1)}, folder)
    values = np.random.default_rng(0).normal(6, 2, (len(genes), len(titles)))
    supplement = s.packed(tsv(values, genes["symbol"], titles, "RefSeqID"))
    server.route(f"{folder}/suppl/GSE62564_SEQC_NB_RNA-Seq_log2RPM.txt.gz", supplement)
    adata = read("GSE62564")
    assert (adata.n_obs, adata.obs["event"].sum(), adata.obs["time"].sum()) == (498, 105, 1_088_337)


def test_real_xena_files(server, reference_data):
    server.route(f"{s.XENA_MATRIX}.gz", (reference_data / "formats/xena/miRNA_HiSeq_gene.gz").read_bytes())
    clinical = reference_data / "formats/xena/KIRC_clinicalMatrix.gz"
    server.route(f"{s.XENA_SURVIVAL}.gz", clinical.read_bytes())
    adata = read("TCGA-KIRC")
    status = pd.read_csv(clinical, sep="\t", index_col=0).loc[adata.obs_names, "vital_status"]
    assert adata.n_obs > 200
    assert adata.obs_names.str.endswith("-01").all()
    assert list(adata.obs["event"]) == list(status == "DECEASED")


def test_a_real_cbioportal_study(server, reference_data, genes):
    folder = reference_data / "formats/cbioportal/kirc"
    samples = pd.read_csv(folder / "data_clinical_sample.txt", sep="\t", skiprows=4)["SAMPLE_ID"]
    rsem = 2 ** np.random.default_rng(0).normal(8, 2, (len(genes), len(samples)))
    members = {path.name: path.read_bytes() for path in folder.iterdir()}
    members["data_mrna_seq_v2_rsem.txt"] = tsv(rsem, genes["symbol"], list(samples), "Hugo_Symbol").encode()
    server.route(s.STUDY, s.tar_of({f"kirc_tcga_pan_can_atlas_2018/{name}": data for name, data in members.items()}))
    adata = read("TCGA-KIRC", portal="cbioportal")
    assert (adata.n_obs, adata.obs["event"].sum()) == (510, 170)
    assert adata.uns["cohort"]["time_unit"] == "months"
    assert set(adata.var_names) == set(genes["symbol"])
