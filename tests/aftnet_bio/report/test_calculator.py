"""The page's calculator, the formula and the nomogram give what `predict` gives with panel.json."""

import json
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import aftnet_bio as aft
from aftnet_bio._report.findings import prediction
from aftnet_bio._results.slots import panel_model
from tests.aftnet_bio.report import cohorts
from tests.aftnet_bio.report.reading import page_without_figures
from tests.support.causes import competing_cohort

pytestmark = pytest.mark.filterwarnings("ignore:Glyph .* missing")
YEARS = [12, 36, 60]


def predicted(adata, patient, tmp_path, **options):
    (tmp_path / "panel.json").write_text(json.dumps(aft.get.model(adata, panel=True)))
    return aft.tl.predict(patient, tmp_path / "panel.json", scaling="training", copy=True, **options)


def panel_genes(adata):
    return [entry["gene"] for entry in aft.get.model(adata, panel=True)["genes"]]


def enter(page, genes, patient):
    """Each field gets its value and its event in one call, as typing them all takes a second."""
    values = patient.to_df().iloc[0].map(repr).replace("nan", "")
    page.evaluate(
        """(values) => {
          document.querySelector("#calculator details").open = true;
          for (const [number, value] of values) {
            const field = document.querySelector(`[data-gene='${number}']`);
            if (field.disabled) continue;
            field.value = value;
            field.dispatchEvent(new InputEvent("input", {bubbles: true}));
          }
        }""",
        [[number, values[gene]] for number, gene in enumerate(genes) if gene in values],
    )


def assert_shows(page, scored):
    text, [row] = page.inner_text("#calculator-result"), aft.get.predictions(scored).itertuples()
    risk, group = re.match(r"Risk (\S+): (\w+) risk group", text).groups()
    assert (float(risk), group) == (pytest.approx(row.risk, abs=6e-5), row.risk_group)
    assert float(re.search(r"Percentile (\d+)", text)[1]) == pytest.approx(row.percentile, abs=0.6)
    assert ("too close to the cut-off" in text) == row.borderline
    assert ("Check it for a slip" in text) == ("odd-value" in row.flag)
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


def test_clinical_factors_are_flagged_or_refused_as_predict_does(visit, strong, tmp_path):
    page, patient = visit("strong"), cohorts.cohort(30, genes=list(strong.var_names), n_samples=4)[[0]].copy()
    enter(page, panel_genes(strong), patient)
    assert "<u>arm is not known" in page.inner_text("#calculator-result")
    patient.obs["<u>arm"] = np.nan
    for age, note in ((60, None), (20, "age is 20, far from"), (150, "age is 150, far"), (999, "age is not known")):
        page.fill("[data-covariate='0']", str(age))
        patient.obs["age"] = age
        scored = predicted(strong, patient, tmp_path)
        assert_shows(page, scored)
        text = page.inner_text("#calculator-result")
        assert note in text if note else "age is" not in text
        assert ("far from" in text) == ("covariate-far" in scored.obs["aftnet_flag"].item())
    page.fill("[data-covariate='0']", "720")
    patient.obs["age"] = 720
    assert page.inner_text("#calculator-result").startswith("age is 720, far from")
    with pytest.raises(aft.InputError, match="age lies far"):
        predicted(strong, patient, tmp_path)


@pytest.mark.parametrize(("name", "shift"), [("A", 0), ("$B^$", 6), ("C", -3)])
def test_on_each_platform_of_several_cohorts(visit, several, tmp_path, name, shift):
    page, patient = visit("several"), cohorts.on_platform(31, "new", shift=shift)[[0]].copy()
    page.select_option("#calculator-platform", label=name)
    enter(page, panel_genes(several), patient)
    page.fill("[data-covariate='0']", str(patient.obs["age"].iloc[0]))
    assert_shows(page, predicted(several, patient, tmp_path, like=name))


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


class Form:
    """The calculator of one report, with one patient's values of the panel's genes."""

    def __init__(self, page, adata, seed=32):
        self.page, self.genes, self.model = page, panel_genes(adata), aft.get.model(adata, panel=True)
        self.patient = cohorts.cohort(seed, n_samples=3)[[0]].copy()
        self.values = self.patient.to_df().iloc[0][self.genes]
        page.evaluate("document.querySelector('#calculator details').open = true")

    @property
    def result(self):
        return self.page.inner_text("#calculator-result")

    @property
    def fields(self):
        return self.page.eval_on_selector_all("[data-gene]", "fields => fields.map((field) => field.value)")

    def paste(self, text=None, line="{}\t{}"):
        self.page.fill("#calculator-paste", text or "\n".join(line.format(*each) for each in self.values.items()))
        return self.result

    def type_all(self):
        for number, value in enumerate(self.values):
            self.page.fill(f"[data-gene='{number}']", repr(value))


@pytest.fixture
def form(visit, noise):
    return Form(visit("noise"), noise)


