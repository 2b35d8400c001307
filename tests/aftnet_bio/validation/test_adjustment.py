"""A score that only follows a factor is not credited with what a straight line misses of it."""

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from numpy.testing import assert_allclose

import aftnet_bio as aft
from aftnet_bio._discovery.effects import Effects, Patients
from aftnet_bio._validation.adjustment import adjustment
from aftnet_bio._validation.clinical.hazard_ratios import WALD_COLUMNS, hazard_ratio_table
from aftnet_bio._validation.clinical.patients import patients_of
from aftnet_bio._validation.cox import fit_cox
from tests.aftnet_bio.validation.reference import FOLDER

N = 400
# Each gives a factor, and its effect.
SHAPES = {
    "stage": lambda rng: (x := rng.integers(1, 5, N), np.array([0, 0, 0.2, 0.6, 2])[x]),
    "log nodes": lambda rng: (x := rng.negative_binomial(0.6, 0.15, N), np.log1p(x)),
    "U-shaped age": lambda rng: (x := rng.normal(60, 12, N), (x - 60) ** 2),
    "log marker": lambda rng: (x := rng.lognormal(0, 2, N), np.log(x)),
    "age with outliers": lambda rng: (np.r_[[999] * 4, (x := rng.normal(60, 12, N))[4:]], x),
}


def simulated(shape, seed, own=0.0):
    rng = np.random.default_rng(seed)
    factor, effect = SHAPES[shape](rng)
    effect, noise = (effect - effect.mean()) / effect.std(), rng.normal(size=N)
    onset, seen = rng.exponential(size=N) / np.exp(0.8 * effect + own * noise), rng.exponential(1.5, N)
    samples = pd.DataFrame({"time": np.minimum(onset, seen), "event": onset <= seen, "score": effect + 0.4 * noise})
    return samples, pd.DataFrame({"factor": factor})


def table_of(samples, clinical, notes=None):
    notes = [] if notes is None else notes
    return hazard_ratio_table(patients_of(samples, clinical, None, notes), 1, notes)


def as_gene(samples, clinical):
    rows, varies = samples[["score"]].to_numpy().T, np.array([True])
    time, event = samples["time"].to_numpy(), samples["event"].to_numpy(dtype=bool)
    patients = Patients(time, event, np.empty((len(time), 0)), rows, varies).adjusted_for(clinical)
    return Effects.of(patients, patients.standardised, varies)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_score_that_follows_a_curved_factor_adds_nothing(shape):
    claims = []
    for samples, clinical in (simulated(shape, seed) for seed in range(20)):
        straight = fit_cox(samples["time"], samples["event"], samples[["score"]].join(clinical))
        z = straight.coef[0] / straight.standard_error[0], as_gene(samples, clinical).z[0]
        claims.append([*np.greater(z, 1.96), table_of(samples, clinical)["adjusted_lower"][0] > 1])
    with_a_line, of_gene, of_score = np.sum(claims, axis=0)
    assert with_a_line >= 8
    assert max(of_gene, of_score) <= 3


@pytest.mark.parametrize("shape", SHAPES)
def test_an_effect_beyond_the_factor_is_found(shape):
    samples, clinical = simulated(shape, 0, own=0.35)
    assert table_of(samples, clinical)["adjusted_lower"][0] > 1
    assert as_gene(samples, clinical).z[0] > 2.5


def test_codes_have_a_hazard_ratio_for_each_level_and_a_u_shape_is_seen_in_the_whole_factor():
    stages = table_of(*simulated("stage", 0))
    assert stages["comparison"][1:].tolist() == ["2 against 1", "3 against 1", "4 against 1"]
    samples, clinical = simulated("U-shaped age", 0)
    age = table_of(samples.assign(score=np.arange(N) % 7), clinical).iloc[1]
    assert age["comparison"] == "per unit"
    assert age["factor_p_value"] < 1e-10 < 1e-3 < age["adjusted_p_value"]


@pytest.mark.parametrize(
    ("n_events", "n_columns", "stage"),
    [(70, 7, "categories"), (69, 6, "categories"), (49, 4, "categories"), (19, 2, "a straight line")],
)
def test_few_events_get_fewer_columns(n_events, n_columns, stage):
    factors = pd.DataFrame({"age": np.linspace(30, 90, N), "stage": np.arange(N) % 4})
    found = adjustment(factors, np.arange(N) < n_events)
    assert (found.columns.shape[1], found.factors["stage"].form, found.is_reduced) == (n_columns, stage, n_events < 70)


def test_a_number_that_is_mostly_zero_can_be_adjusted_for():
    values = np.r_[np.zeros(N - 40), np.arange(1, 41)]
    columns = adjustment(pd.DataFrame({"nodes": values}), np.ones(N, dtype=bool)).columns
    assert np.linalg.matrix_rank(columns) == columns.shape[1] == 2


@pytest.mark.parametrize(
    "case", list(pd.read_csv(FOLDER / "adjusted.tsv", sep="\t").itertuples()), ids=lambda case: case.gene
)
def test_adjusted_effects_agree_with_r_in_real_cohorts(case, reference_data):
    folder = reference_data / "cohorts" / case.cohort
    clinical = pd.read_csv(folder / "clinical.tsv", sep="\t", index_col=0)
    gene = pd.read_csv(folder / "expression.tsv.gz", sep="\t", index_col=0).loc[case.gene]
    samples, notes = clinical[["time", "event"]].assign(score=gene / gene.std()), []
    factors = clinical[case.factors.split(",")]
    table_of(samples, factors, notes)
    adata = AnnData(gene[clinical.index].to_frame().astype(float), clinical.astype({"event": bool}))
    adata.obs["time"] += 1  # some are 0, and a Cox model sees only their order
    aft.tl.evaluate_score(adata, case.gene, adjust=list(factors))
    score = aft.get.hazard_ratios(adata).iloc[0]
    expected = [getattr(case, name) for name in WALD_COLUMNS]
    assert_allclose([score[f"adjusted_{name}"] for name in WALD_COLUMNS], expected, rtol=1e-4)
    assert any(f"would be {case.with_straight_lines:.2f} (" in note for note in notes)
    assert_allclose(np.exp(as_gene(samples, factors).log_ratio), case.hazard_ratio, rtol=1e-4)
