"""The page's code for R, Python and a spreadsheet runs as it stands, and gives what `predict` gives."""

import code
import csv
import html
import io
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import aftnet_bio as aft
from aftnet_bio._report.html import formulas
from aftnet_bio._results.slots import panel_model
from tests.aftnet_bio.report import cohorts

pytestmark = pytest.mark.filterwarnings("ignore:Glyph .* missing")


def listing(folder, language, cohort=0):
    page = (folder / "report.html").read_text(encoding="utf-8")
    pattern = f'data-language="{language}" data-cohort="{cohort}">.*?<pre[^>]*>(.*?)</pre>'
    return html.unescape(re.search(pattern, page, re.DOTALL)[1])


def program(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def in_python(text, patients, model, folder):
    """Line by line, as the interpreter's prompt takes a paste."""
    console = code.InteractiveConsole()
    console.showtraceback = console.showsyntaxerror = lambda *_, **__: pytest.fail("The code does not run.")
    for line in text.splitlines():
        console.push(line)
    patients.to_csv(folder / "patients.tsv", sep="\t")
    usage = text.splitlines()[0].removeprefix("# ").replace("patients.tsv", (folder / "patients.tsv").as_posix())
    return eval(usage, console.locals)


def in_r(text, patients, model, folder):
    patients.to_csv(folder / "patients.tsv", sep="\t", na_rep="NA")
    (folder / "risk.R").write_text(f"{text}write.csv({text.splitlines()[0].removeprefix('# ')})\n")
    command, utf_8 = [program("Rscript"), "risk.R"], os.environ | {"LC_ALL": "C.UTF-8"}
    done = subprocess.run(command, cwd=folder, env=utf_8, capture_output=True, text=True, check=False)
    if done.returncode or done.stderr:
        raise KeyError(done.stderr)
    return pd.read_csv(io.StringIO(done.stdout), index_col=0)


def in_spreadsheet(text, patients, model, folder):
    """Gnumeric computes it. Column G is copied to the right, once for each patient."""
    rows = [line.split("\t") for line in text.splitlines()]
    values = [patients[each["gene"]] for each in sorted(model["genes"], key=lambda each: -abs(each["coefficient"]))]
    for each in model["covariates"]:
        column = patients[each["name"]]
        values += [column] if each["type"] == "numeric" else [1 * (column == level) for level in each["levels"][1:]]
    for row, own in zip(rows[5:], values, strict=True):
        row += own.astype(object).where(own.notna(), "").tolist()
    for row in rows[1:4]:
        row[6:] = [re.sub(r"\bG(?=\d)", chr(ord("G") + at), row[6]) for at in range(len(patients))]
    with (folder / "in.csv").open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream, quoting=csv.QUOTE_ALL).writerows(row + [""] * (len(rows[1]) - len(row)) for row in rows)
    subprocess.run([program("ssconvert"), "--recalc", "in.csv", "out.csv"], cwd=folder, check=True, capture_output=True)
    cells = pd.read_csv(folder / "out.csv", header=None, na_values=["too few genes", "none"])
    assert set(cells[0][5:]) >= {
        name for name in (own.name for own in values[:5]) if name.isprintable() and len(name) < 99
    }
    found = cells.iloc[1:4, 6:].T.set_axis(["risk", "risk_group", "n_capped"], axis=1).set_axis(patients.index)
    return found.astype({"risk": float, "n_capped": int})


LANGUAGES = {"R": in_r, "Python": in_python, "Spreadsheet": in_spreadsheet}


def assert_gives_the_predictions(found, patients, model, **options):
    expected = aft.get.predictions(aft.tl.predict(patients, model, scaling="training", copy=True, **options))
    expected.loc[expected["flag"].str.contains("missing-values"), ["risk", "risk_group"]] = np.nan
    assert found.index.tolist() == expected["sample"].tolist()
    np.testing.assert_allclose(found["risk"], expected["risk"], atol=1e-7)
    assert found["risk_group"].fillna("").tolist() == expected["risk_group"].astype(object).fillna("").tolist()
    assert {"high", "low"} <= set(found["risk_group"])


@pytest.mark.parametrize("language", LANGUAGES)
def test_with_covariates_hostile_ids_and_extreme_or_missing_values(language, strong, report_of, tmp_path):
    model, patients = aft.get.model(strong, panel=True), cohorts.cohort(30, genes=list(strong.var_names), n_samples=16)
    genes = pd.DataFrame(model["genes"]).set_index("gene").sort_values("coefficient", key=abs)
    places = patients.var_names.get_indexer(genes.index)
    patients.X[1, places[-1]], patients.X[2, places[0]], patients.X[3, places[6:]] = 50, np.nan, np.nan
    patients.obs.loc[patients.obs_names[4], ["age", "<u>arm"]] = np.nan
    table = patients.to_df().join(patients.obs)
    assert set(genes.index) & set(cohorts.HOSTILE)

    found = LANGUAGES[language](listing(report_of("strong"), language), table, model, tmp_path)
    assert_gives_the_predictions(found, patients, model)
    assert np.flatnonzero(found["risk"].isna()).tolist() == [3]
    values = table[genes.index]
    assert found["n_capped"].tolist() == (values.lt(genes["lower"]) | values.gt(genes["upper"])).sum(axis=1).tolist()


@pytest.mark.parametrize("language", ["R", "Python"])
def test_a_gene_without_a_column_is_named(language, strong, report_of, tmp_path):
    model, patients = aft.get.model(strong, panel=True), cohorts.cohort(30, genes=list(strong.var_names), n_samples=3)
    gene = next(each["gene"] for each in model["genes"] if each["gene"].isalnum() and each["gene"].isascii())
    table = patients.to_df().join(patients.obs).drop(columns=gene)
    with pytest.raises(KeyError, match=gene):
        LANGUAGES[language](listing(report_of("strong"), language), table, model, tmp_path)


@pytest.mark.parametrize(("name", "shift"), [("A", 0), ("$B^$", 6), ("C", -3)])
def test_each_cohort_has_code_on_its_own_scale(name, shift, several, report_of, tmp_path):
    model, patients = aft.get.model(several, panel=True), cohorts.on_platform(31, "new", shift=shift)
    text = listing(report_of("several"), "Python", [each["name"] for each in model["cohorts"]].index(name))
    found = in_python(text, patients.to_df().join(patients.obs), model, tmp_path)
    assert_gives_the_predictions(found, patients, model, like=name)


def test_the_first_cohort_has_code_however_little_room_there_is(several, monkeypatch):
    monkeypatch.setattr(formulas, "_MAX_BYTES", 10)
    model = panel_model(several, "aftnet")
    assert [each.cohort for each in formulas.listings(model)] == [model.baseline.name]
