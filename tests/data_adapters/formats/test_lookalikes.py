"""Columns that pass for ids, tumours, times or genes, and ordinary ones that must not be taken for those."""

import numpy as np
import pandas as pd
import pytest

from data_adapters import InputError, read, read_survival
from tests.data_adapters import samples as made
from tests.data_adapters.samples import EVENTS, GENES, SAMPLES, TIMES, VALUES, assert_has_outcome, assert_is_clean

NUMBERS = [str(number) for number in range(1, 13)]
PAIRED = [f"{patient}{tissue}" for patient in "ABCDEF" for tissue in "NT"]


def numbered(counter, ids):
    """The clinical table in reverse order, behind a column of row numbers."""
    return made.clinical(ids).rename_axis("patient_id")[::-1].reset_index().set_axis(NUMBERS).rename_axis(counter)


@pytest.mark.parametrize("counter", ["", "No.", "index"])
def test_row_numbers_lose_to_a_named_column_that_matches_fewer_samples(tmp_path, counter):
    outcomes = numbered(counter, ["99", *NUMBERS[1:]])
    adata = read(made.write_cohort(tmp_path, made.expression(samples=NUMBERS), outcomes))
    assert (list(adata.obs_names), adata.obs["time"].tolist()) == (NUMBERS[1:], TIMES[1:])


@pytest.mark.parametrize(
    ("counter", "ids", "message"),
    [("", SAMPLES, "taken for row numbers"), ("ID", ["99", *NUMBERS[1:]], "'ID' and 'patient_id' name 12 and 11")],
)
def test_a_doubtful_join_is_refused(tmp_path, counter, ids, message):
    with pytest.raises(InputError, match=message):
        read(made.write_cohort(tmp_path, made.expression(samples=NUMBERS), numbered(counter, ids)))


def test_id_columns_that_agree_are_no_conflict():
    outcomes = made.clinical(NUMBERS).assign(patient_id=NUMBERS)[::-1]
    assert_is_clean(read(made.expression(samples=NUMBERS), clinical=outcomes), NUMBERS)


def read_pairs(**columns):
    outcomes = made.clinical(PAIRED, os_days=np.repeat(TIMES[:6], 2), os_status=np.repeat(EVENTS[:6], 2))
    outcomes = outcomes.assign(patient_id=[sample[0] for sample in PAIRED], **columns)
    return read(made.expression(samples=PAIRED), clinical=outcomes)


@pytest.mark.parametrize(
    ("column", "normal", "tumour"),
    [
        *((name, "Normal", "Tumor") for name in ("group", "Tumor_Normal", "type")),
        *(("tissue", word, "T") for word in ("N", "NAT", "Paracancerous", "tumor-adjacent", "non-neoplastic")),
        ("source_name", "adjacent normal mucosa", "colon"),
        ("disease state", "normal", "DLBCL"),
        ("histology", "normal lung", "adenocarcinoma"),
    ],
)
def test_of_a_pair_the_tumour_is_kept(column, normal, tumour):
    adata = read_pairs(**{column: [normal, tumour] * 6})
    np.testing.assert_array_equal(adata.X, VALUES[1::2])
    assert not made.said(adata, "warnings")


def test_an_alphabetical_choice_is_warned_of():
    assert "alphabetical order chose between samples of one patient: AN over AT" in made.said(read_pairs(), "warnings")


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("PAM50", ["Normal", "Basal", "Her2"]),
        ("sample type", ["Normal", "LumA", "Basal"]),
        ("class", ["normal-like tumor", "basal tumor"]),
        ("tissue", ["tumor with normal karyotype", "tumor"]),
        ("LDH", ["normal", "elevated"]),
        ("cause of death", ["non-cancer", "cancer"]),
        ("arm", ["control", "treated"]),
        ("tissue", ["Y", "N"]),
    ],
)
def test_other_things_that_are_normal_leave_no_sample_out(column, values):
    assert_is_clean(read(made.expression(), clinical=made.clinical().assign(**{column: np.resize(values, 12)})))


@pytest.mark.parametrize("ids", [[1, 2, 3] * 4, [*range(6)] * 2])
def test_samples_with_different_outcomes_are_not_one_patient(ids):
    adata = read(made.expression(), clinical=made.clinical().assign(case=ids))
    assert_is_clean(adata)
    assert "same 'case' have different outcomes" in made.said(adata, "warnings")


