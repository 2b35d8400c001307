"""Files as an analyst, GEO or KEGG would have them, made from bundled open data so that a tutorial runs offline."""

from pathlib import Path
from xml.sax.saxutils import quoteattr

import pandas as pd

import aftnet_bio as aft
import pathways
from data_adapters._files.bundle import bundled_path


def write_cohort_files(folder: Path) -> None:
    """Each bundled cohort as a matrix and a table of patients. GSE1992 counts its time in days."""
    for name, unit, factor in (("GSE3143", "months", 1), ("GSE4335", "months", 1), ("GSE1992", "days", 365.25 / 12)):
        adata = aft.datasets.breast(name)
        adata.to_df().T.to_csv(folder / f"{name}.tsv", sep="\t", index_label="gene")
        patients = {f"os_{unit}": adata.obs["time"] * factor, "os_status": adata.obs["event"].astype(int)}
        pd.DataFrame(patients).to_csv(folder / f"{name}_patients.csv", index_label="sample")


def write_geo_files(folder: Path) -> None:
    """GSE3143 as a series matrix on invented probes, with its platform table."""
    adata = aft.datasets.breast()
    samples = [f"GSM{number}" for number in range(1, adata.n_obs + 1)]
    probes = pd.Index([f"{200000 + number}_at" for number in range(adata.n_vars)], name="ID_REF")
    rows = [
        ["!Series_title", "A stand-in for a GEO series"],
        ["!Sample_geo_accession", *samples],
        ["!Sample_characteristics_ch1", *(f"overall survival (months): {time}" for time in adata.obs["time"])],
        [
            "!Sample_characteristics_ch1",
            *(f"vital status: {'dead' if dead else 'alive'}" for dead in adata.obs["event"]),
        ],
        ["!series_matrix_table_begin"],
    ]
    header = "".join("\t".join(row) + "\n" for row in rows)
    intensities = pd.DataFrame(2**adata.X.T - 1, index=probes, columns=samples).round(1).to_csv(sep="\t")
    (folder / "example_series_matrix.txt").write_text(header + intensities + "!series_matrix_table_end\n")
    pd.DataFrame({"ID": probes, "Gene Symbol": adata.var_names}).to_csv(folder / "platform.txt", sep="\t", index=False)


def write_kgml_files(folder: Path) -> None:
    """WikiPathways sets, linked by STRING, in KEGG's file format. They hold no KEGG data."""
    hgnc = pd.read_csv(bundled_path("hgnc.tsv.gz"), sep="\t", dtype=str, index_col="symbol")
    entrez, links = hgnc["entrez"].dropna(), pathways.load_network("string")
    folder.mkdir()
    for number, (title, members) in enumerate(pathways.load_gene_sets("wikipathways").items(), start=90000):
        genes = [gene for gene in members if gene in entrez.index]
        lines = [
            f'<pathway name="path:hsa{number}" org="hsa" number="{number}" title={quoteattr(title)}>',
            *(f'<entry id="{entrez[gene]}" name="hsa:{entrez[gene]}" type="gene"/>' for gene in genes),
            *(
                f'<relation entry1="{entrez[a]}" entry2="{entrez[b]}" type="PPrel"/>'
                for a, b in links.subgraph(genes).edges
            ),
            "</pathway>",
        ]
        (folder / f"hsa{number}.xml").write_text("\n".join(lines), encoding="utf-8")
