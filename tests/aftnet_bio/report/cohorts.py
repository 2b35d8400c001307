"""Small synthetic cohorts in which the truth is known."""

import json
from copy import deepcopy

import networkx as nx
import numpy as np
import pandas as pd
from anndata import AnnData

import aftnet_bio as aft

HOSTILE = [
    "$x$",
    "$\\frac{$",
    "</script><script>window.hacked=1</script>",
    '"><img src=x onerror="window.hacked=1">',
    "tab\there\x01",
    "遺伝子",
    "LONG" * 200 + "END",
    "{{ 7 * 7 }}&amp;",
]
HOSTILE_NAME = "../<b>$a^$</b>"
HOSTILE_TERM = "<i>$risk^$</i> module"
N_GENES, MODULE = 160, 8
GENES = [f"G{number}" for number in range(N_GENES)]


def cohort(seed, *, effect=0.8, n_samples=150, genes=GENES, name="train"):
    """The first module shortens survival and the second lengthens it, by `effect`."""
    rng = np.random.default_rng(seed)
    factors = rng.normal(size=(n_samples, 2))
    values = rng.normal(size=(n_samples, len(genes)))
    values[:, : 2 * MODULE] += np.repeat(factors, MODULE, axis=1)
    age = rng.normal(60, 10, n_samples)
    death = 40 * np.exp(effect * (factors[:, 1] - factors[:, 0]) - 0.01 * (age - 60)) * rng.weibull(1.6, n_samples)
    censoring = rng.uniform(20, 160, n_samples)
    obs = pd.DataFrame(
        {"time": np.minimum(death, censoring), "event": death <= censoring, "age": age},
        index=[f"P{seed}-{number}" for number in range(n_samples)],
    )
    obs["<u>arm"] = rng.choice(["$a$", "<b>"], n_samples)
    adata = AnnData(values, obs=obs, var=pd.DataFrame(index=genes))
    aft.pp.normalize(adata, scale="log")
    adata.uns["cohort"] |= {"name": name, "time_unit": "months"}
    return adata


def modules(genes):
    return [genes[start : start + MODULE] for start in range(0, len(genes), MODULE)]


def network(genes=GENES):
    graph = nx.Graph(name="rings", release="2031-07")
    for members in modules(genes):
        nx.add_cycle(graph, members, weight=1.0, sign=1)
    graph.add_edge(genes[0], genes[MODULE], weight=1.0, sign=-1)
    return graph


def gene_sets(genes=GENES):
    return {HOSTILE_TERM if not number else f"Module {number}": part for number, part in enumerate(modules(genes))}


def fitted(adata, graph, **options):
    aft.pp.network(adata, graph)
    aft.tl.fit(adata, **options)
    return adata


def strong():
    """Every step, with text that would break markup in each place where users' text goes."""
    genes = HOSTILE + GENES[len(HOSTILE) :]
    adata = cohort(1, genes=genes, name=HOSTILE_NAME)
    fitted(adata, network(genes), covariates=["age", "<u>arm"], l1_ratio=0.05, n_folds=3)
    aft.tl.panel(adata, 12)
    aft.tl.activity(adata, gene_sets(genes), min_size=5)
    aft.tl.evaluate(adata, cohort(2, genes=genes, name=f"{HOSTILE_NAME} test"))
    aft.tl.validate(adata, n_folds=3)
    aft.tl.stability(adata)
    aft.tl.enrich(adata, gene_sets(genes), n_permutations=39)
    aft.tl.compare(adata, {HOSTILE_NAME: dict.fromkeys(genes[:3], 1.0)})
    adata.uns["aftnet"]["warnings"] = [f"A warning about {HOSTILE[2]}."]
    adata.uns["aftnet"]["provenance"]["command"] = f"aftnet run {HOSTILE[3]}"
    return adata


def weak():
    """No network and other settings, tested where the genes mean nothing."""
    adata = cohort(3, effect=0.25)
    aft.pp.screen(adata, n_genes=70)
    fitted(adata, "none", preset="paper", distribution="lognormal", n_folds=4, cutoff_quantile=0.6, seed=17)
    aft.tl.evaluate(adata, cohort(7, effect=0, name="noise"))
    aft.tl.enrich(adata, gene_sets(), min_size=2, n_permutations=0)
    return adata


def empty():
    adata = fitted(cohort(5, effect=0, n_samples=80), network(), preset="paper", rule="1se", n_folds=3)
    aft.tl.evaluate(adata, cohort(6, effect=0, n_samples=60, name="noise"))
    aft.tl.enrich(adata, gene_sets(), n_permutations=0)
    return adata


