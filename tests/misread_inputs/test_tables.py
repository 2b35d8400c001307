"""What a typed file knows is kept, and a table with two readings stops with the option that settles it."""

import pandas as pd
import pytest

from data_adapters import InputError, read
from tests.data_adapters import samples as made
from tests.data_adapters.samples import said
from tests.misread_inputs.harness import CASES, figures, load
from tests.support.cohorts import aftnet

USUAL = (30, 22, 1181, 12)


@pytest.mark.parametrize(
    ("case", "source", "clinical", "expected"),
    [
        ("haven-labels-ignored", "expr.csv", "clin.rds", USUAL),
        ("haven-missing-codes", "expr.csv", "clin.rds", (26, 18, 1086, 12)),
        ("parquet-range-index", "expr.parquet", "clin.csv", USUAL),
        ("voom-elist-refused", "voom.rds", "clin.csv", USUAL),
    ],
)
def test_figures(case, source, clinical, expected):
    adata = load(case, source, clinical)
    assert (figures(adata), said(adata, "warnings")) == (expected, "")


def test_a_labelled_status_still_takes_its_code():
    assert figures(load("haven-labels-ignored", clinical="clin.rds", event_value=0)) == USUAL


def test_whole_numbers_as_row_names():
    adata = load("r-integer-row-names", "cohort.rds", None)
    assert (figures(adata), list(adata.obs_names[:3])) == (USUAL, ["1001", "1003", "1005"])


def test_a_divided_difftime_has_the_unit_of_its_name():
    adata = load("r-wrong-time-unit", clinical="clin.rds")
    assert (figures(adata), adata.uns["cohort"]["time_unit"]) == (USUAL, "months")
    assert 'time_unit="days"' in said(adata, "warnings")


@pytest.mark.parametrize("options", [{}, {"time": "y.time", "event": "y.status"}])
def test_a_surv_column(options):
    adata = load("surv-column-named-y", clinical="clin.rds", **options)
    assert (figures(adata), adata.uns["cohort"]["time_unit"], said(adata, "warnings")) == (USUAL, "unknown", "")


def test_a_folded_frame_is_refused_before_it_is_unfolded():
    with pytest.raises(InputError, match="more than the limit"):
        read(CASES / "r-frame-past-limit/big.rds", survival=False)


def test_several_endpoints_in_a_long_table():
    options = {"time": "AVAL", "event": "CNSR", "event_value": 0}
    with pytest.raises(InputError, match=r'PARAMCD.*endpoint="OS"'):
        load("adam-endpoints-mixed", **options)
    adata = load("adam-endpoints-mixed", endpoint="OS", **options)
    assert (figures(adata), adata.uns["cohort"]["endpoint"], said(adata, "warnings")) == (USUAL, "OS", "")


def test_sites_that_number_their_own_patients():
    with pytest.raises(InputError, match='id_column="site,id"'):
        load("cohorts-share-numbers", "both.csv", None)
    adata = load("cohorts-share-numbers", "both.csv", None, id_column="site,id")
    assert (figures(adata)[:2], adata.obs["site"].value_counts().tolist()) == ((60, 41), [30, 30])


def test_entry_and_exit():
    with pytest.raises(InputError, match=r'Delayed entry.*time="time2"'):
        load("entry-time-as-survival")
    adata = load("entry-time-as-survival", time="time2", event="event")
    assert figures(adata) == (30, 20, 1128, 12)
    assert "Delayed entry" in said(adata, "warnings")


@pytest.mark.parametrize("survival", [True, False])
def test_a_baseline_row_gives_its_covariates(survival):
    adata = load("redcap-baseline-lost", survival=survival)
    assert (adata.obs["age"].count(), adata.obs["age"].sum()) == (30, 1895)
    assert not survival or figures(adata) == USUAL


def test_a_sorted_row_index_is_no_id():
    adata = load("row-index-beats-record-id")
    assert (figures(adata), adata.obs["time"].tolist()[:3]) == (USUAL, [71, 6, 17])


@pytest.mark.parametrize("name", ["", "No.", "row", "Obs"])
def test_row_numbers_under_any_name_never_beat_ids_in_silence(name):
    table = made.clinical().assign(code=range(1, 13)).iloc[::-1]
    table = table.set_axis(pd.Index(range(1, 13), name=name))
    values = made.expression(samples=list(map(str, range(1, 13))))
    with pytest.raises(InputError, match=r"in different rows.*id_column="):
        read(values, clinical=table)
    made.assert_has_outcome(read(values, clinical=table, id_column="code").obs)


@pytest.mark.parametrize(("entry", "leave"), [("time_in", "time_out"), ("entry", "time"), ("tstart", "tstop")])
def test_a_time_of_entry_is_never_read_or_offered_as_survival(entry, leave):
    table = made.clinical(**{entry: [time // 3 for time in made.TIMES], leave: made.TIMES}, event=made.EVENTS)
    with pytest.raises(InputError, match=f'time="{leave}"') as refusal:
        read(made.expression(), clinical=table)
    assert f'time="{entry}"' not in str(refusal.value)


@pytest.mark.parametrize("name", ["RS", "PAM50", "my score"])
def test_a_score_alone_is_no_gene(name):
    adata = read(made.clinical().assign(**{name: range(5, 65, 5)}), require_genes=False)
    assert (adata.n_vars, adata.obs[name].tolist()) == (0, list(range(5, 65, 5)))


def test_the_overrides_are_flags(tmp_path):
    with pd.ExcelWriter(tmp_path / "values.xlsx") as book:
        (made.expression() + 1).to_excel(book, sheet_name="Draft")
        made.expression().to_excel(book, sheet_name="Final")
    days = [f"{1000 + time:,}" for time in made.TIMES]
    text = made.clinical(os_days=days, dead=made.EVENTS, site="Москва").to_csv(sep="~")
    files = [tmp_path / "values.xlsx", "--clinical", made.write(tmp_path / "c.txt", text.encode("cp1251"))]
    overrides = ["--sheet", "final", "--separator", "~", "--decimal", "point", "--encoding", "cp1251"]
    aftnet("load", *files, *overrides, "--time-unit", "DAYS", "--out", tmp_path / "cohort.h5ad")
    adata = read(tmp_path / "cohort.h5ad")
    assert (adata.X.tolist(), (adata.obs["time"] - 1000).tolist()) == (made.VALUES.tolist(), made.TIMES)
    assert set(adata.obs["site"]) == {"Москва"}
