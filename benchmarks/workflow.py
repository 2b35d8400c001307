"""Wall time and peak memory of whole commands beside release 0.1, each in a new process. Run it on an idle machine."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
from _cohorts import kegg, kegg_archive, print_markdown, reference_folder
from _release import release_environment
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
    """Seconds, and peak gigabytes."""
    command, start = (
        [sys.executable, "-c", _MEASURE, sys.executable, "-m", "aftnet_bio", *arguments],
        time.perf_counter(),
    )
    kilobytes = int(subprocess.run(command, check=True, stdout=subprocess.PIPE, env=environment, cwd=scratch).stdout)
    return time.perf_counter() - start, kilobytes * 1024 / 1e9


def compare(
    label: str, arguments: list[str], repeats: int, scratch: Path, *, release: bool = True
) -> dict[str, object]:
    """The two versions take turns, so that both meet the same machine."""
    environments = {"today": dict(os.environ)} | ({"release": release_environment()} if release else {})
    runs: dict[str, list[tuple[float, float]]] = {name: [] for name in environments}
    for _ in range(repeats):
        for name, environment in environments.items():
            output = ["--out", name, "--overwrite", "--quiet"] * (arguments != ["--help"])
            runs[name].append(measure([*arguments, *output], environment, scratch))
    (seconds, peak), *earlier = (np.median(each, axis=0) for each in runs.values())
    row = {"Command": label, "Seconds": seconds, "Peak GB": peak, "Release 0.1, seconds": "", "Times as fast": ""}
    return row | ({"Release 0.1, seconds": earlier[0][0], "Times as fast": earlier[0][0] / seconds} if earlier else {})


def time_cv_glmnet(folder: Path) -> dict[str, object]:
    script = Path(__file__).with_name("_workflow_glmnet.R")
    seconds = subprocess.run(["Rscript", script, folder], check=True, stdout=subprocess.PIPE).stdout
    return {"Command": "R's `cv.glmnet`, one tuned Cox fit of 500 × 20,000", "Seconds": float(seconds)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--largest", action="store_true", help="also run 5,000 patients, which takes minutes")
    parser.add_argument("--glmnet", action="store_true", help="also time R's cv.glmnet, which takes minutes")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch, real, network = Path(folder), reference_folder() / "cohorts", ["--kegg", str(kegg_archive())]
        write_large_cohort(scratch / "500", 500)
        breast = ["run", str(real / "GSE3143_breast"), "--test", str(real / "GSE4335_breast"), *network]
        compare("compiling", [*breast, "--quick"], 1, scratch)
        rows = [
            compare("`aftnet --help`", ["--help"], 5, scratch),
            compare("`aftnet demo`", ["demo"], 1, scratch, release=False),
            compare("GSE3143 → GSE4335, `--quick`", [*breast, "--quick"], options.repeats, scratch),
            compare("GSE3143 → GSE4335", breast, options.repeats, scratch),
            compare("500 × 20,000, simulated", ["run", "500", *network], options.repeats, scratch),
        ]
        if options.largest:
            write_large_cohort(scratch / "5000", 5000)
            rows.append(compare("5,000 × 20,000, simulated", ["run", "5000", *network], 1, scratch, release=False))
        if options.glmnet:
            rows.append(time_cv_glmnet(scratch / "500"))
    print(f"{os.cpu_count()} cores\n")
    print_markdown(pd.DataFrame(rows).fillna(""), 2)


if __name__ == "__main__":
    main()
