"""Does a signature hold in another cohort? Six families of cohorts, each trained on and tested on."""

import argparse
import logging
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import cache, partial
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
from _cohorts import cohort, cox_z, kegg, print_markdown
from _release import release_environment
from _tasks import ALL_FAMILIES, FAMILIES
from accuracy import coxnet_weights, weighted_risk
from anndata import AnnData
from lifelines.utils import concordance_index
from scipy import sparse
from scipy.stats import norm

import aftnet_bio as aft
from aftnet_bio._discovery.genes import gene_table
from aftnet_bio._results.study import fitted_study, gene_column
from pathways._shared.networks import rewire

N_LEADING = 50
N_SHUFFLES = 5
# A shallow library, so that many genes are faint.
READS_PER_GENE = 100
COLUMNS = ["family", "task", "measure", "value"]

Rows = Iterator[tuple[str, str, float]]  # task, measure and value


def fitted(adata: AnnData, **options: object) -> AnnData:
    adata = adata.copy()
    aft.pp.network(adata, kegg())
    aft.tl.fit(adata, **options)
    return adata


@cache
def fitted_alone(name: str, **options: object) -> AnnData:
    return fitted(cohort(name), **options)


def c_index(model: AnnData | dict, test: AnnData) -> float:
    risk = aft.tl.predict(test, model, scaling="cohort", max_missing=1, copy=True).obs["aftnet_risk"]
    return concordance_index(test.obs["time"], -risk, test.obs["event"])


def score_and_panel(training: AnnData, task: str, test: AnnData) -> Rows:
    aft.tl.panel(training)
    yield task, "Whole score", c_index(training, test)
    yield task, "Panel", c_index(aft.get.model(training, panel=True), test)


def pairs(names: list[str], **options: object) -> Rows:
    """Each cohort is fitted once. Genes that the test lacks add nothing to the score, and stay out of the panel."""
    for first, second in permutations(names, 2):
        training = fitted_alone(first, **options)
        training.var["aftnet_in_tests"] = training.var_names.isin(cohort(second).var_names)
        yield from score_and_panel(training, f"{first} → {second}", cohort(second))


def refitted(names: list[str]) -> Rows:
    """The same pairs as `aftnet run --test` treats them: the score is fitted again if the test lacks much of it."""
    for first, second in permutations(names, 2):
        training = fitted(cohort(first), tests=[cohort(second)])
        yield from score_and_panel(training, f"{first} → {second}", cohort(second))


def coxnet(names: list[str]) -> Rows:
    weights = {name: coxnet_weights(0.05, cohort(name), seed=0) for name in names}
    for first, second in permutations(names, 2):
        test = cohort(second)
        risk = weighted_risk(weights[first], test, test)
        yield f"{first} → {second}", "Coxnet", concordance_index(test.obs["time"], -risk, test.obs["event"])


def as_counts(name: str) -> AnnData:
    """Reads drawn in proportion to a cohort's expression, and normalised as a user's raw counts are."""
    source = cohort(name)
    abundance = np.exp2(source.X) - 1
    expected = READS_PER_GENE * abundance / abundance.mean(axis=1, keepdims=True)
    counts = np.random.default_rng(0).poisson(expected).astype(float)
    adata = AnnData(counts, source.obs[["time", "event"]], source.var[[]])
    aft.pp.normalize(adata, scale="counts")
    return adata


def counts(names: list[str]) -> Rows:
    """Faint genes vary most in counts. Does trust still help? The tests keep their own values."""
    for first in names:
        training = as_counts(first)
        for measure, equal in (("With trust", False), ("All genes equal", True)):
            model = aft.get.model(fitted(training, equal_genes=equal))
            for second in (name for name in names if name != first):
                yield f"{first} → {second}", measure, c_index(model, cohort(second))


def left_out(names: list[str]) -> Rows:
    together = fitted(aft.pp.combine({name: cohort(name) for name in names}, duplicates="drop"))
    aft.tl.panel(together)
    aft.tl.validate(together, compare_networks=False)
    summary = aft.get.summary(together)
    for name, whole, panel in zip(names, summary["left_out"], summary["panel"]["left_out"], strict=True):
        yield name, "Whole score", whole["c_index"]
        yield name, "Panel", panel["c_index"]