def test_one_pair_with_different_outcomes_does_not_split_the_others():
    adata = read_pairs(os_days=[7, *np.repeat(TIMES[:6], 2)[1:]])
    assert list(adata.obs_names) == ["AN", "AT", *PAIRED[2::2]]


def with_status(name, censored, event):
    return made.clinical(time=TIMES, **{name: [event if flag else censored for flag in EVENTS]})


@pytest.mark.parametrize(
    ("name", "censored", "event"),
    [
        ("OS_status", "1: alive without disease", "0: dead from cancer"),
        ("OS_status", "1-NED", "0-DOD"),
        ("status", "AWD", "DOD"),
        ("status", "Alive with disease", "Dead of disease"),
        ("DSS_STATUS", "0:ALIVE OR DEAD TUMOR FREE", "1:DEAD WITH TUMOR"),
        ("RFS_STATUS", "0:Not Recurred", "1:Recurred"),
        ("Status (1=NED, 0=DOD)", 1, 0),
        ("Status (1=still alive)", 1, 0),
        ("Status (0=death from any cause)", 1, 0),
        ("status (alive/dead=1/0)", 1, 0),
        ("Status (1=right censored, 0=observed)", 1, 0),
        ("Status (alive 1, dead 0)", 1, 0),
        ("Status (1=relapse, 0=otherwise)", 0, 1),
        ("Status (0/1)", 0, 1),
        ("Status (0 or 1)", 0, 1),
    ],
)
def test_the_words_of_a_legend_beat_its_codes(name, censored, event):
    assert_has_outcome(read_survival(with_status(name, censored, event)))


@pytest.mark.parametrize(
    ("name", "censored", "event"),
    [
        ("Status (1=vivant, 0=mort)", "1", "0"),
        ("Status (1=in remission)", "1", "0"),
        ("status", "1: doing fine", "0: passed"),
        ("RFS_status", "NED", "AWD"),
    ],
)
def test_words_that_are_not_understood_need_the_event_value(name, censored, event):
    table = with_status(name, censored, event)
    with pytest.raises(InputError, match="event_value="):
        read_survival(table)
    assert_has_outcome(read_survival(table, None, "time", name, event))


def test_calendar_years_are_no_times():
    years = [2005 + number for number in range(12)]
    table = made.clinical(death_year=np.where(EVENTS, years, np.nan), followup_days=TIMES, dead=EVENTS)
    assert_has_outcome(read_survival(table))
    with pytest.raises(InputError, match="calendar years"):
        read_survival(table, time="death_year")
    with pytest.raises(InputError, match="time="):
        read_survival(made.clinical(last_follow_up_year=years, status=EVENTS))


def test_a_time_beyond_a_life_is_warned_of(caplog):
    read_survival(made.clinical(os_months=TIMES, os_status=EVENTS))
    assert "exceed 120 years: 3." in caplog.text


def test_overall_survival_beats_a_bare_time_and_status():
    assert_has_outcome(read_survival(made.clinical(Time=range(1, 13), Status=EVENTS[::-1], OS_time=TIMES, OS=EVENTS)))


def test_a_delay_is_a_time():
    table = read_survival(made.clinical(**{"os.delay (months)": TIMES, "os.event": EVENTS}))
    assert_has_outcome(table)
    assert table.attrs["time_unit"] == "months"


def test_a_lone_outcome_row_is_no_gene():
    table = made.expression(["PFS_months", *GENES], values=np.column_stack([TIMES, VALUES]))
    adata = read(table, clinical=made.clinical())
    assert_is_clean(adata)
    assert made.exclusions(adata, "gene") == {"PFS_months": "an outcome, not a gene"}


def combined(**columns):
    return pd.concat([made.clinical().assign(**columns), made.expression().T], axis=1).rename_axis("sample")


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(
    "columns",
    [
        {"TTR": TIMES},
        {"CRP": VALUES[:, 0], "TTP": VALUES[:, 1]},
        {"T": [1, 2, 3] * 4, "N": [0, 1] * 6, "M": [0] * 12},
        {"AFP": np.linspace(0.5, 900, 12), "Ki67": range(5, 100, 8)},
        {"INS": VALUES[:, 0], "age": range(50, 62)},
        {"BRAF": EVENTS[::-1]},
    ],
    ids="+".join,
)
def test_clinical_columns_with_the_names_of_genes(columns, transposed):
    adata = read(combined(**columns).T if transposed else combined(**columns))
    assert_is_clean(adata)
    assert set(columns) <= set(adata.obs)