def test_it_refuses_the_very_patients_whom_predict_refuses(form):
    rng, verdicts = np.random.default_rng(0), []
    lightest = min(form.model["genes"], key=lambda each: abs(each["coefficient"]))["gene"]
    for spread in np.linspace(0, 3, 24):
        patient = form.patient[:, form.genes].copy()
        patient.X = patient.X + rng.normal(0, spread, patient.shape)
        patient = patient[:, [gene for gene in form.genes if gene != lightest or rng.random() < 0.5]].copy()
        form.values = patient.to_df().iloc[0]
        verdicts.append("aftnet adapt" in form.paste())
        if verdicts[-1]:
            with pytest.raises(aft.InputError, match="another scale"):
                aft.tl.predict(patient, form.model)
        else:
            assert_shows(form.page, aft.tl.predict(patient, form.model, copy=True))
    assert 4 < sum(verdicts) < 20


def test_values_on_a_narrower_scale_are_flagged_as_predict_flags_them(form):
    patient = form.patient[:, form.genes].copy()
    centres, values = np.array([each["center"] for each in form.model["genes"]]), patient.X.copy()
    for share, is_faint in ((1, False), (0.15, True), (0, False)):
        patient.X = centres + share * (values - centres)
        form.values = patient.to_df().iloc[0]
        assert ("narrower scale" in form.paste()) == is_faint
        assert aft.get.predictions(aft.tl.predict(patient, form.model, copy=True))["flag"].any() == is_faint


def test_a_misplaced_decimal_point_is_named_and_so_is_a_group_that_it_decides(form):
    genes = sorted(form.model["genes"], key=lambda each: -abs(each["coefficient"]))
    heaviest, rest = genes[0], sum(abs(each["coefficient"]) for each in genes[1:])
    for each in genes[1:]:  # together, they put the patient on the cut-off
        shift = -np.sign(each["coefficient"]) * form.model["risk_cutoff"] / rest
        form.values[each["gene"]] = each["center"] + shift * each["scale"]
    form.values[heaviest["gene"]] = heaviest["center"]
    assert "too close to the cut-off" in form.paste()
    assert "capped" not in form.result
    field = f"[data-gene='{form.genes.index(heaviest['gene'])}']"
    form.page.fill(field, f"{heaviest['center'] - 9:.3f}")
    assert re.search(rf"{heaviest['gene']} is .* far outside .* can decide the group\. Check it", form.result)
    assert form.page.get_attribute(field, "aria-invalid") == "true"
    form.page.fill(field, "12,52")
    assert form.result.endswith(
        f"{heaviest['gene']}: “12,52” is not a number. Give one value, with a point for decimals."
    )


def test_a_paste_is_read_as_people_copy_it_and_what_is_left_out_is_named(form):
    plain, text = form.paste(), form.page.input_value("#calculator-paste")
    for other in (
        text.lower(),
        "\r\n".join(f'"{gene}","{value}"' for gene, value in form.values.items()),
        form.values.to_frame().T.to_csv(index=False),
        f"{text}\n{text}",
    ):
        form.page.click("#calculator-clear")
        assert set(form.fields) == {""}
        assert form.paste(other) == plain
    assert form.paste(f"{text}\nNOSUCH1 3").endswith("left out: NOSUCH1.")
    assert form.paste(f"{text}\n{form.genes[2]} 1").startswith(f"Pasted twice, with different values: {form.genes[2]}.")
    assert form.paste(line="{}\t{}\t8.5").startswith(f"{form.genes[0]}: ")


def test_keys_in_the_paste_box_erase_nothing_that_was_typed(form):
    form.type_all()
    typed, result = form.fields, form.result
    form.page.type("#calculator-paste", "x")
    assert (form.fields, form.result.startswith(result)) == (typed, True)
    assert "Typed by hand, and not from the paste" in form.paste(f"{form.genes[0]} 8")
    assert form.fields == ["8", *typed[1:]]
    form.page.fill("#calculator-paste", "")
    assert (form.fields, form.result) == (typed, result)


def test_after_back_the_result_is_that_of_the_fields(form):
    form.type_all()
    result = form.result
    form.page.goto("about:blank")
    form.page.go_back()
    form.page.evaluate("document.querySelector('#calculator details').open = true")
    form.page.wait_for_timeout(100)
    assert form.result == result if any(form.fields) else form.result.startswith("Enter genes")


def test_probabilities_that_the_report_distrusts_say_so_beside_them(form, visit, strong):
    assert "Do not rely on these" in form.paste()
    assert visit("strong").get_attribute("#calculator-result", "data-doubt") == ""


@pytest.mark.parametrize("whose", ["score", "panel"])
def test_it_doubts_the_probabilities_if_the_scores_or_the_panels_were_poor(whose, strong, monkeypatch):
    monkeypatch.setattr(prediction, "miscalibrated", lambda _, panel=False: ["test"] * (panel == (whose == "panel")))
    assert 'data-doubt="Do not rely on these probabilities' in page_without_figures(strong)


def test_the_printed_formula_gives_the_risk(visit, several, tmp_path):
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
