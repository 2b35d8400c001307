"""Time the solver beside its peers, in one run. Prints Markdown.

    python benchmarks/speed.py [--rounds N]

Use an idle machine with at least two cores. Set AFTNET_REFERENCE_DATA to include real cohorts with the KEGG network.
"""

import argparse
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

import _speed_peers as peers
import numpy as np
from _speed_cases import Case, real, run_ours, simulated
from scipy import sparse
from threadpoolctl import threadpool_limits

import aftnet_bio
import pathways
from aftnet_bio._estimators.aftnet import AFTNetCV

Row = tuple[str, ...]
PARALLEL_ROUNDS = 7

PEERS = {"R glmnet": peers.glmnet, "Coxnet": peers.coxnet, "glum": peers.glum}
GLUM_MAX_GENES = 2000
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def peer_rows(case: Case, *, with_glmnet: bool) -> Iterator[Row]:
    ours, path = run_ours(case)
    figures = (f"{ours.seconds:.4f}", f"{ours.residual:.1e}", str(ours.n_lams))
    yield case.name, "aftnet-bio", *figures, ""
    for name, peer in PEERS.items():
        if peer is peers.glmnet and not with_glmnet:
            yield "", name, "", "", "", "skipped: not installed"
        elif peer is peers.glum and case.X.shape[1] > GLUM_MAX_GENES:
            yield "", name, "", "", "", "skipped: too slow, with its dense p × p matrices"
        else:
            run = peers.fairest(peer, case, path)
            ratio = run.seconds / ours.seconds
            count = str(run.n_lams) if run.n_lams == ours.n_lams else f"{run.n_lams} (stopped early)"
            figures = (f"{run.seconds:.4f}", f"{run.residual:.1e}", count, f"{ratio:.1f}×")
            yield "", name, *figures


def rounds_row(case: Case, n_rounds: int) -> Row:
    """Ours and glmnet take turns."""
    ratios, seconds = [], []
    for _ in range(n_rounds):
        ours, path = run_ours(case)
        ratios.append(peers.fairest(peers.glmnet, case, path).seconds / ours.seconds)
        seconds.append(ours.seconds)
    return (
        case.name,
        f"{np.median(seconds):.4f}",
        f"{np.median(ratios):.1f}×",
        f"{min(ratios):.1f} to {max(ratios):.1f}",
    )


def ratio_row(label: str, slow: tuple[Case, float], fast: tuple[Case, float]) -> Row:
    (first, _), (second, _) = run_ours(*slow), run_ours(*fast)
    ratio, residual = first.seconds / second.seconds, max(first.residual, second.residual)
    measured = f"{ratio:.1f}× ({first.seconds:.4f} s / {second.seconds:.4f} s; residual {residual:.1e})"
    return label, measured


def parallel_row(label: str, run: Callable[[int], np.ndarray]) -> Row:
    """One and two threads take turns, so that a change in the machine's speed meets both."""
    seconds, results = np.empty((PARALLEL_ROUNDS, 2)), [run(1), run(2)]
    for turn, n_jobs in product(range(PARALLEL_ROUNDS), (1, 2)):
        start = time.perf_counter()
        run(n_jobs)
        seconds[turn, n_jobs - 1] = time.perf_counter() - start
    (one, two), same = np.median(seconds, axis=0), np.array_equal(*results)
    measured = f"{one / two:.2f}× ({one:.2f} s / {two:.2f} s; results {'identical' if same else 'differ'})"
    return f"Two threads: {label}", measured


def parallel_rows(medium: Case, large: Case) -> Iterator[Row]:
    def tune(case: Case, n_jobs: int) -> np.ndarray:
        model = AFTNetCV(laplacian=case.laplacian, n_jobs=n_jobs).fit(case.X, case.y)
        return np.append(model.cv_loss_, model.coef_)

    def validate(n_jobs: int) -> np.ndarray:
        aftnet_bio.tl.validate(demo, n_jobs=n_jobs)
        return demo.obs["aftnet_cv_risk"].to_numpy()

    def multiply(matrices: np.ndarray, n_jobs: int) -> np.ndarray:
        """What the machine gives two tasks that share nothing."""
        with ThreadPoolExecutor(n_jobs) as pool:
            return np.array(list(pool.map(lambda matrix: sum(matrix @ matrix[0] for _ in range(100)), matrices)))

    matrices = np.ones((2, *large.X.shape[::-1]), dtype=np.float32)
    yield parallel_row(f"control, two BLAS loops on {large.name}", partial(multiply, matrices))
    for case in (medium, large):
        yield parallel_row(f"`AFTNetCV`, {case.name}", partial(tune, case))
    demo = aftnet_bio.datasets.breast()
    aftnet_bio.pp.network(demo, "string")
    aftnet_bio.tl.fit(demo)
    yield parallel_row("nested CV of GSE3143", validate)


