"""A status with a third code, for a competing event."""

import logging

import pandas as pd
import pytest

from data_adapters import InputError, describe, read, read_survival

CAUSES = [0, 1, 2, 1, 0, 2, 1, 1]
WORDS = ["alive", "dead of disease", "dead of other causes"]
IDS = [f"P{number}" for number in range(8)]


def table(labels=(0, 1, 2), name="cause", **columns):
    return pd.DataFrame({"months": range(5, 13), name: [labels[cause] for cause in CAUSES], **columns}, IDS)


def causes(patients):
    assert patients["event"].dtype == patients["competing"].dtype == bool
    return (patients["event"] + 2 * patients["competing"]).tolist()


@pytest.mark.parametrize(
    ("labels", "options"),
    [
        ((0, 1, 2), {"competing_value": 2}),
        ((0, 1, 2), {"competing_value": "2", "event_value": "1"}),
        ((0.0, 1.0, 2.0), {"competing_value": 2}),
        ((0, 2, 1), {"competing_value": 1}),
        ((2, 1, 0), {"competing_value": 0, "event_value": 1}),
        (WORDS, {"competing_value": "Dead of other causes"}),
        (("censored", "relapse", "death"), {"competing_value": "death"}),
        (("0:alive", "1:DOD", "2:DOC"), {"competing_value": 2}),
    ],
)
def test_each_coding_gives_the_same_causes(labels, options):
    assert causes(read_survival(table(labels), time="months", event="cause", **options)) == CAUSES


def test_each_code_is_echoed_and_the_cohort_survives_a_file(tmp_path):
    expression = pd.DataFrame([[7.1 + row for row in range(8)], [9.4] * 8], ["TP53", "ESR1"], IDS)
    clinical = table(event=[int(cause > 0) for cause in CAUSES])
    adata = read(expression, clinical=clinical, time="months", event="cause", competing_value=2, scale="log")
    assert "0 = censored (2), 1 = event (4), 2 = competing event (2)" in describe(adata)
    assert "4, with 2 competing and 2 censored" in describe(adata)
    adata.write_h5ad(tmp_path / "cohort.h5ad")
    for options in ({}, {"competing_value": 2}, {"event": "event"}):
        assert causes(read(tmp_path / "cohort.h5ad", **options).obs) == CAUSES
    assert "competing" not in read(tmp_path / "cohort.h5ad", event="event_original").obs


def test_several_values_can_compete():
    status = table().assign(cause=[0, 1, 2, 1, 0, 3, 1, 1])
    assert causes(read_survival(status, time="months", event="cause", competing_value="2,3")) == CAUSES


def test_with_nobody_censored_no_cause_is_lost(caplog):
    patients = read_survival(table().query("cause > 0"), time="months", event="cause", competing_value=2)
    assert causes(patients) == [1, 2, 1, 2, 1, 1]
    assert "nobody is censored" in caplog.text


@pytest.mark.parametrize(
    ("labels", "options", "words"),
    [
        ((0, 1, 2), {"competing_value": 3}, "no value 3"),
        ((0, 1, 2), {"competing_value": 2, "event_value": 2}, "both"),
        ((1, 2, 3), {"competing_value": 3}, "event_value"),
        ((0, 0, 2), {"competing_value": 2}, "event_value"),
        (("alive", "dead of unknown cause", "DOC"), {"competing_value": "DOC"}, "event_value"),
        ((0, 1, 2), {}, "competing_value"),
    ],
)
def test_what_is_unclear_is_refused(labels, options, words):
    with pytest.raises(InputError, match=words):
        read_survival(table(labels), time="months", event="cause", **options)


def test_the_column_of_causes_is_suggested():
    clinical = table(event=[int(cause == 1) for cause in CAUSES]).rename(columns={"months": "time"})
    with pytest.raises(InputError, match=r'4 events.*event="cause".*competing_value=2'):
        read_survival(clinical, competing_value=2)


@pytest.mark.parametrize(
    ("clinical", "options", "level"),
    [
        (table(WORDS, "vital_status"), {}, logging.INFO),
        (table(WORDS, "vital_status"), {"endpoint": "DSS"}, logging.WARNING),
        (table(), {"time": "os_months", "event": "cause", "event_value": 1}, logging.INFO),
        (table(dead=[int(cause > 0) for cause in CAUSES]), {"event": "dead"}, logging.INFO),
        (table((0, 1, 1), "dead"), {"event": "dead"}, None),
    ],
)
def test_the_option_is_named_where_the_table_tells_causes_apart(clinical, options, level, caplog):
    with caplog.at_level(logging.INFO, "data_adapters"):
        patients = read_survival(clinical.rename(columns={"months": "os_months"}), **options)
    assert "competing" not in patients
    assert [each.levelno for each in caplog.records if "competing_value" in each.message] == [level] * bool(level)


@pytest.mark.parametrize("day_of_other_deaths", ["days_to_death", "days_to_last_follow_up"])
def test_a_competing_death_has_its_time_in_either_column(day_of_other_deaths):
    clinical = table(WORDS, "vital_status")
    days, homes = 30 * clinical.pop("months"), ["days_to_last_follow_up", "days_to_death", day_of_other_deaths]
    for name in homes[:2]:
        clinical[name] = days.where([homes[cause] == name for cause in CAUSES])
    patients = read_survival(clinical, competing_value=WORDS[2])
    assert (causes(patients), patients["time"].tolist()) == (CAUSES, days.tolist())
    assert patients.attrs["endpoint"] == "DSS"
