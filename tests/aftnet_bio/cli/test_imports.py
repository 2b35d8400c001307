import json
import subprocess
import sys
from pathlib import Path

import pandas as pd

import aftnet_bio as aft


def test_scoring_patients_loads_no_compiler_and_no_library_for_plots_networks_or_clusters(tmp_path):
    adata = aft.example()
    (tmp_path / "model.json").write_text(json.dumps(aft.get.model(adata)))
    adata.to_df().iloc[:1].T.to_csv(tmp_path / "one.tsv", sep="\t", index_label="gene")
    program = "import sys; from aftnet_bio._cli import main; main(standalone_mode=False); print(*sys.modules)"
    words = ["predict", tmp_path / "model.json", tmp_path / "one.tsv", "--out", tmp_path / "risk.tsv", "--quiet"]
    loaded = subprocess.check_output([sys.executable, "-c", program, *words], text=True).split()
    assert len(pd.read_csv(tmp_path / "risk.tsv", sep="\t")) == 1
    assert not {"numba", "matplotlib", "sklearn", "networkx", "gseapy", "dask", "xarray", "scipy.stats"} & set(loaded)


def test_the_reader_starts_without_anndata():
    code = "import sys, data_adapters; data_adapters.read; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout.split()
    assert "data_adapters._cohort.read" in loaded
    assert "anndata" not in loaded


def test_a_reader_still_finds_the_libraries_that_were_hidden_from_anndata(tmp_path):
    matrix = Path(__file__).parents[2] / "data_adapters" / "formats" / "r_files" / "matrix.rds"
    finished = subprocess.run(
        [sys.executable, "-m", "aftnet_bio", "evaluate", "TP53", matrix, "--out", tmp_path / "out"],
        capture_output=True,
        text=True,
    )
    assert "Traceback" not in finished.stderr
    assert "--clinical" in finished.stderr  # the matrix was read, and only its outcomes are missing
