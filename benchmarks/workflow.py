"""Wall time and peak memory of whole commands, each in a new process. Run it on an idle machine."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow
from _cohorts import kegg, kegg_archive, print_markdown, reference_folder
from _release import COMMITS, release_environment
from pyarrow import csv

import pathways

N_GENES, N_FACTORS = 20_000, 30

# A fresh, small process starts the command, so that this one's memory is not counted as its child's.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def write_large_cohort(folder: Path, n_samples: int) -> None:
    """Correlated log expression on real gene names, with a third of the patients dead and a C-index near 0.7."""
    folder.mkdir()
    rng = np.random.default_rng(0)
    known = sorted({*kegg(), *pathways.load_network("string")})
    genes = known + [f"UNPLACED{number}" for number in range(N_GENES - len(known))]
    factors = rng.normal(size=(n_samples, N_FACTORS))
    loadings = rng.normal(size=(N_FACTORS, N_GENES)) * 0.7 / np.sqrt(np.arange(1, N_FACTORS + 1))[:, None]
    expression = 8 + factors @ loadings + rng.normal(size=(n_samples, N_GENES))
    survival = 1500 * np.exp(factors[:, :10] @ rng.normal(0, 0.3, 10)) * rng.exponential(size=n_samples)
    censoring = rng.uniform(1, 1200, n_samples)
    samples = pd.Index([f"patient{number}" for number in range(n_samples)], name="sample")
    table = pd.DataFrame(expression.T.round(3), index=pd.Index(genes, name="gene"), columns=samples)
    options = csv.WriteOptions(delimiter="\t", quoting_style="none")
    csv.write_csv(pyarrow.Table.from_pandas(table.reset_index()), folder / "expression.tsv", options)
    clinical = {"time_days": np.minimum(survival, censoring), "event": (survival <= censoring).astype(int)}
    pd.DataFrame(clinical, index=samples).to_csv(folder / "clinical.tsv", sep="\t")


def measure(arguments: list[str], environment: dict[str, str], scratch: Path) -> tuple[float, float]:
    """Seconds, and the peak gigabytes of the largest process. Bytecode is cached, as it is in an installation."""
    environment = {name: value for name, value in environment.items() if name != "PYTHONDONTWRITEBYTECODE"}
    command, start = (
        [sys.executable, "-c", _MEASURE, sys.executable, "-m", "aftnet_bio", *arguments],
        time.perf_counter(),
    )
    kilobytes = int(subprocess.run(command, check=True, stdout=subprocess.PIPE, env=environment, cwd=scratch).stdout)
    return time.perf_counter() - start, kilobytes * 1024 / 1e9


def compare(
    label: str, arguments: list[str], repeats: int, scratch: Path, environments: dict[str, dict[str, str]]
) -> dict[str, Any]:
    """The versions take turns, so that all meet the same machine. Each writes under its own name."""
    runs: dict[str, list[tuple[float, float]]] = {name: [] for name in environments}
    for _ in range(repeats):
        for name, environment in environments.items():
            out = f"{name}.tsv" if arguments[0] == "predict" else name
            words = [word.replace("{version}", name) for word in arguments]
            runs[name].append(measure([*words, "--out", out, "--overwrite", "--quiet"], environment, scratch))
    (seconds, peak), *others = (np.median(each, axis=0) for each in runs.values())
    row = {"Command": label, "Seconds": seconds, "Peak GB": peak}
    for other, _ in others:
        row |= {"Baseline, seconds": other, "Times as fast": other / seconds}
    print(row, file=sys.stderr)
    return row


def time_cv_glmnet(folder: Path) -> dict[str, Any]:
    script = Path(__file__).with_name("_workflow_glmnet.R")
    seconds = subprocess.run(["Rscript", script, folder], check=True, stdout=subprocess.PIPE).stdout
    return {"Command": "R's `cv.glmnet`, one tuned Cox fit of 500 × 20,000", "Seconds": float(seconds)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--largest", action="store_true", help="also run 5,000 patients, which takes minutes")
    parser.add_argument("--glmnet", action="store_true", help="also time R's cv.glmnet, which takes minutes")
    parser.add_argument("--baseline", choices=COMMITS, help="a release that takes turns on the real cohorts")
    options = parser.parse_args()
    today = {"today": dict(os.environ)}
    both = today | ({"baseline": release_environment(options.baseline)} if options.baseline else {})
    with tempfile.TemporaryDirectory() as folder:
        scratch, real, network = Path(folder), reference_folder() / "cohorts", ["--kegg", str(kegg_archive())]
        write_large_cohort(scratch / "500", 500)
        patient = pd.read_csv(real / "GSE3143_breast" / "expression.tsv.gz", sep="\t", usecols=[0, 1])
        patient.to_csv(scratch / "patient.tsv", sep="\t", index=False)
        breast = ["run", str(real / "GSE3143_breast"), "--test", str(real / "GSE4335_breast"), *network]
        predict, repeats = ["predict", "{version}/model.json", "patient.tsv"], options.repeats
        compare("compiling", breast, 1, scratch, both)
        rows = [
            compare("GSE3143 → GSE4335, `--quick`", [*breast, "--quick"], repeats, scratch, both),
            compare("GSE3143 → GSE4335", breast, repeats, scratch, both),
            compare("`predict`, one patient", predict, 3 * repeats, scratch, both),
            compare("`aftnet demo`", ["demo"], 1, scratch, today),
            compare("500 × 20,000, simulated", ["run", "500", *network], repeats, scratch, today),
        ]
        if options.largest:
            write_large_cohort(scratch / "5000", 5000)
            rows.append(compare("5,000 × 20,000, simulated", ["run", "5000", *network], 1, scratch, today))
        if options.glmnet:
            rows.append(time_cv_glmnet(scratch / "500"))
    print(f"{os.cpu_count()} cores\n")
    print_markdown(pd.DataFrame(rows).fillna(""), 2)


if __name__ == "__main__":
    main()
