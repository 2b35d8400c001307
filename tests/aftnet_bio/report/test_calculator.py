"""The page's calculator, the formula and the nomogram give what `predict` gives with panel.json."""

import json
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import aftnet_bio as aft
from aftnet_bio._results.slots import panel_model
from tests.aftnet_bio.report import cohorts
from tests.support.causes import competing_cohort

pytestmark = pytest.mark.filterwarnings("ignore:Glyph .* missing")
YEARS = [12, 36, 60]


def predicted(adata, patient, tmp_path, **options):
    (tmp_path / "panel.json").write_text(json.dumps(aft.get.model(adata, panel=True)))
    return aft.tl.predict(patient, tmp_path / "panel.json", scaling="training", copy=True, **options)


def panel_genes(adata):
    return [entry["gene"] for entry in aft.get.model(adata, panel=True)["genes"]]


def enter(page, genes, patient):
    page.evaluate("document.querySelector('#calculator details').open = true")
    for number, gene in enumerate(genes):
        if gene in patient.var_names and page.is_enabled(field := f"[data-gene='{number}']"):
            page.fill(field, repr(float(patient[:, gene].X[0, 0])).replace("nan", ""))


def assert_shows(page, scored):
    text, [row] = page.inner_text("#calculator-result"), aft.get.predictions(scored).itertuples()
    risk, group = re.match(r"Risk (\S+): (\w+) risk group", text).groups()
    assert (float(risk), group) == (pytest.approx(row.risk, abs=6e-5), row.risk_group)
    assert float(re.search(r"Median time (\S+)", text)[1]) == pytest.approx(row.median_time, rel=6e-4)
    shown = {12 * int(years): float(share) for share, years in re.findall(r"([\d.]+)% at (\d) year", text)}
    assert list(shown) == YEARS
    np.testing.assert_allclose(list(shown.values()), 100 * aft.get.survival(scored, YEARS).iloc[0], atol=0.051)


def test_with_covariates_odd_ids_and_extreme_or_missing_values(visit, strong, tmp_path):
    page, genes = visit("strong"), panel_genes(strong)
    patients = cohorts.cohort(30, genes=list(strong.var_names), n_samples=4)
    patients.obs["<u>arm"] = ["$a$", "<b>"] * 2
    patients.X[1, patients.var_names.get_loc(genes[0])] = 50.0
    patients.X[2, patients.var_names.get_loc(aft.get.panel(strong)["gene"].iloc[-1])] = np.nan
    for patient in (patients[[row]].copy() for row in range(4)):
        enter(page, genes, patient)
        page.fill("[data-covariate='0']", str(patient.obs["age"].iloc[0]))
        page.select_option("[data-covariate='1']", label=patient.obs["<u>arm"].iloc[0])
        assert_shows(page, predicted(strong, patient, tmp_path))


@pytest.mark.parametrize(("name", "shift"), [("A", 0), ("$B^$", 6), ("C", -3)])
def test_on_each_platform_of_several_cohorts(visit, several, tmp_path, name, shift):
    page, patient = visit("several"), cohorts.on_platform(31, "new", shift=shift)[[0]].copy()
    page.select_option("#calculator-platform", label=name)
    enter(page, panel_genes(several), patient)
    page.fill("[data-covariate='0']", str(patient.obs["age"].iloc[0]))
    assert_shows(page, predicted(several, patient, tmp_path, like=name))


@pytest.fixture(scope="session")
def competing():
    adata = competing_cohort(150, 0, other_effect=-0.6)[0]
    aft.pp.normalize(adata)
    adata.uns["cohort"]["time_unit"] = "months"
    aft.pp.network(adata, "string")
    aft.tl.fit(adata, distribution="lognormal")
    aft.tl.panel(adata, n_genes=5)
    return adata


