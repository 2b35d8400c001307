"""Time and peak memory of `data_adapters.read` on a large TSV, beside `pandas.read_csv` on the same file
and `read` on the same tables as DataFrames.

Run with `python benchmarks/loading.py`. Each measurement takes a fresh process, on Linux or macOS.
"""

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

LAYOUTS = ("log values", "counts", "genes in columns")


class Measurement(NamedTuple):
    seconds: float
    bytes_before: int
    bytes_at_peak: int


def write_cohort(folder: Path, layout: str, n_genes: int, n_samples: int) -> None:
    """Write a cohort on real gene symbols, so that mapping them is part of the work."""
    import numpy as np
    import pandas as pd

    from data_adapters._files.bundle import bundled_path

    rng = np.random.default_rng(0)
    symbols = pd.read_csv(bundled_path("hgnc.tsv.gz"), sep="\t", usecols=["symbol"])["symbol"]
    genes = pd.Index(symbols.sample(n_genes, random_state=0), name="gene")
    samples = pd.Index([f"S{number:04}" for number in range(n_samples)], name="sample")
    values = rng.normal(rng.uniform(2, 12, (n_genes, 1)), 1, (n_genes, n_samples))
    table = pd.DataFrame(rng.poisson(2**values) if layout == "counts" else values.round(4), genes, samples)
    (table.T if layout == "genes in columns" else table).to_csv(folder / "expression.tsv", sep="\t")
    outcome = {"os_days": rng.integers(1, 4000, n_samples), "os_status": rng.integers(0, 2, n_samples)}
    pd.DataFrame(outcome, samples).to_csv(folder / "clinical.tsv", sep="\t")


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def measure(folder: Path, reader: str) -> Measurement:
    """Measure the first call of a process. Imports come before the clock starts, for every reader."""
    import pandas as pd

    from data_adapters import read

    names = ("expression", "clinical") if reader == "frames" else ()
    frames = [pd.read_csv(folder / f"{name}.tsv", sep="\t", index_col=0) for name in names]
    before, start = peak_bytes(), time.perf_counter()
    if reader == "frames":
        read(frames[0], clinical=frames[1], offline=True)
    elif reader == "pandas":
        pd.read_csv(folder / "expression.tsv", sep="\t", index_col=0)
    else:
        read(folder / "expression.tsv", clinical=folder / "clinical.tsv", offline=True)
    return Measurement(time.perf_counter() - start, before, peak_bytes())


def in_fresh_process(function: Any, *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--genes", type=int, default=20_000)
    parser.add_argument("--samples", type=int, default=520)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    matrix_bytes = 8 * options.genes * options.samples
    print(f"{options.genes:,} genes × {options.samples:,} samples, {matrix_bytes / 1e6:.0f} MB as floats")
    print(f"Time ratio: read / read_csv, best of {options.repeats}.")
    print("Memory ratio: peak / matrix, above and with the interpreter.\n")
    times = f"{'read s':>8}{'DataFrame s':>13}{'read_csv s':>12}{'time ratio':>12}"
    print(f"{'layout':<18}{times}{'memory above':>14}{'memory with':>13}")
    for layout in LAYOUTS:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            in_fresh_process(write_cohort, folder, layout, options.genes, options.samples)
            runs = [
                [in_fresh_process(measure, folder, reader) for reader in ("read", "pandas", "frames")]
                for _ in range(options.repeats)
            ]
        ours, theirs, frames = (min(run[side].seconds for run in runs) for side in range(3))
        above = max(run[0].bytes_at_peak - run[0].bytes_before for run in runs) / matrix_bytes
        total = max(run[0].bytes_at_peak for run in runs) / matrix_bytes
        ratio = ours / theirs
        print(f"{layout:<18}{ours:>8.2f}{frames:>13.2f}{theirs:>12.2f}{ratio:>12.2f}{above:>14.2f}{total:>13.2f}")


if __name__ == "__main__":
    main()