def test_a_namesake_on_the_scale_of_the_genes_stays_one_with_a_warning():
    adata = read(combined(TTR=VALUES[:, 0]))
    assert list(adata.var_names) == ["TTR", *GENES]
    assert "may be clinical data: TTR" in made.said(adata, "warnings")


def test_whole_probe_intensities_are_no_counts(tmp_path):
    intensities = (2**VALUES).round()
    table = made.expression([f"spot{number}" for number in range(8)], values=intensities)
    platform = made.write(tmp_path / "platform.tsv", pd.DataFrame({"Gene Symbol": GENES}, table.index.rename("ID")))
    adata = read(table, clinical=made.clinical(), platform=platform)
    assert adata.uns["cohort"]["scale"] == "linear"
    np.testing.assert_allclose(adata.X, np.log2(intensities + 1))


@pytest.mark.parametrize(("event", "other", "event_value"), [("1", "", None), ("yes", "", None), ("+", "", "+")])
def test_a_status_that_marks_only_events_does_not_lose_the_censored(event, other, event_value):
    with pytest.raises(InputError, match=r"marks only events\. Rows with a time and no status: 6"):
        read_survival(made.clinical(os_days=TIMES, dead=np.where(EVENTS, event, other)), event_value=event_value)


def test_minus_beside_plus_is_a_status():
    table = read_survival(made.clinical(os_days=TIMES, dead=np.where(EVENTS, "+", "-")), event_value="+")
    assert table["event"].tolist() == list(map(bool, EVENTS))


def test_flags_that_contradict_each_other_are_not_the_same_status():
    with pytest.raises(InputError, match="Choose with event="):
        read_survival(made.clinical(time=TIMES, status=EVENTS, outcome=1 - np.array(EVENTS)))


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"time": TIMES, "Status (ER)": EVENTS}, "whatever its brackets say. Confirm or change it with event="),
        ({"time (log)": TIMES, "event": EVENTS}, "whatever its brackets say. Confirm or change it with time="),
        ({"time": TIMES, "status": EVENTS, "time.1": TIMES[::-1]}, "and not 'time.1'"),
        ({"os_days": [9999, 9999, *TIMES[2:]], "os_status": EVENTS}, "of exactly 9999"),
        ({"os_days": TIMES, "dead": ["", *"1" * 11]}, "marks only events"),
        ({"time (in days)": TIMES, "status (1=event, 0=censored)": EVENTS}, ""),
        ({"time [d]": [999, 999, *TIMES[2:]], "event (yes/no)": EVENTS}, ""),
    ],
)
def test_a_doubtful_outcome_is_warned_of(caplog, columns, warning):
    read_survival(made.clinical(**columns))
    assert [warning in message for message in caplog.messages] == [True] * bool(warning)


@pytest.mark.parametrize("order", [["gene", "sample", "value"], ["sample", "gene", "value"]])
def test_the_long_format_is_no_matrix(order):
    with pytest.raises(InputError, match="long format"):
        read(made.expression().reset_index().melt("gene", var_name="sample")[order], survival=False)


def test_tables_below_each_other_need_the_same_header(tmp_path):
    def stacked(table, order):
        return made.write(tmp_path / "stacked.csv", table[:4].to_csv() + table[4:].iloc[:, order].to_csv())

    assert_is_clean(read(stacked(made.expression(), slice(None)), clinical=made.clinical()))
    with pytest.raises(InputError, match="second header"):
        read(stacked(made.expression(), slice(None, None, -1)), clinical=made.clinical())
    with pytest.raises(InputError, match="header in another order"):
        read_survival(stacked(made.clinical(), [1, 0]))


def test_the_statistics_of_a_differential_analysis_are_no_samples():
    table = made.expression().assign(baseMean=5.1, log2FoldChange=0.2, pvalue=0.01, padj=0.2)
    assert list(read(table, survival=False).obs_names) == SAMPLES


@pytest.mark.parametrize(("values", "warning"), [(np.where(VALUES < 4, -999, VALUES), "-999"), (40 - VALUES, "qPCR")])
def test_codes_and_cycles_among_the_values_are_warned_of(values, warning):
    assert warning in made.said(read(made.expression(values=values), survival=False), "warnings")


def test_covariates_without_an_outcome_are_no_genes():
    adata = read(made.clinical(age=range(50, 62), treated=EVENTS).join(made.expression().T), survival=False)
    assert (list(adata.obs), list(adata.var_names)) == (["age", "treated"], GENES)
