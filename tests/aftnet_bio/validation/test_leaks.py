"""Inputs that were made with the patients' own outcomes lose the verdict. Real signals and real priors keep it."""

import numpy as np
import pandas as pd
import pytest
from lifelines.statistics import logrank_test

import aftnet_bio as aft
from aftnet_bio._validation.cox import cox_each
from tests.support.planted import fitted, planted

STRONG = [0.25] * 12 + [-0.25] * 12


def wald(adata):
    log_ratio, error = cox_each(adata.obs["time"], adata.obs["event"], adata.X.T)
    return pd.Series(np.abs(log_ratio / error), adata.var_names)


def noise():
    return planted(n_modules=120, correlation=0.2)


def validated(adata, disease_genes=None, **options):
    if disease_genes is not None:
        aft.pp.screen(adata, "bmd", disease_genes=disease_genes, n_genes=60)
    aft.tl.validate(fitted(adata, None, **options), n_folds=3)
    return aft.get.summary(adata)


LEAKS = {
    "genes at p < 0.05": lambda adata, z: validated(adata[:, z > 1.96].copy()),
    "the best 25 genes": lambda adata, z: validated(adata[:, z.nlargest(25).index].copy()),
    "weights": lambda adata, z: validated(adata, penalty_weights=1 / z**2, preset="paper"),
    "low weights for a list": lambda adata, z: validated(
        adata, penalty_weights=z.nlargest(40) * 0 + 0.1, preset="paper"
    ),
    "disease scores": lambda adata, z: validated(adata, disease_genes=z),
    "a list of disease genes": lambda adata, z: validated(adata, disease_genes=z.nlargest(60) * 0 + 1),
}


@pytest.mark.parametrize("leak", LEAKS)
def test_a_leak_flatters_noise_and_the_verdict_is_withheld(leak):
    summary = LEAKS[leak](noise(), wald(noise()))
    assert summary["nested_cv"]["c_index"] > 0.6
    assert summary["nested_cv"]["verdict"] == "withheld"
    assert summary["nested_cv"]["genes_verdict"] == "unproven"
    assert "leak" in summary["warning_codes"]


def test_genes_chosen_by_a_median_split_are_caught():
    adata = noise()
    time, event, candidates = adata.obs["time"], adata.obs["event"], wald(adata).loc[lambda z: z > 0.4].index
    high = (adata.to_df() > adata.to_df().median())[candidates]
    chosen = [
        gene
        for gene, rows in high.items()
        if wald_of_split(time, event, rows) > 1.8
        and logrank_test(time[rows], time[~rows], event[rows], event[~rows]).p_value < 0.05
    ]
    assert validated(adata[:, chosen].copy())["nested_cv"]["verdict"] == "withheld"


def wald_of_split(time, event, rows):
    log_ratio, error = cox_each(time, event, rows.to_numpy(dtype=float)[None])
    return abs(log_ratio[0] / error[0])


def test_patients_held_out_after_the_leak_are_no_test_but_another_cohort_is():
    adata = noise()
    training, held_out = aft.pp.hold_out(adata[:, wald(adata) > 1.96].copy(), 0.3)
    aft.tl.evaluate(fitted(training, None), held_out, scaling="training", same_time_unit=True)
    aft.tl.evaluate(training, planted(n_modules=120, seed=1), name="other")
    assert [each["verdict"] for each in aft.get.summary(training)["tests"]] == ["withheld", "unproven"]


@pytest.mark.parametrize("correlation", [0.2, 0.5, 0.9])
def test_a_signature_whose_every_gene_is_real_passes(correlation):
    for seed in range(3):
        adata = planted(STRONG, n=250, n_modules=2, correlation=correlation, seed=seed)
        assert wald(adata).min() > 1.5
        assert validated(adata)["nested_cv"]["verdict"] == "predicts"


@pytest.mark.parametrize("use", ["weights", "disease scores", "a list of disease genes"])
def test_a_prior_from_other_patients_passes(use):
    assert LEAKS[use](planted(STRONG), wald(planted(STRONG, n=1000, seed=1)))["nested_cv"]["verdict"] == "predicts"
