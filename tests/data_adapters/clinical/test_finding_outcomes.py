"""Outcomes under unusual names and in unusual words, and the readings that are offered where they stay unclear."""

import ast
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from data_adapters import InputError, read, read_survival
from data_adapters._spelling import command_line
from tests.data_adapters import samples as made
from tests.data_adapters.samples import EVENTS, SAMPLES, TIMES, VITAL, assert_has_outcome

OTHER_TIMES, OTHER_EVENTS = TIMES[::-1], [1, 1, 1, 0, 0, 0] * 2
LOOKALIKES = {
    "ER status": OTHER_EVENTS,
    "age (years)": range(50, 62),
    "pack years": OTHER_TIMES,
    "year of diagnosis": range(2001, 2013),
    "survival after recurrence (months)": OTHER_TIMES,
    "time from diagnosis to surgery": OTHER_TIMES,
    "status at 5 years": VITAL[::-1],
    "mother": VITAL[::-1],
    "cause of death": ["cancer", "other"] * 6,
}


def cells(censored, events):
    """The made-up statuses, going round the spellings of either kind, which are joined by bars."""
    spellings = [iter(np.resize(str(words).split("|"), 12)) for words in (censored, events)]
    return [next(spellings[flag]) for flag in EVENTS]


@pytest.mark.parametrize(
    ("time", "status", "censored", "events", "endpoint", "unit"),
    [
        ("Years of Followup after RP", "patient's status", "Alive", "Deceased", "OS", "years"),
        ("Survival as from surgery", "Dead/alive at last follow-up", "alive", "dead", "OS", "unknown"),
        ("fup.month", "zustand", "Alive", "Dead", "OS", "months"),
        ("fup interval", "fup status", "NED|AWD|AUN", "DOD|DOC|DUN", "OS", "unknown"),
        ("fu time", "vital", "Alive", "Dead-oral ca|Dead-non OC|Dead-unknown cause", "OS", "unknown"),
        ("survival years", "status", "AWD (alive with disease)|NED", "DOD (dead of disease)", "OS", "years"),
        ("os - overall survival [days]", "clinical state (awd, dod, ned)", "AWD|NED", "DOD", "OS", "days"),
        ("days before death/censor", "death", "alive", "dead", "OS", "days"),
        ("days to determined death status", "dead", "no", "yes", "OS", "days"),
        ("months_to_last_contact_or_death", "vital_status", "Alive|Lost to follow-up", "Dead", "OS", "months"),
        ("time until death or latest follow-up (months)", "death", "N", "Y", "OS", "months"),
        ("overall survival days", "censoring(dead=1, alive=0)", 0, 1, "OS", "days"),
        ("survival_months", "death_event_1death_0censor", 0, 1, "OS", "months"),
        ("survival_months", "status_0_dead_1_alive", 1, 0, "OS", "months"),
        ("length of survival (days)", "outcome", "alive (0)", "dead (1)", "OS", "days"),
        ("Survival since transplant", "x", "Alive, in remission|alive with relapse", "Cancer death", "OS", "unknown"),
        ("Months of follow up", "status", "living", "died of other causes|death due to melanoma", "OS", "months"),
        ("Total follow-up (months)", "all-cause mortality", 0, 1, "OS", "months"),
        ("OS (months):ch1", "OS event:ch1", 0, 1, "OS", "months"),
        ("os.months.ch1", "os.event.ch1", 0, 1, "OS", "months"),
        ("FU (months)", "Status at last FU", "Alive, NED|Alive - relapse", "Dead - disease", "OS", "months"),
        ("time_to_event", "status", "Survivor", "Non-survivor", "OS", "unknown"),
        ("os months", "os censor", "1 censored", "0 dead", "OS", "months"),
        ("time_to_dod_(months)", "dod_event_(yes/no)", "no", "yes", "DSS", "months"),
        ("survival_month", "cancer_death", 0, 1, "DSS", "months"),
        ("dss time", "dss status", "alive|died of other causes", "died of disease", "DSS", "unknown"),
        ("dfs time (months)", "dfs evt", 0, 1, "DFS", "months"),
        ("drfs_even_time_years", "drfs_1_event_0_censored", 0, 1, "DRFS", "years"),
        ("time to first recurrence (months)", "rec", "no", "yes (local)|yes (distant)", "RFS", "months"),
        ("rfs months", "status (1=recurrence, 0=non-recurrence)", 0, 1, "RFS", "months"),
    ],
)
def test_outcomes_are_found_among_lookalikes(time, status, censored, events, endpoint, unit):
    table = read_survival(made.clinical(**LOOKALIKES, **{time: TIMES, status: cells(censored, events)}))
    assert_has_outcome(table)
    assert (table.attrs["endpoint"], table.attrs["time_unit"]) == (endpoint, unit)