def awkward():
    """Covariates but no gene, missing values, no unit of time, a tiny test cohort and one that is no test at all."""
    adata, tiny = cohort(5, effect=0, n_samples=80), cohort(6, n_samples=3)
    adata.X[0, :5] = np.nan
    adata.uns["cohort"]["time_unit"] = "unknown"
    fitted(adata, network(), preset="paper", rule="1se", n_folds=3, covariates=["age"], distribution="loglogistic")
    tiny.obs["event"] = tiny.obs["time"] == tiny.obs["time"].max()
    aft.tl.evaluate(adata, tiny, name="tiny", scaling="training")
    aft.tl.evaluate(adata, adata, name="itself")
    return adata


def on_platform(seed, name, *, shift=0.0, pace=1.0, lacks=(), **options):
    """A cohort with its own scale, baseline survival and genes."""
    adata = cohort(seed, name=name, n_samples=90, **options)
    adata.X = adata.X * (1 + shift / 4) + shift
    adata.obs["time"] *= pace
    return adata[:, ~adata.var_names.isin(lacks)].copy()


def several():
    """Three training cohorts and two test cohorts, with one clinical factor in the model and one beside it."""
    parts = [
        on_platform(11, "A"),
        on_platform(12, "$B^$", shift=6, pace=2),
        on_platform(13, "C", shift=-3, lacks=GENES[1:15]),
    ]
    adata = fitted(aft.pp.combine(parts), network(), covariates=["age"], adjust=["<u>arm"], distribution="lognormal")
    aft.tl.panel(adata, 10)
    aft.tl.activity(adata, gene_sets(), min_size=5)
    for seed, name in ((14, "D"), (15, "E")):
        aft.tl.evaluate(adata, on_platform(seed, name, shift=2))
    aft.tl.validate(adata, compare_networks=False)
    aft.tl.compare(adata)
    return adata


def every_step(adata, test=None, **options):
    fitted(adata, network(), **options)
    aft.tl.panel(adata, 10)
    aft.tl.activity(adata, gene_sets(), min_size=5)
    if test is not None:
        aft.tl.evaluate(adata, test)
    aft.tl.validate(adata, n_folds=3, compare_networks=False)
    aft.tl.stability(adata)
    aft.tl.compare(adata)
    return adata


def noise():
    return every_step(cohort(21, effect=0), cohort(22, effect=0, name="noise"), distribution="loglogistic")


def inflated(small, n_genes=20_000, n_tests=3, n_exclusions=30_000):
    """The stored results of `small`, blown up to a size that would take long to fit."""
    rng = np.random.default_rng(0)
    genes = [f"ENSG{number:011d}|SYMBOL{number}" for number in range(n_genes)]
    values = rng.normal(scale=0.01, size=n_genes)
    var = pd.DataFrame({"aftnet_coefficient": values, "aftnet_penalty_weight": 1.0}, index=genes)
    var["aftnet_marginal_q"] = rng.uniform(size=n_genes)
    adata = AnnData(rng.normal(size=(small.n_obs, n_genes)), obs=small.obs.copy(), var=var, uns=deepcopy(small.uns))
    stored, model = adata.uns["aftnet"], aft.get.model(small)
    model["genes"] = [
        model["genes"][0] | {"gene": gene, "coefficient": value} for gene, value in zip(genes, values, strict=True)
    ]
    model["training"]["genes"] = genes
    del model["profile"]
    stored["model"] = json.dumps(model)
    stored["fit"] |= dict.fromkeys(("n_genes", "n_screened", "n_selected"), n_genes)
    rows = np.arange(n_genes) % N_GENES
    stored["genes"] = stored["genes"].iloc[rows].reset_index(drop=True).assign(gene=genes, coefficient=values)
    test = stored["tests"]["0"]
    test["genes"] = test["genes"].iloc[rows].reset_index(drop=True)
    samples = pd.concat([test["samples"]] * 60)
    samples["time"] *= rng.uniform(0.5, 1.5, len(samples))
    stored["tests"] = {str(n): test | {"name": f"test {n}", "samples": samples} for n in range(n_tests)}
    stored["warnings"] = [f"Warning {number}." for number in range(3000)]
    numbers = pd.Series(range(n_exclusions))
    adata.uns["cohort"] |= {
        "n_genes_read": n_genes + n_exclusions,
        "exclusions": pd.DataFrame(
            {"kind": "gene", "id": numbers.map("probe{}".format), "reason": (numbers % 500).map("reason {}".format)}
        ),
    }
    return adata
