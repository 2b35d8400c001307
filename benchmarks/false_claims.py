"""How often is a claim made that is false by construction, and what do the guards against that cost?

Each run is a small study through the public steps, as far as its claim needs.
"""

import argparse
import json
import logging
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from _cohorts import cohort, print_markdown
from _release import release_environment
from anndata import AnnData

import aftnet_bio as aft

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
# What no claim reads, and what stands in for it unless --every-step is given. It takes half of a run's time.
UNREAD: dict[str, Callable] = {
    "_validation.clinical.evidence.added_value": lambda *_: {},
    "_validation.clinical.evidence.nomogram_tables": lambda *_: {},
    "_validation.clinical.evidence.subgroup_table": lambda *_: pd.DataFrame(),
    "_validation.performance._by_time": lambda *_: {"notes": [], "warnings": []},
    "tl._evaluate._shared_patients": lambda *_: [],
    "tl._fit.fit_warnings": lambda *_: [],
    "tl._fit.provenance": dict,
}


@contextmanager
def without_the_unread() -> Iterator[None]:
    with ExitStack() as stack:
        for name, stand_in in UNREAD.items():
            stack.enter_context(patch(f"aftnet_bio.{name}", stand_in))
        yield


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
    return {"claimed": claimed and warning not in codes, "with a warning": claimed and warning in codes}


def only_batch(seed: int) -> dict[str, bool]:
    rng = np.random.default_rng(seed)
    return predicts(fitted(simulated(batch, rng, "a"), simulated(batch, rng, "b")), "hidden-batches")