def replication(names: list[str]) -> Rows:
    """The share of a cohort's leading genes, among those measured elsewhere, that the other cohorts confirm."""
    z = pd.DataFrame({name: cox_z(cohort(name)) for name in names})
    events = pd.Series({name: cohort(name).obs["event"].sum() for name in names})
    for name in names:
        others = z.drop(columns=name).dropna(how="all")
        elsewhere = (others * np.sqrt(events)).sum(axis=1) / np.sqrt((others.notna() * events).sum(axis=1))
        own = np.sign(z[name].dropna().sort_values(key=abs, ascending=False))
        yield name, "The gene's own z", replicating(own, elsewhere)
        adata = fitted_alone(name)
        study, _ = fitted_study(adata, "aftnet")
        coefficients = gene_column(adata, study, "aftnet", "coefficient")
        networks = {
            "No network": [sparse.csr_array(study.adjacency.shape)],
            "Shuffled network": [rewire(study.adjacency, np.random.default_rng(seed)) for seed in range(N_SHUFFLES)],
        }
        for measure, each in networks.items():
            shares = [replicating(signs(gene_table(study, coefficients, network)), elsewhere) for network in each]
            yield name, measure, float(np.mean(shares))
        yield name, "genes.tsv", replicating(signs(aft.get.genes(adata)), elsewhere)


def signs(table: pd.DataFrame) -> pd.Series:
    return pd.Series(np.where(table["direction"] == "risk", 1, -1), table["gene"])


def replicating(ranked_signs: pd.Series, elsewhere: pd.Series) -> float:
    leading = ranked_signs[ranked_signs.index.isin(elsewhere.index)].head(N_LEADING)
    return float((leading * elsewhere[leading.index] > norm.isf(0.05)).mean())


PARTS = {
    "pairs": (pairs, ALL_FAMILIES),
    "replication": (replication, ALL_FAMILIES),
    "left-out": (left_out, FAMILIES),
    "refitted": (refitted, ALL_FAMILIES),
    "equal-genes": (partial(pairs, equal_genes=True), ALL_FAMILIES),
    "coxnet": (coxnet, ALL_FAMILIES),
    "counts": (counts, {"melanoma": FAMILIES["melanoma"]}),
}
IN_RELEASE = ("pairs", "replication", "left-out", "refitted")


def measure(part: str) -> pd.DataFrame:
    work, families = PARTS[part]
    return pd.DataFrame([(family, *row) for family, names in families.items() for row in work(names)], columns=COLUMNS)


def show(tasks: pd.DataFrame) -> None:
    means = tasks.pivot_table("value", "family", "measure", sort=False)
    means.loc["**All tasks**"] = tasks.groupby("measure")["value"].mean()
    print_markdown(means.reset_index(names="Family"), 4)
    by_task = tasks.pivot_table("value", "task", "measure")
    if "Shuffled network" in by_task:
        gain = by_task["genes.tsv"] - by_task["Shuffled network"]
        print(f"KEGG minus a shuffled network: {gain.mean():+.3f} (standard error over cohorts {gain.sem():.3f})\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--release", action="store_true", help="also measure release 0.2, and show the gain over it")
    parser.add_argument(
        "--keep", type=Path, help="a folder for each task's figures; those in it are not measured again"
    )
    parser.add_argument("--save-as", default="today", help="the name of this code's figures in that folder")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    warnings.filterwarnings("ignore", "all coefficients are zero")
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for part in arguments.parts:
            if not (path := folder / f"{part}-{arguments.save_as}.tsv").exists():
                measure(part).to_csv(path, sep="\t", index=False)
            print(f"## {part} ({arguments.save_as})\n")
            show(tasks := pd.read_csv(path, sep="\t"))
            if arguments.release and part in IN_RELEASE:
                command = [sys.executable, __file__, part, "--keep", str(folder), "--save-as", "release"]
                subprocess.run(command, env=release_environment("0.2"), check=True)
                both = tasks.merge(pd.read_csv(folder / f"{part}-release.tsv", sep="\t"), on=COLUMNS[:3])
                gains = (both["value_x"] - both["value_y"]).groupby(both["measure"], sort=False).mean()
                print_markdown(gains.rename("Mean gain over the release").reset_index(), 4)


if __name__ == "__main__":
    main()
