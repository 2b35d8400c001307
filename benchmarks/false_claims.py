"""How often is a claim made that is false by construction, and what do the guards against that cost?

Each run is a small study through the public steps, as far as its claim needs.
"""

import argparse
import json
import logging
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from _cohorts import cohort, permuted, print_markdown
from _release import release_environment
from anndata import AnnData
from scipy.stats import rankdata

import aftnet_bio as aft
from aftnet_bio._validation.cox import cox_each

Rng = np.random.Generator
BASELINE = "0.2"
FIRST_SEED = 1000
N_GENES, N_FOLLOWING = 60, 20
CLAIMS = ("predicts", "weak", "mixed")
# Not the package's own list: the two share about half of their genes.
PROLIFERATION = (
    *("MKI67", "TOP2A", "AURKA", "AURKB", "BIRC5", "CCNB1", "CCNB2", "CCNA2", "CDC20", "CDK1", "BUB1", "BUB1B", "PLK1"),
    *("MELK", "TTK", "CENPA", "CENPE", "CENPF", "KIF2C", "KIF11", "KIF23", "MCM2", "MCM4", "MCM6", "PCNA", "RRM2"),
    *("TYMS", "TK1", "UBE2C", "PTTG1", "FOXM1", "MYBL2", "NEK2", "TPX2", "MAD2L1", "CDKN3", "CDC6", "CCNE1", "ZWINT"),
    "NDC80",
)


def outcome(log_hazard: np.ndarray, rng: Rng) -> dict[str, np.ndarray]:
    onset = rng.exponential(size=len(log_hazard)) / np.exp(log_hazard - log_hazard.mean())
    seen = rng.exponential(1.5, len(log_hazard))
    return {"time": np.minimum(onset, seen), "event": onset <= seen}