@pytest.mark.parametrize(
    "columns",
    [
        {"survival months": TIMES},
        {"vital status": VITAL},
        {"survival months": TIMES, "zustand": EVENTS},
        {"survival months": TIMES, "death from other causes": EVENTS},
        {"survival months": TIMES, "first": VITAL, "second": VITAL[::-1]},
        {"rfs months": TIMES, "zustand": VITAL},
        {"rfs months": TIMES, "status": cells("NED", "AWD|DOD")},
    ],
    ids="+".join,
)
def test_what_is_not_plain_is_not_guessed(columns):
    with pytest.raises(InputError):
        read_survival(made.clinical(**LOOKALIKES, **columns))


@pytest.mark.parametrize(("time", "status"), [("time to bcr (days)", "bcr"), ("os_days", "os_status")])
def test_follow_up_completes_a_time_that_only_events_have(time, status):
    columns = {time: np.where(EVENTS, TIMES, np.nan), status: EVENTS}
    assert_has_outcome(read_survival(made.clinical(**columns, follow_up_days=np.add(TIMES, EVENTS))))


def test_usual_names_beat_what_only_the_cells_show():
    assert_has_outcome(read_survival(made.clinical(os_days=TIMES, os_status=EVENTS, earlier=VITAL[::-1])))


def test_a_status_of_something_else_does_not_hide_the_outcome():
    table = made.clinical(follow_up_days=TIMES, status=["tumor", "cell line"] * 6, zustand=VITAL)
    assert_has_outcome(read_survival(table))


def test_causes_of_death_give_disease_specific_survival_on_request():
    table = made.clinical(survival_days=TIMES, last_status=cells("NED", "DOD|DOC"))
    assert [read_survival(table, endpoint)["event"].sum() for endpoint in (None, "DSS")] == [6, 3]


@pytest.mark.parametrize("form", [">{}", "{}+", "≥ {}"])
def test_a_time_of_at_least_is_censored_there(form):
    times = [time if event else form.format(time) for time, event in zip(TIMES, EVENTS, strict=True)]
    assert_has_outcome(read_survival(made.clinical(os_days=times, dead=EVENTS)))
    with pytest.raises(InputError, match="for a patient with an event"):
        read_survival(made.clinical(os_days=times, dead=OTHER_EVENTS))


@pytest.mark.parametrize("space", [" ", "\u00a0", "\u202f", "\u2009", "\u2007", "'", "’"])
@pytest.mark.parametrize("ending", ["", ",0", ".00", ",000", " days"])
def test_thousands_set_off_by_a_space(space, ending):
    times = [f"{1000 + time:,}".replace(",", space) + ending for time in TIMES]
    table = read_survival(made.clinical(os_days=times, dead=EVENTS, cells=times))
    assert (table["time"] - 1000).tolist() == TIMES


def test_days_that_all_have_three_decimals_may_be_thousands():
    with pytest.raises(
        InputError, match=r"'1,385' may be a decimal number or have a thousands separator\. Give decimal="
    ):
        read_survival(made.clinical(os_days=[f"{1000 + time:,}" for time in TIMES], dead=EVENTS))


@pytest.mark.parametrize("word", ["not known", "ND", "no data"])
def test_a_status_that_is_not_known_is_missing_and_not_censored(word):
    table = read_survival(made.clinical(os_days=TIMES, zustand=[word, *VITAL[1:]]))
    assert table.attrs["exclusions"] == {"P-01": "status is missing"}


def offered(table, **options):
    """The patients, events, median and options of each reading in the refusal."""
    with pytest.raises(InputError) as refusal:
        read(made.expression(), clinical=table, **options)
    return re.findall(
        r"^  (\d+) patients, (\d+) events, median follow-up ([\d,.]+).*?: (.*)$", str(refusal.value), re.M
    )


START = pd.date_range("2008-01-17", periods=12, freq="47D")