@cache
def real(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The genes that vary, with any gaps filled, and the outcomes."""
    table = cohort(name).to_df().astype(float)
    table[:] = np.where(table.isna(), table.median(), table)
    return table.loc[:, table.std() > 0], cohort(name).obs[["time", "event"]]


def shuffled(name: str, seed: int, step: int = 1) -> tuple[pd.DataFrame, pd.DataFrame]:
    table, obs = real(name)
    return table.iloc[:, ::step], obs.sample(frac=1, random_state=seed).set_axis(obs.index)


def halves(table: pd.DataFrame, obs: pd.DataFrame, seed: int) -> list[tuple[pd.DataFrame, pd.DataFrame]]:
    order = np.random.default_rng(seed).permutation(len(obs))
    return [(table.iloc[rows], obs.iloc[rows]) for rows in (order[::2], order[1::2])]


def screened(table: pd.DataFrame, obs: pd.DataFrame) -> pd.Series:
    """An analyst's screen, written apart from the package: Cox's score test of the values as they are."""
    X, time, event = table.to_numpy(dtype=float), obs["time"].to_numpy(), obs["event"].to_numpy(dtype=bool)
    at_risk = (time[event, None] <= time).astype(float)
    at_risk /= at_risk.sum(axis=1, keepdims=True)
    means = at_risk @ X
    variance = at_risk.sum(axis=0) @ X**2 - (means**2).sum(axis=0)
    return pd.Series((X[event] - means).sum(axis=0) / np.sqrt(np.maximum(variance, 1e-9)), table.columns)


def best(z: pd.Series, n_best: int, n_random: int = 0, seed: int = 0) -> pd.Index:
    ranked = z.abs().sort_values(ascending=False).index
    return pd.Index([*ranked[:n_best], *np.random.default_rng(seed).choice(ranked[n_best:], n_random, replace=False)])


def chosen_with_the_test(how: str, seed: int) -> dict[str, bool]:
    whole = shuffled("NKI_breast", seed)
    parts = halves(*whole, seed)
    first, second = (screened(*part) for part in parts)
    agreeing = np.minimum(first.abs(), second.abs()) * (first * second > 0)
    genes = best(screened(*whole), 50) if how == "together" else best(agreeing, 20)
    return predicts(fitted(*(AnnData(table[genes], obs.copy()) for table, obs in parts)), "conditional-verdict")


def validated(adata: AnnData, **options: Any) -> dict[str, bool]:
    """Where the fit has found a leak, cross-validation can only have its verdict withheld."""
    if "leak" not in aft.get.summary(fitted(adata, **options))["warning_codes"]:
        aft.tl.validate(adata, n_folds=3, compare_networks=False)
    return predicts(adata, "conditional-verdict")


def best_genes(n_best: int, n_random: int, seed: int) -> dict[str, bool]:
    table, obs = shuffled("NKI_breast", seed)
    return validated(AnnData(table[best(screened(table, obs), n_best, n_random, seed)], obs))


def from_ranks(what: str, seed: int) -> dict[str, bool]:
    table, obs = shuffled("Liu_melanoma", seed, step=12)
    z = screened(table.rank(), obs).abs()
    if what == "genes":
        return validated(AnnData(table[best(z, 50)], obs))
    adata = AnnData(table.copy(), obs)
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
REAL = ("NKI_breast", "GSE3143_breast", "GSE4335_breast", "TCGA-KIRC_zscore", "TCGA-GBMLGG_zscore", "Liu_melanoma")
SCREENS: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
    "Cox on the values": lambda table: table,
    "ranks": pd.DataFrame.rank,
    "a median split": lambda table: table > table.median(),
}


def false_claims(seeds: range, only: list[str]) -> None:
    rows = []
    for case, run in FALSE_CLAIMS.items():
        if any(text in case for text in only):
            counts = pd.DataFrame(map(run, seeds)).sum()
            rows.append(dict(zip(("Truth", "Claim"), case.split(" | "), strict=True)) | counts.to_dict())
            print(rows[-1], file=sys.stderr, flush=True)
    print(f"Runs of {len(seeds)}")
    print_markdown(pd.DataFrame(rows).fillna(0), 0)


def found(seeds: range) -> list[int]:
    return [sum(remains_prognostic(linear, seed, n, own)["claimed"] for seed in seeds) for n, own in POWER]


def power(seeds: range) -> None:
    table = pd.DataFrame({"Test patients": [n for n, _ in POWER], "today": found(seeds)})
    print(table, file=sys.stderr, flush=True)
    command = [sys.executable, __file__, "found", "--every-step", "--runs", str(len(seeds))]
    earlier = subprocess.run(
        command, env=release_environment(BASELINE), cwd=tempfile.gettempdir(), check=True, stdout=subprocess.PIPE
    )
    print(f"Runs of {len(seeds)} in which an effect beyond a linear age and stage is found")
    print_markdown(table.assign(**{"with straight lines": json.loads(earlier.stdout)}))


def is_accused(genes: pd.Index, *cohorts: tuple[pd.DataFrame, pd.DataFrame], weights: pd.Series | None = None) -> bool:
    """Whether the guard withholds the first cohort's verdict, looking at it alone and beside the others."""
    from aftnet_bio._validation.leaks import Prior, Seen
    from aftnet_bio.tl._leaks import leaks_of_test

    test, *others = (
        Seen.of_table(table[genes], obs["time"].to_numpy(), obs["event"].to_numpy(dtype=bool)) for table, obs in cohorts
    )
    return bool(leaks_of_test("test", test, genes, {} if weights is None else {"weights": Prior(weights)}, [others]))


def lists_of_run(seed: int) -> Iterator[tuple[str, bool]]:
    rng, (table, obs) = np.random.default_rng(seed), real(REAL[seed % len(REAL)])
    chooser, test = halves(table, obs, seed)
    z = screened(*chooser)
    for size in (5, 9, 20, 50):
        yield f"Honest: the best {size} genes of the cohort's other half", is_accused(best(z, size), test, chooser)
    yield "Honest: 30 of them with their weights", is_accused(best(z, 30), test, chooser, weights=z[best(z, 30)].abs())
    sets = aft.datasets.gene_sets("hallmark")
    measured = (table.columns.intersection(sets[term]) for term in rng.permutation(list(sets)))
    yield "Honest: a pathway", is_accused(next(genes for genes in measured if len(genes) >= 5), (table, obs))
    alike = simulated(linear, rng, "a", 200)
    genes = alike.var_names[: rng.integers(5, 21)]
    yield "Honest: simulated genes with one and the same effect", is_accused(genes, (alike.to_df(), alike.obs))
    yield "Honest: all genes of half a cohort", is_accused(table.columns, test)
    table, obs = shuffled("NKI_breast", seed, step=2)
    for name, transform in SCREENS.items():
        z = screened(transform(table), obs)
        yield f"Leaked: the best 9 by {name}", is_accused(best(z, 9), (table, obs))
        yield f"Leaked: the best 50 by {name}, and 3 more", is_accused(best(z, 50, 3, seed), (table, obs))


def gene_lists(seeds: range) -> None:
    accused: Counter[str] = Counter()
    for seed in seeds:
        accused.update(dict(lists_of_run(seed)))
    print(f"Lists of {len(seeds)}")
    print_markdown(pd.DataFrame({"List": list(accused), "Accused": map(int, accused.values())}))


def whole_transcriptomes(_: range) -> None:
    rows = []
    for name in REAL:
        training, test = aft.pp.hold_out(cohort(name).copy(), 0.4)
        codes = aft.get.summary(fitted(training, test))["warning_codes"]
        found = sorted({"conditional-verdict", "leak", "leak-in-test"}.intersection(codes))
        rows.append({"Cohort": name, "Genes": test.n_vars, "Condition or leak": ", ".join(found) or "none"})
    print_markdown(pd.DataFrame(rows))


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
    parts: dict[str, Callable[[range], None]] = {
        "claims": lambda seeds: false_claims(seeds, arguments.only),
        "power": power,
        "found": lambda seeds: print(json.dumps(found(seeds))),
        "lists": gene_lists,
        "whole": whole_transcriptomes,
        "coverage": coverage,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--only", nargs="+", default=[""], help="the false claims whose description has such a text")
    parser.add_argument("--every-step", action="store_true", help="also compute what no claim reads")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    with ExitStack() if arguments.every_step else without_the_unread():
        for part in arguments.parts:
            parts[part](range(FIRST_SEED, FIRST_SEED + arguments.runs))
            sys.stdout.flush()


if __name__ == "__main__":
    main()
