"""Scoring one patient in another lab: the platform check, and adapting with and without outcomes.

python benchmarks/another_lab.py [platforms] [scale] [outcomes]
"""

import json
import logging
import sys
from functools import cache
from itertools import permutations, product

import numpy as np
import pandas as pd
from _cohorts import cohort, print_markdown
from _tasks import ALL_FAMILIES
from anndata import AnnData

import aftnet_bio as aft
from aftnet_bio._model.json_format import from_json
from aftnet_bio._model.new_cohort import score_cohort
from aftnet_bio._validation import metrics

PLATFORMS = {
    "pancreas (ICGC)": ["ICGC_pancreas_array", "ICGC_pancreas_rnaseq"],
    "glioblastoma (four platforms)": [f"TCGA-GBM27_{name}" for name in ("Agilent", "Huex", "RNASeq", "U133A")],
}
SIZES = (8, 12, 30, "all")
N_REFERENCE, N_DRAWS, N_FOLDS = 20, 5, 5
# The clinical tables do not name their unit. All others are in months.
UNITS = dict.fromkeys(("NKI", "GSE25066", "GSE16446", "GSE50081"), "years")
UNITS |= dict.fromkeys(("GSE1827", "GSE19829", "GSE51088", "ICGC", "TCGA-GBM27"), "days")
GROUPS = PLATFORMS | ALL_FAMILIES


@cache
def shared(family: str, name: str) -> AnnData:
    """A cohort with the genes of its whole family, so that no refusal is for missing genes."""
    genes = sorted(set.intersection(*(set(cohort(each).var_names) for each in GROUPS[family])))
    adata = cohort(name)[:, genes].copy()
    adata.uns["cohort"]["time_unit"] = UNITS.get(name.split("_")[0], "months")
    return adata


def models_of(adata: AnnData) -> dict:
    adata = adata.copy()
    aft.pp.network(adata, "none")
    aft.tl.fit(adata)
    found = {"all": aft.get.model(adata)}
    for size in SIZES[:-1]:
        aft.tl.panel(adata, size)
        found[size] = aft.get.model(adata, panel=True)
    return found


@cache
def models(family: str, name: str) -> dict:
    return models_of(shared(family, name))


def as_format_1(model: dict) -> dict:
    """The file as release 0.2 would have written it."""
    old = {name: value for name, value in model.items() if name not in ("profile", "risk_percentiles", "patients")}
    return old | {"format_version": 1}


def predictions(adata: AnnData, model: dict, **options: object) -> pd.DataFrame:
    return aft.get.predictions(aft.tl.predict(adata, model, copy=True, **options))


def alone(adata: AnnData, model: dict, scaling: str = "training") -> pd.DataFrame:
    """Each patient's group, and whether they would be refused alone. On a fixed scale, neither depends on the batch."""
    scored = score_cohort(from_json(json.dumps(model), "model"), adata.to_df(), adata.obs, scaling, 1)
    return scored.predictions.assign(refused=scored.strangers)


def platforms() -> None:
    """A group is wrong if it differs from the one that standardising the patient's whole cohort gives."""
    rows = []
    for family, names in GROUPS.items():
        for (trained, other), size in product(permutations(names, 2), SIZES):
            model, new = models(family, trained)[size], shared(family, other)
            right, plain = alone(new, model, "cohort")["risk_group"], alone(new, model)
            normalised = alone(new, model, "quantile")
            normalised["refused"] |= plain["refused"]  # one who passes only once normalised is flagged
            ways = {"wrong, unchecked": plain.assign(refused=False), "wrong in silence": plain}
            ways |= {"with quantile scaling": normalised, "with a format 1 file": alone(new, as_format_1(model))}
            for measure, found in ways.items():
                rows.append((family, size, measure, (~found["refused"] & (found["risk_group"] != right)).mean()))
        for name, fold in product(names, range(N_FOLDS)):
            adata = shared(family, name)
            is_held_out = np.random.default_rng(0).permutation(adata.n_obs) % N_FOLDS == fold
            for size, model in models_of(adata[~is_held_out]).items():
                for measure, file in {"refused at home": model, "by a format 1 file": as_format_1(model)}.items():
                    rows.append((family, size, measure, alone(adata[is_held_out], file)["refused"].mean()))
    table = pd.DataFrame(rows, columns=["cohorts", "genes", "measure", "share"])
    print_markdown(table.pivot_table("share", ["cohorts", "genes"], "measure", sort=False).reset_index())