def probe(*arguments: Path, **variables: str) -> dict[str, float]:
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, Path(__file__).with_name("_speed_probe.py"), *arguments]
    return json.loads(subprocess.check_output(command, env=environment | ONE_THREAD | variables))


def memory_row(case: Case) -> Row:
    label = f"Peak memory of a path and of `AFTNet`, {case.name}, matrix included, interpreter not"
    if sys.platform != "linux":
        return label, "skipped: needs Linux"
    probe()  # so that the measured run has nothing to compile
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.save(folder / "X.npy", case.X)
        np.save(folder / "y.npy", case.y)
        sparse.save_npz(folder / "L.npz", case.laplacian)
        share = probe(folder)["memory"]
    return label, f"{share:.2f}× the matrix"


def compilation_rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        install = Path(name, "aftnet_bio")
        shutil.copytree(Path(aftnet_bio.__file__).parent, install, ignore=shutil.ignore_patterns("__pycache__"))
        (install / "_solver" / "__pycache__").touch()  # a file in the cache folder's place: read-only even for root
        first, second = (probe(PYTHONPATH=name, HOME=name, XDG_CACHE_HOME=name)["first_fit"] for _ in range(2))
    yield "First-ever fit, with compilation, from a read-only install", f"{first:.1f} s"
    yield "First fit of the next process", f"{second:.2f} s"


def scaling_rows(medium: Case, large: Case, screened: list[Case]) -> Iterator[Row]:
    for case in screened:
        yield ratio_row(f"α = 0.01 over α = 0.5, {case.name}", (case, 0.01), (case, 0.5))
    n, p = medium.X.shape
    for what, case in {"genes": simulated(n, 10 * p), "samples": simulated(10 * n, p)}.items():
        yield ratio_row(f"10× the {what}: {case.name} over {medium.name}", (case, 0.5), (medium, 0.5))
    yield from parallel_rows(medium, large)
    yield memory_row(large)
    yield from compilation_rows()


def print_table(header: Row, rows: Iterable[Row]) -> None:
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, help="only repeat the comparison with glmnet, this many times")
    n_rounds = parser.parse_args().rounds
    os.environ.update(ONE_THREAD)  # for R
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}.\n")
    print(
        "One thread, 50 values of λ down to 0.01 λmax, α = 0.5, best of several runs. The residual is the worst KKT "
        "violation of each solver's own problem, over λmax·α. A peer runs at its default tolerance, or at a looser "
        "one if that still meets ours. glmnet (Poisson) and Coxnet have a ridge in place of the network."
    )
    cases = [simulated(110, 220), simulated(275, 1100), simulated(500, 20_000)]
    screened = []
    if name := os.environ.get("AFTNET_REFERENCE_DATA"):
        folder = Path(name)
        graph = pathways.kegg_network(folder / "kegg" / "kgml_hsa_2022-03.tar.gz")
        cases.append(real(folder, "GSE3143_breast", graph))
        for cohort in ("GSE3143_breast", "TCGA-GBMLGG_zscore"):
            screened += [real(folder, cohort, graph, n_genes=500, normalized=form) for form in (False, True)]
    else:
        print("\nAFTNET_REFERENCE_DATA is not set, so the real cohorts are skipped.")
    with_glmnet = peers.has_glmnet()
    run_ours(cases[0])  # compile
    if n_rounds:
        header = ("Problem", "Seconds", "glmnet's time / ours, median", "Range")
        print_table(header, (rounds_row(case, n_rounds) for case in cases))
        return
    print_table(
        ("Problem", "Solver", "Seconds", "Residual", "λ fitted", "Their time / ours"),
        (row for case in cases for row in peer_rows(case, with_glmnet=with_glmnet)),
    )
    print_table(("Measure", "Measured"), scaling_rows(cases[1], cases[2], screened))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