@pytest.mark.parametrize(
    "columns",
    [
        {"os_days": TIMES, "os_censor": cells(1, 0)},
        {"os_days": TIMES, "status": cells(1, "2|3")},
        {"os_days": TIMES, "status": cells("well", "gone, for good|dead")},
        {"tage": TIMES, "tod": EVENTS, "age": range(50, 62)},
        {"follow-up (days)": TIMES, "recurrence": EVENTS, 'it\'s "odd"': OTHER_TIMES},
        {"os_days": TIMES, "os_months": OTHER_TIMES, "dead": EVENTS},
        {"dfs_event": TIMES, "dfs_days": EVENTS},
        {"surgery": START, "seen": START + pd.to_timedelta(TIMES, "D"), "vital status": VITAL},
    ],
    ids="+".join,
)
def test_every_offered_reading_gives_its_figures_and_one_is_right(columns):
    table = made.clinical(**columns)
    table.loc["a patient with no sample"] = table.iloc[1]
    outcomes = []
    for patients, events, median, typed in offered(table):
        call = ast.parse(f"read({typed})", mode="eval").body
        obs = read(made.expression(), clinical=table, **{k.arg: ast.literal_eval(k.value) for k in call.keywords}).obs
        assert (len(obs), obs["event"].sum()) == (int(patients), int(events))
        assert obs["time"].median() == float(median.replace(",", ""))
        outcomes.append((obs["time"].tolist(), obs["event"].tolist()))
    assert (TIMES, EVENTS) in outcomes


def test_on_the_command_line_the_readings_are_flags_to_paste():
    with command_line("test-", ["time", "event", "event_value"]):
        readings = offered(made.clinical(**{"OS (days)": TIMES, "OS censor": EVENTS}))
    flags = ["--test-time", "OS (days)", "--test-event", "OS censor", "--test-event-value"]
    assert [shlex.split(reading[3]) for reading in readings] == [[*flags, "0"], [*flags, "1"]]


def test_receptors_and_ages_are_not_offered():
    assert not offered(made.clinical(os_days=TIMES, **{"ER status": cells("neg", "pos")}))
    assert not offered(made.clinical(dead=EVENTS, age=range(50, 62), patient_id=range(12)))


@pytest.mark.parametrize(
    ("name", "value"), [("days_to_death", 4000), ("death_days_to", 4000), ("Date of death", "2020-01-01")]
)
@pytest.mark.parametrize("n_living", [1, 4])
def test_the_living_with_a_day_of_death_are_named_and_stay_censored(caplog, name, value, n_living):
    living = [sample for sample, event in zip(SAMPLES, EVENTS, strict=True) if not event][:n_living]
    table = made.clinical(vital_status=VITAL, days_to_last_followup=TIMES)
    table[name] = np.where(EVENTS, TIMES if value == 4000 else value, "").astype(object)
    table.loc[living, name] = value
    assert_has_outcome(read_survival(table))
    assert f"{n_living} ({', '.join(living)})" in caplog.text


def test_a_time_to_death_that_covers_everyone_is_no_contradiction(caplog):
    assert_has_outcome(read_survival(made.clinical(vital_status=VITAL, days_to_death=TIMES)))
    assert not caplog.text


def test_real_geo_series(reference_data):
    folder = reference_data / "geo_outcomes"
    for row in pd.read_csv(folder / "expected.tsv", sep="\t", keep_default_na=False).itertuples():
        path, flags = folder / f"{row.accession}_series_matrix.txt.gz", shlex.split(row.flags)
        given = {flag[2:].replace("-", "_"): value for flag, value in zip(flags[::2], flags[1::2], strict=True)}
        for options in [{}, given] if given else [{}]:
            try:
                adata = read(path, **options)
            except InputError:
                assert row.verdict != "clear", row.accession
                assert not options, row.accession
                continue
            assert row.verdict != "none", row.accession
            expected = int(row.samples), int(row.events), pytest.approx(float(row.time_sum), abs=0.01)
            assert (adata.n_obs, adata.obs["event"].sum(), adata.obs["time"].sum()) == expected, row.accession
            facts = adata.uns["cohort"]["endpoint"], adata.uns["cohort"]["time_unit"]
            assert facts in [(row.endpoint, row.unit), *[("unspecified", "unknown")] * bool(options)], row.accession
