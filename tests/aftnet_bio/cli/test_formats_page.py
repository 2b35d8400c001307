"""docs/formats.md suffices to recompute the published predictions. `recomputed` uses its formulas, and none of our
code.
"""

import json
import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import aftnet_bio as aft
from tests.support import cohorts, studies
from tests.support.cohorts import aftnet, table

ROOT = Path(__file__).parents[3]
BUNDLED = ROOT / "data_adapters" / "data"
FOUR = ["lower", "upper", "center", "scale"]


def cohort_numbers(values, outliers):
    values = np.sort(values.dropna())
    if not len(values):
        return 0, 0, 0, 0
    k = int(0.025 * len(values))
    lower, upper = values[[k, -k - 1]] if outliers == "winsorize" else values.mean() + values.std() * np.array([-4, 4])
    limited = values.clip(lower, upper)
    return lower, upper, limited.mean(), limited.std() * (lower < upper)


def quantile_scaled(sample, training):
    sample = sample.reindex(training["genes"])
    kept = np.linspace(0, 1, len(sample))[sample.notna()]
    places = np.interp(sample.dropna().rank(), np.arange(1, len(kept) + 1), kept)
    return pd.Series(np.interp(places, np.linspace(0, 1, 201), training["quantiles"]), sample.dropna().index)


def recomputed(path, x, scaling, like=None, clinical=None):
    model = json.loads(path.read_text(encoding="utf-8"))
    genes, training = pd.DataFrame(model["genes"]).set_index("gene"), model["training"]
    if like:
        [training] = [entry for entry in model["cohorts"] if entry["name"] == like]
        genes = genes.assign(**{name: training[name] for name in FOUR}).query("scale > 0")
        model |= {name: training[name] for name in ("intercept", "slope", "sigma")}
    x = x.apply(quantile_scaled, axis=1, training=training) if scaling == "quantile" else x
    x = x.reindex(columns=genes.index)
    if scaling == "cohort":
        genes[FOUR] = [cohort_numbers(values, model["outliers"]) for _, values in x.items()]
    lower, upper, center, scale = genes[FOUR].to_numpy().T
    z = (x.to_numpy().clip(lower, upper) - center) / np.where(scale > 0, scale, np.nan)
    risk = pd.Series(-np.nan_to_num(z) @ genes["coefficient"].to_numpy(), x.index)
    for each in model["covariates"]:
        values = clinical[each["name"]]
        if each["type"] == "numeric":
            risk -= (each["coefficient"] * (values - each["center"]) / each["scale"]).fillna(0)
        else:
            risk -= values.map(dict(zip(each["levels"], each["coefficients"], strict=True))).fillna(0)
    m = np.log(np.log(2)) if model["distribution"] == "weibull" else 0
    e = (np.log(24) - model["intercept"] + model["slope"] * risk) / model["sigma"]
    curves = {"weibull": np.exp(-np.exp(e)), "lognormal": norm.sf(e), "loglogistic": 1 / (1 + np.exp(e))}
    return risk.to_frame("risk").assign(
        risk_group=np.where(risk > model["risk_cutoff"], "high", "low"),
        median_time=np.exp(model["intercept"] - model["slope"] * risk + model["sigma"] * m),
        survival_at_24=curves[model["distribution"]],
    )


def assert_same(published, ours, prefix=""):
    published = published.set_index("sample")
    assert sorted(published.index) == sorted(ours.index)
    ours = ours.loc[published.index]
    assert published[f"{prefix}risk_group"].tolist() == ours["risk_group"].tolist()
    for column in ("risk", "median_time"):
        np.testing.assert_allclose(published[prefix + column], ours[column], rtol=1e-9, atol=1e-12)


@cache
def bundled(name):
    return pd.read_csv(BUNDLED / f"{name}.tsv.gz", sep="\t", index_col=0, float_precision="round_trip").T


@pytest.mark.parametrize(("name", "prefix"), [("model.json", ""), ("panel.json", "panel_")])
def test_the_demos_test_predictions(demo, name, prefix):
    published = table(demo / "held_out_predictions.tsv").query("cohort == 'GSE1992'")
    assert set(published[f"{prefix}risk_group"]) == {"low", "high"}
    assert_same(published, recomputed(demo / name, bundled("GSE1992"), "cohort"), prefix)


def test_the_demos_training_predictions(demo):
    ours = [recomputed(demo / "model.json", bundled(name), "training", name) for name in ("GSE3143", "GSE4335")]
    assert_same(table(demo / "predictions.tsv"), pd.concat(ours))


@pytest.mark.parametrize(
    ("like", "options"),
    [
        (None, {"preset": "paper", "distribution": "lognormal"}),
        (None, {"distribution": "loglogistic"}),
        ("A", {}),
    ],
    ids=["clipped", "winsorised", "several cohorts"],
)
def test_every_scaling_with_gaps_ties_and_covariates(like, options, tmp_path):
    fitted = studies.fitted(studies.three() if like else studies.named("S"), covariates=["age", "stage"], **options)
    (tmp_path / "model.json").write_text(json.dumps(aft.get.model(fitted)))
    new = studies.named("N", 90, 5)[:, 2:].copy()
    new.X = new.X.round(1)
    new.X[:15, 0], new.X[:, 1], new.X[0, 2] = np.nan, 7, 19
    new.obs.loc["N001", ["age", "stage"]] = np.nan
    folder = cohorts.write(new, tmp_path / "new")
    for scaling in ("training", "cohort", "quantile"):
        ours, out = (
            recomputed(tmp_path / "model.json", new.to_df(), scaling, like, new.obs),
            tmp_path / f"{scaling}.tsv",
        )
        aftnet("predict", tmp_path, folder, "--scaling", scaling, "--out", out, *(["--like", like] if like else []))
        assert_same(table(out), ours)
        aft.tl.predict(new, fitted, scaling=scaling, like=like)
        np.testing.assert_allclose(aft.get.survival(new, [24])[24], ours["survival_at_24"])


def test_the_page_names_every_file_column_and_field(full):
    page = (ROOT / "docs" / "formats.md").read_text(encoding="utf-8")
    named = set(re.findall(r"[\w.]+", " ".join(re.findall("`([^`\n]+)`", page))))
    found = {path.name for path in full.iterdir() if not path.name.startswith(".")}
    for path in set(full.glob("*.tsv")) - {full / "enrichment.tsv"}:
        found |= {re.sub("_in_T$", "_in_NAME", column) for column in table(path)}
    model = json.loads((full / "model.json").read_text())
    found |= {*model, *model["genes"][0], *model["cohorts"][0], *json.loads((full / "summary.json").read_text())}
    endings = [name for name in named if name.startswith("_")]
    assert {name for name in found - named if not any(name.removesuffix(end) in named for end in endings)} == set()