def test_where_causes_compete_it_gives_the_cumulative_incidence(visit, competing, tmp_path):
    page, patient = visit("competing"), competing_cohort(3, 1, prefix="T")[0][[0]].copy()
    enter(page, panel_genes(competing), patient)
    shown = re.findall(r"([\d.]+)% at \d year", page.inner_text("#calculator-result"))
    expected = 100 * aft.get.incidence(predicted(competing, patient, tmp_path), YEARS).iloc[0]
    np.testing.assert_allclose(list(map(float, shown)), expected, atol=0.051)

    ax = aft.pl.nomogram(competing, ax=Figure().add_subplot())
    [row] = [text.get_position()[1] for text in ax.texts if text.get_text() == "Incidence by 5 years"]
    ticks = [text for text in ax.texts if text.get_ha() == "center"]
    scores, shares = (
        np.array(
            [
                (t.get_position()[0], float(t.get_text().replace("−", "-").rstrip("%")))
                for t in ticks
                if round(t.get_position()[1]) == at
            ]
        )
        for at in (1, row)
    )
    risks = np.polyval(np.polyfit(*scores.T, 1), shares[:, 0])
    calibration = panel_model(competing, "aftnet").calibration
    np.testing.assert_allclose(100 - 100 * calibration.survival(risks, [60])[:, 0], shares[:, 1], atol=0.01)


def test_pasted_values_and_what_it_refuses(visit, noise, tmp_path):
    page, genes, patient = visit("noise"), panel_genes(noise), cohorts.cohort(32, n_samples=3)[[0]].copy()
    assert not page.is_visible("#calculator-paste")
    page.click("#calculator summary")

    def paste(values):
        page.fill("#calculator-paste", "\n".join(f"{gene}\t{value}" for gene, value in values.items()))
        return page.inner_text("#calculator-result")

    values = patient.to_df().iloc[0]
    paste(values)
    assert_shows(page, predicted(noise, patient, tmp_path))
    assert paste(values[genes[:3]]).startswith("Enter genes with at least 80%")
    assert paste(values + 9).endswith("on another scale.")
    paste(values)
    page.fill("[data-gene='0']", "1,5")
    assert "is not a number" in page.inner_text("#calculator-result")


def test_the_pasted_formula_gives_the_risk(visit, several, tmp_path):
    page, table = visit("several"), aft.get.panel(several).set_index("gene")
    baseline = several.uns["aftnet"]["cohorts"].query("baseline")["name"].item()
    patients = several[several.obs["cohort"] == baseline].copy()
    aft.pp.reset(patients)
    z = (patients.to_df()[table.index].clip(table["lower"], table["upper"], axis=1) - table["center"]) / table["scale"]
    formula = page.inner_text("#panel-formula").removeprefix("risk = ").replace("−", "-").replace("×", "*")
    risk = eval(formula, {"z": z.fillna(0).get, "age": patients.obs["age"], **{gene: gene for gene in table.index}})
    np.testing.assert_allclose(
        risk, predicted(several, patients, tmp_path, like=baseline).obs["aftnet_risk"], atol=2e-3
    )


def test_the_nomogram_reads_as_predict(strong, tmp_path):
    ax = aft.pl.nomogram(strong, ax=Figure().add_subplot())
    names = {text.get_position()[1]: text.get_text() for text in ax.texts if text.get_ha() == "right"}
    scales = {name: [] for name in names.values()}
    for text in (text for text in ax.texts if text.get_ha() == "center"):
        value = float(text.get_text().replace("−", "-").rstrip("%"))
        scales[names[round(text.get_position()[1])]].append((value, text.get_position()[0]))

    def place(scale, value):
        return np.polyval(np.polyfit(*np.transpose(scales[scale]), 1), value)

    patients = predicted(strong, cohorts.cohort(33, genes=list(strong.var_names)), tmp_path)
    table, obs = aft.get.panel(strong).set_index("gene"), patients.obs
    z = (patients.to_df()[table.index].clip(table["lower"], table["upper"], axis=1) - table["center"]) / table["scale"]
    levels = np.array([scales[f"<u>arm: {arm}"][0][1] for arm in obs["<u>arm"]])
    totals = place("Total points", place("Gene score", z @ table["weight"]) + place("age", obs["age"]) + levels)
    survival, order = 100 * aft.get.survival(patients, [36])[36].to_numpy(), np.argsort(totals)
    ticks = np.array([tick for tick in scales["Event-free at 3 years"] if 15 < tick[0] < 85])
    assert len(ticks) >= 3
    np.testing.assert_allclose(np.interp(ticks[:, 1], totals[order], survival[order]), ticks[:, 0], atol=0.3)