def standard(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / values.std()


def stage(rng: Rng, n: int) -> tuple[dict, np.ndarray]:
    codes = rng.integers(1, 5, n)
    return {"stage": codes}, np.array([0, 0.2, 0.6, 2])[codes - 1]


def stage_with_x(rng: Rng, n: int) -> tuple[dict, np.ndarray]:
    factors, effect = stage(rng, n)
    return {
        "stage": np.where(rng.random(n) < 0.2, "X", np.array(["I", "II", "III", "IV"])[factors["stage"] - 1])
    }, effect


def nodes(rng: Rng, n: int) -> tuple[dict, np.ndarray]:
    counts = rng.negative_binomial(0.6, 0.15, n)
    return {"nodes": counts}, 0.8 * standard(np.log1p(counts))


def u_shaped_age(rng: Rng, n: int) -> tuple[dict, np.ndarray]:
    age = rng.normal(60, 12, n)
    return {"age": age}, 0.8 * standard((age - 60) ** 2)


def marker(rng: Rng, n: int) -> tuple[dict, np.ndarray]:
    values = rng.lognormal(0, 1.5, n)
    return {"marker": values}, 0.8 * standard(np.log(values))


def batch(rng: Rng, n: int) -> tuple[dict, np.ndarray]:
    codes = rng.integers(4, size=n)
    return {"batch": codes + 1}, np.array([0, 0.6, 0.2, 0.9])[codes]


def linear(rng: Rng, n: int) -> tuple[dict, np.ndarray]:
    age, codes = rng.normal(60, 12, n), rng.integers(1, 5, n)
    return {"age": age, "stage": codes}, 0.04 * age + 0.4 * codes


def simulated(factor: Callable, rng: Rng, name: str, n: int = 400, own: float = 0.0) -> AnnData:
    """A third of the genes follow the factors' effect. Another third follow a cause of their `own`."""
    (factors, effect), cause = factor(rng, n), rng.normal(size=n)
    X = rng.normal(size=(n, N_GENES))
    X[:, :N_FOLLOWING] += 0.7 * standard(effect)[:, None]
    X[:, -N_FOLLOWING:] += 0.7 * bool(own) * cause[:, None]
    obs = pd.DataFrame(outcome(effect + own * cause, rng) | factors, [f"{name}{row}" for row in range(n)])
    return AnnData(X, obs, pd.DataFrame(index=[f"G{number}" for number in range(N_GENES)]))


def fitted(training: AnnData, test: AnnData | None = None, **options: Any) -> AnnData:
    aft.pp.network(training, "none")
    aft.tl.fit(training, **options)
    if test is not None:
        aft.tl.evaluate(training, test, name="test", same_time_unit=True)
    return training


def finding(adata: AnnData, topic: str) -> pd.Series:
    return aft.findings(adata).set_index("topic").loc[topic]


def remains_prognostic(factor: Callable, seed: int, n: int = 400, own: float = 0.0) -> dict[str, bool]:
    rng = np.random.default_rng(seed)
    training, test = simulated(factor, rng, "a", 400, own), simulated(factor, rng, "b", n, own)
    adata = fitted(training, test, adjust=list(training.obs.columns[2:]))
    return {"claimed": "remains prognostic" in aft.describe_results(adata)}


@cache
def breast(name: str) -> AnnData:
    """The proliferation genes, and enough others for random lists."""
    sets, everything = aft.datasets.gene_sets("hallmark"), aft.datasets.breast("GSE3143").var_names
    genes = {*PROLIFERATION, *sets["HALLMARK_E2F_TARGETS"], *sets["HALLMARK_G2M_CHECKPOINT"], *everything[::10]}
    adata = aft.datasets.breast(name)
    return adata[:, adata.var_names.isin(genes | set(_classic()))].copy()


def _classic() -> tuple[str, ...]:
    from aftnet_bio._discovery.proliferation import CLASSIC_GENES

    return CLASSIC_GENES


def adds_to_proliferation(seed: int) -> dict[str, bool]:
    rng, cohorts = np.random.default_rng(seed), [breast(name).copy() for name in ("GSE3143", "GSE1992")]
    for adata in cohorts:
        genes = adata.to_df().filter(PROLIFERATION)
        truth = standard(((genes - genes.mean()) / genes.std()).mean(axis=1).to_numpy())
        adata.obs = adata.obs[[]].assign(**outcome(0.8 * truth, rng))
    adata = fitted(cohorts[0], tests=cohorts[1:])
    aft.tl.panel(adata)
    aft.tl.evaluate(adata, cohorts[1], same_time_unit=True)
    aft.tl.compare(adata)
    return {"claimed": "proliferation, it remains prognostic" in finding(adata, "panel")["text"]}


def genes_after_adjusting(seed: int) -> dict[str, bool]:
    rng = np.random.default_rng(seed)
    cohorts = {name: simulated(stage, rng, name, 150) for name in "ABC"}
    for name in "BC":
        del cohorts[name].obs["stage"]
    adata = fitted(aft.pp.combine(cohorts), covariates=["stage"])
    is_said = "associated with survival after adjusting" in finding(adata, "genes")["text"]
    return {"claimed": is_said or (aft.get.genes(adata)["adjusted_q"] <= 0.05).any()}


def predicts(adata: AnnData, warning: str) -> dict[str, bool]:
    """The table has few genes, so every verdict has a condition. That is no warning of a batch."""
    codes, claimed = set(aft.get.summary(adata)["warning_codes"]), finding(adata, "prediction")["code"] in CLAIMS
    return {"claimed": claimed and warning not in codes, "claimed, but with a warning": claimed and warning in codes}


def only_batch(seed: int) -> dict[str, bool]:
    rng = np.random.default_rng(seed)
    return predicts(fitted(simulated(batch, rng, "a"), simulated(batch, rng, "b")), "hidden-batches")


def wald(adata: AnnData, transform: Callable = np.asarray) -> pd.Series:
    table = adata.to_df()
    values = transform(table.fillna(table.median()).to_numpy().T)
    return pd.Series(np.divide(*cox_each(adata.obs["time"], adata.obs["event"], values)), adata.var_names).fillna(0)


def by_ranks(adata: AnnData) -> pd.Series:
    return wald(adata, partial(rankdata, axis=1)).abs()


def chosen_with_the_test(how: str, seed: int) -> dict[str, bool]:
    adata = permuted("NKI_breast", seed)
    order = np.random.default_rng(seed + 1).permutation(adata.n_obs)
    halves = [
        AnnData(adata[rows].to_df(), adata.obs.iloc[rows][["time", "event"]]) for rows in (order[::2], order[1::2])
    ]
    first, second = map(wald, halves)
    agreeing = np.minimum(first.abs(), second.abs()) * (first * second > 0)
    genes = (wald(adata).abs().nlargest(50) if how == "together" else agreeing.nlargest(20)).index
    return predicts(fitted(*(half[:, genes].copy() for half in halves)), "conditional-verdict")


def validated(adata: AnnData, **options: Any) -> dict[str, bool]:
    aft.tl.validate(fitted(adata, **options), n_folds=3, compare_networks=False)
    return predicts(adata, "conditional-verdict")


def best_genes(n_best: int, n_random: int, seed: int) -> dict[str, bool]:
    adata = permuted("NKI_breast", seed)
    ranked = wald(adata).abs().sort_values(ascending=False).index
    added = np.random.default_rng(seed + 1).choice(ranked[n_best:], n_random, replace=False)
    return validated(adata[:, [*ranked[:n_best], *added]].copy())


def from_ranks(what: str, seed: int) -> dict[str, bool]:
    adata = permuted("Liu_melanoma", seed)[:, ::12].copy()
    z = by_ranks(adata)
    if what == "genes":
        return validated(adata[:, z.nlargest(50).index].copy())
    if what == "weights":
        return validated(adata, penalty_weights=1 / (z + 0.1) ** 2, preset="paper")
    aft.pp.screen(adata, "bmd", disease_genes=z, n_genes=50)
    return validated(adata)


FALSE_CLAIMS = {
    "Only stage matters, coded 1 to 4 | remains prognostic": partial(remains_prognostic, stage),
    "The same as text, with a fifth coded X | remains prognostic": partial(remains_prognostic, stage_with_x),
    "Only log(1 + nodes) matters | remains prognostic": partial(remains_prognostic, nodes),
    "Only a U-shaped age matters | remains prognostic": partial(remains_prognostic, u_shaped_age),
    "Only a skewed marker's logarithm matters | remains prognostic": partial(remains_prognostic, marker),
    "Only 40 proliferation genes matter | adds to proliferation": adds_to_proliferation,
    "Two of three cohorts lack the covariate | genes after adjusting": genes_after_adjusting,
    "Only a column named batch matters | predicts": only_batch,
    "The 50 best genes of training and test together | predicts": partial(chosen_with_the_test, "together"),
    "The 20 genes that agree in training and test | predicts": partial(chosen_with_the_test, "agree"),
    "The best 9 genes | predicts": partial(best_genes, 9, 0),
    "The best 50 genes and 3 random ones | predicts": partial(best_genes, 50, 3),
    "Genes from a test on ranks | predicts": partial(from_ranks, "genes"),
    "Weights from a test on ranks | predicts": partial(from_ranks, "weights"),
    "Disease scores from a test on ranks | predicts": partial(from_ranks, "scores"),
}
# The test patients, and the log hazard ratio of the genes' own cause.
POWER = ((400, 0.25), (100, 0.5))


def false_claims(seeds: range, only: str) -> None:
    rows = []
    for case, run in FALSE_CLAIMS.items():
        if only in case:
            counts = pd.DataFrame(map(run, seeds)).sum()
            rows.append(dict(zip(("Truth", "Claim"), case.split(" | "), strict=True)) | counts.to_dict())
            print(rows[-1], file=sys.stderr, flush=True)
    print(f"Runs of {len(seeds)}")
    print_markdown(pd.DataFrame(rows).fillna(0), 0)


def found(seeds: range) -> list[int]:
    return [sum(remains_prognostic(linear, seed, n, own)["claimed"] for seed in seeds) for n, own in POWER]


def power(seeds: range) -> None:
    command = [sys.executable, __file__, "found", "--runs", str(len(seeds))]
    earlier = subprocess.run(
        command, env=release_environment(BASELINE), cwd=tempfile.gettempdir(), check=True, stdout=subprocess.PIPE
    )
    table = pd.DataFrame({"Test patients": [n for n, _ in POWER], f"release {BASELINE}": json.loads(earlier.stdout)})
    print(f"Runs of {len(seeds)} in which an effect beyond a linear age and stage is found")
    print_markdown(table.assign(today=found(seeds)))


def honest_lists(seeds: range) -> None:
    """Lists that owe nothing to the patients in whom they are examined, alone or beside those who chose them."""
    from aftnet_bio._validation.leaks import Seen
    from aftnet_bio.tl._leaks import leaks_of_test

    def is_accused(adata: AnnData, genes: pd.Index, *beside: AnnData) -> bool:
        test, *others = (
            Seen.of_table(each[:, genes].to_df(), each.obs["time"].to_numpy(), each.obs["event"].to_numpy(dtype=bool))
            for each in (adata, *beside)
        )
        return bool(leaks_of_test("test", test, genes, {}, [others]))

    names = (
        "NKI_breast",
        "GSE3143_breast",
        "GSE42568_breast",
        "TCGA-KIRC_zscore",
        "TCGA-GBMLGG_zscore",
        "Liu_melanoma",
    )
    sets, rows = aft.datasets.gene_sets("hallmark") | aft.datasets.gene_sets("wikipathways"), []
    for seed in seeds:
        rng, adata = np.random.default_rng(seed), cohort(names[seed % len(names)])
        order = rng.permutation(adata.n_obs)
        chooser, test = adata[order[::2]], adata[order[1::2]]
        ranked = wald(chooser).abs().sort_values(ascending=False).index
        for size in (5, 9, 20, 50):
            rows.append((f"The best {size} genes of the cohort's other half", is_accused(test, ranked[:size], chooser)))
        measured = (adata.var_names.intersection(sets[term]) for term in rng.permutation(list(sets)))
        rows.append(("A pathway", is_accused(adata, next(genes for genes in measured if len(genes) >= 5))))
        alike = simulated(linear, rng, "a", 200)
        rows.append(
            ("Simulated genes with one and the same effect", is_accused(alike, alike.var_names[: rng.integers(5, 21)]))
        )
    table = pd.DataFrame(rows, columns=["List", "accused"]).groupby("List", sort=False)["accused"].agg(["size", "sum"])
    print_markdown(table.set_axis(["Lists", "Accused"], axis=1).reset_index())


def coverage(seeds: range) -> None:
    """Cohorts whose log hazard ratios have a standard error of 0.1, and truly differ by an SD of 0.15."""
    from aftnet_bio._validation.across_cohorts import pooled_performance

    rng, rows, name = np.random.default_rng(seeds[0]), [], "hazard_ratio_per_sd"
    for n_cohorts in (2, 3, 5):
        for _ in range(10 * len(seeds)):
            ratios = np.exp(rng.normal(0, np.hypot(0.1, 0.15), n_cohorts)[:, None] + [0, -0.196, 0.196])
            results = pd.DataFrame(ratios, columns=[name, f"{name}_lower", f"{name}_upper"])
            pooled = pooled_performance(results.assign(n_samples=200, n_events=100).to_dict("records"))
            rows.append(
                [
                    n_cohorts,
                    *(pooled[f"{name}{kind}_lower"] < 1 < pooled[f"{name}{kind}_upper"] for kind in ("", "_wide")),
                ]
            )
    table = pd.DataFrame(rows, columns=["Cohorts", "The usual interval covers", "The wide one covers"])
    print_markdown(table.groupby("Cohorts").mean().reset_index(), 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("claims", "power", "found", "honest", "coverage"))
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--only", default="", help="those false claims whose description has this text")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    seeds = range(FIRST_SEED, FIRST_SEED + arguments.runs)
    if arguments.part == "claims":
        false_claims(seeds, arguments.only)
    elif arguments.part == "found":
        print(json.dumps(found(seeds)))
    else:
        {"power": power, "honest": honest_lists, "coverage": coverage}[arguments.part](seeds)


if __name__ == "__main__":
    main()
