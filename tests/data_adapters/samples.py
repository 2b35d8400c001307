"""A small made-up cohort, and ways to write it."""

import numpy as np
import pandas as pd

GENES = ["TP53", "EGFR", "MYC", "ESR1", "ERBB2", "BRCA1", "KRAS", "PTEN"]
SAMPLES = [f"P-{number:02}" for number in range(1, 13)]
GSM = [f"GSM{number}" for number in range(101, 113)]
PROBES = [f"{200001 + number}_at" for number in range(8)]
TIMES = [385, 1120, 16, 2504, 874, 1337, 600, 3343, 480, 109, 2150, 755]
EVENTS = [0, 1, 1, 0, 0, 1, 1, 0, 1, 0, 0, 1]
VITAL = ["Dead" if event else "Alive" for event in EVENTS]
VALUES = np.random.default_rng(0).normal(7, 2, (len(SAMPLES), len(GENES))).round(2)


def expression(genes=GENES, samples=SAMPLES, values=VALUES):
    """Genes in rows."""
    return pd.DataFrame(values.T, index=pd.Index(genes, name="gene"), columns=samples)


def clinical(samples=SAMPLES, **columns):
    return pd.DataFrame(columns or {"os_days": TIMES, "os_status": EVENTS}, index=pd.Index(samples, name="sample"))


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(sep="\t")
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def write_cohort(folder, table=None, outcomes=None):
    write(folder / "expression.tsv", expression() if table is None else table)
    write(folder / "clinical.tsv", clinical() if outcomes is None else outcomes)
    return folder


def assert_is_clean(adata, samples=SAMPLES):
    """The cohort holds exactly the made-up values and outcomes."""
    assert list(adata.obs_names) == samples
    assert list(adata.var_names) == GENES
    np.testing.assert_allclose(adata.X, VALUES, rtol=1e-12)
    assert_has_outcome(adata.obs)


def assert_has_outcome(table):
    assert table["time"].tolist() == TIMES
    assert table["event"].dtype == bool
    assert table["event"].tolist() == EVENTS


def exclusions(adata, kind):
    table = adata.uns["cohort"]["exclusions"].query("kind == @kind")
    return dict(zip(table["id"], table["reason"], strict=True))


def said(adata, key="notes"):
    return " ".join(adata.uns["cohort"][key])


def geo_row(key, cells):
    return "\t".join([key, *(f'"{cell}"' for cell in cells)]) + "\n"


def series_matrix(rows=None, features=PROBES, platform="GPL1", extra=""):
    """A series matrix with these rows of characteristics. With no features, its table is empty."""
    rows = [[f"os days: {t}" for t in TIMES], [f"os status: {v}" for v in VITAL]] if rows is None else rows
    table = expression(features or GENES, GSM).rename_axis("ID_REF").iloc[: len(features)]
    return (
        '!Series_title\t"A study"\n!Series_geo_accession\t"GSE1"\n\n'
        + geo_row("!Sample_title", [f"{sample} [2]" for sample in SAMPLES])
        + geo_row("!Sample_geo_accession", GSM)
        + "".join(geo_row("!Sample_characteristics_ch1", row) for row in rows)
        + extra
        + geo_row("!Sample_platform_id", [platform] * len(GSM))
        + f"!series_matrix_table_begin\n{table.to_csv(sep=chr(9))}!series_matrix_table_end\n"
    )


def platform_record(accession="GPL1"):
    rows = "".join(f"{probe}\tNM_1\t{gene}\n" for probe, gene in zip(PROBES, GENES, strict=True))
    table = f"!platform_table_begin\nID\tGB_ACC\tGene Symbol\n{rows}!platform_table_end\n"
    return f"^PLATFORM = {accession}\n#ID = probe\n{table}"


def family_soft(platforms=("GPL1",) * 12):
    text = "^SERIES = GSE1\n!Series_summary = one\rtwo\n" + "".join(f"!Series_sample_id = {sample}\n" for sample in GSM)
    text += "".join(map(platform_record, sorted(set(platforms))))
    for number, (sample, platform) in enumerate(zip(GSM, platforms, strict=True)):
        rows = [f"{probe}\t{value}\tP\n" for probe, value in zip(PROBES, VALUES[number], strict=True)]
        text += (
            f"^SAMPLE = {sample}\n!Sample_platform_id = {platform}\n"
            f"!Sample_characteristics_ch1 = os days: {TIMES[number]}\n"
            f"!Sample_characteristics_ch1 = os status: {VITAL[number]}\n"
            f"!sample_table_begin\nID_REF\tVALUE\tABS_CALL\n"
            f"{''.join(rows[:: -1 if number % 2 else 1])}!sample_table_end\n"
        )
    return text
