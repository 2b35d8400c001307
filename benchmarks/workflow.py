"""Wall time and peak memory of whole commands, each in a new process. Run it on an idle machine."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from _cohorts import kegg, kegg_archive, print_markdown

import pathways

N_SAMPLES, N_GENES, N_FACTORS = 520, 20_000, 30

# A fresh, small process starts the command, so that this one's memory is not counted as its child's.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def write_large_cohort(folder: Path) -> None:
    """Correlated log expression on real gene names, with a third of the patients dead and a C-index near 0.7."""
    rng = np.random.default_rng(0)
    known = sorted({*kegg(), *pathways.load_network("string")})
    genes = known + [f"UNPLACED{number}" for number in range(N_GENES - len(known))]
    factors = rng.normal(size=(N_SAMPLES, N_FACTORS))
    loadings = rng.normal(size=(N_FACTORS, N_GENES)) * 0.7 / np.sqrt(np.arange(1, N_FACTORS + 1))[:, None]
    expression = 8 + factors @ loadings + rng.normal(size=(N_SAMPLES, N_GENES))
    survival = 1500 * np.exp(factors[:, :10] @ rng.normal(0, 0.3, 10)) * rng.exponential(size=N_SAMPLES)
    censoring = rng.uniform(1, 1200, N_SAMPLES)
    samples = pd.Index([f"patient{number}" for number in range(N_SAMPLES)], name="sample")
    table = pd.DataFrame(expression.T.round(3), index=pd.Index(genes, name="gene"), columns=samples)
    table.to_csv(folder / "expression.tsv", sep="\t")
    clinical = {"time_days": np.minimum(survival, censoring), "event": (survival <= censoring).astype(int)}
    pd.DataFrame(clinical, index=samples).to_csv(folder / "clinical.tsv", sep="\t")


def measure(label: str, arguments: list[str], repeats: int) -> dict[str, object]:
    command = [sys.executable, "-c", _MEASURE, sys.executable, "-m", "aftnet_bio", *arguments]
    seconds, kilobytes = [], []
    for _ in range(repeats):
        start = time.perf_counter()
        kilobytes.append(int(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout))
        seconds.append(time.perf_counter() - start)
    return {"Command": label, "Seconds": float(np.median(seconds)), "Peak GB": max(kilobytes) * 1024 / 1e9}


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        cohort = Path(scratch) / "cohort"
        cohort.mkdir()
        write_large_cohort(cohort)
        output = ["--out", str(Path(scratch) / "out"), "--overwrite", "--quiet"]
        measure("compile", ["demo", "--quick", *output], 1)
        large = ["run", str(cohort), "--kegg", str(kegg_archive()), *output]
        rows = [
            measure("`aftnet --help`", ["--help"], 5),
            measure("`aftnet demo --quick`", ["demo", "--quick", *output], 3),
            measure("`aftnet demo`", ["demo", *output], 3),
            measure(f"`aftnet run`, {N_SAMPLES} × {N_GENES:,} simulated, KEGG", large, 1),
        ]
    print(f"{os.cpu_count()} cores\n")
    print_markdown(pd.DataFrame(rows), 2)


if __name__ == "__main__":
    main()