def by_family(rows: list[dict]) -> pd.DataFrame:
    table = pd.DataFrame(rows).groupby("family", sort=False).mean()
    table.loc["mean"] = table.mean()
    return table.reset_index()


def pairs() -> list[tuple[str, dict, AnnData]]:
    return [
        (family, models(family, trained), shared(family, other))
        for family, names in ALL_FAMILIES.items()
        for trained, other in permutations(names, 2)
    ]


def scale() -> None:
    """The other patients' groups after adapting to 20, against those from standardising the whole cohort."""
    rows = []
    for family, fitted, new in pairs():
        for size in SIZES[:-1]:
            lab = new[:, [each["gene"] for each in fitted[size]["genes"]]].copy()
            right = predictions(lab, fitted[size], scaling="cohort", max_missing=0.5)["risk_group"].to_numpy()
            for seed in range(N_DRAWS):
                reference, rest = np.split(np.random.default_rng(seed).permutation(lab.n_obs), [N_REFERENCE])
                adapted = aft.tl.adapt(lab[reference], fitted[size], outcomes=False, max_missing=0.5)
                found = predictions(lab[rest], adapted, scaling="training")
                agrees, borderline = found["risk_group"].to_numpy() == right[rest], found["borderline"].to_numpy(bool)
                row = {"family": family, f"agree, {size} genes": agrees.mean(), "borderline": borderline.mean()}
                row["disagree, and not borderline"] = (~agrees & ~borderline).mean()
                rows.append(row | {"refused if alone": found["flag"].str.contains("other-platform").mean()})
    print_markdown(by_family(rows))


def brier(adata: AnnData, model: dict, **options: object) -> float:
    """Integrated from the tenth percentile of the event times to the last time with five patients followed."""
    time, event = adata.obs["time"].to_numpy(), adata.obs["event"].to_numpy()
    days_per = {"days": 1, "months": 365.25 / 12, "years": 365.25}
    time = time * days_per[aft.get.facts(adata)["time_unit"]] / days_per[model["training"]["time_unit"]]
    times = np.linspace(np.quantile(time[event], 0.1), metrics.supported_horizon(time, event, 5), 25)
    survival = aft.get.survival(aft.tl.predict(adata, model, copy=True, max_missing=0.5, **options), times)
    return metrics.integrated_brier(times, metrics.brier_scores(time, event, survival, times))


def outcomes() -> None:
    """One half of a cohort adapts the 30-gene panel, and the other half measures it."""
    rows = []
    for family, fitted, new in pairs():
        model = fitted[30]
        lab = new[:, [each["gene"] for each in model["genes"]]].copy()
        for seed in range(N_DRAWS):
            order = np.random.default_rng(seed).permutation(lab.n_obs)
            order = order[np.argsort(lab.obs["event"].to_numpy()[order], kind="stable")]
            half, other = lab[order[::2]], lab[order[1::2]]
            row = {"family": family, "unadapted (cohort scaling)": brier(other, model, scaling="cohort")}
            for name, with_outcomes in (("adapted without outcomes", False), ("with outcomes", True)):
                adapted = aft.tl.adapt(half, model, outcomes=with_outcomes, max_missing=0.5)
                row[name] = brier(other, adapted, scaling="training")
            rows.append(row)
    print_markdown(by_family(rows))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for part in (platforms, scale, outcomes):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
