import numpy as np
import pandas as pd
import pytest

from data_adapters import InputError, read_survival
from tests.data_adapters import samples as made
from tests.data_adapters.samples import EVENTS, SAMPLES, TIMES, VITAL, assert_has_outcome

OTHER_TIMES, OTHER_EVENTS = TIMES[::-1], [1, 1, 1, 0, 0, 0] * 2


@pytest.fixture
def survival(tmp_path):
    """Read a table of these columns."""

    def read_columns(columns, **options):
        return read_survival(made.write(tmp_path / "clinical.tsv", made.clinical(**columns)), **options)

    return read_columns


def coded(censored, event):
    return [event if flag else censored for flag in EVENTS]


def only(flag, times=TIMES):
    return [time if event == flag else "'--" for time, event in zip(times, EVENTS, strict=True)]


@pytest.mark.parametrize(
    "codes",
    [
        (0, 1),
        (0.0, 1.0),
        ("FALSE", "TRUE"),
        ("Alive", "Dead"),
        ("0:LIVING", "1:DECEASED"),
        ("0:DiseaseFree", "1:Recurred/Progressed"),
        ("1:LIVING", "0:DECEASED"),
        ("no", "Yes"),
        ("censored", "event"),
    ],
)
def test_status_spellings(survival, codes, caplog):
    with caplog.at_level("INFO", "data_adapters"):
        assert_has_outcome(survival({"time": TIMES, "status": coded(*codes)}))
    assert "= censored (6)" in caplog.text
    assert "= event (6)" in caplog.text


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("status", (1, 2)),
        ("status", ("A", "D")),
        ("censored", (1, 0)),
        ("OS_censor", (0, 1)),
        ("censorship (1=yes)", (1, 0)),
        ("alive", ("yes", "no")),
        ("survival", (1, 0)),
        ("relapse free", ("TRUE", "FALSE")),
    ],
)
def test_unclear_status_needs_the_event_value(survival, name, codes):
    columns = {"time": TIMES, name: coded(*codes)}
    with pytest.raises(InputError, match=r"clinical.tsv holds.*6 times.*event_value="):
        survival(columns)
    assert_has_outcome(survival(columns, event_value=codes[1]))


@pytest.mark.parametrize(
    ("name", "codes", "is_doubtful"),
    [
        ("Relapse-free status", (0, 1), True),
        ("diseaseFreeStatus", ("no", "yes"), True),
        ("Event-free status (1=yes, 0=no)", (0, 1), True),
        ("tumor_free", ("FALSE", "TRUE"), True),
        ("Disease Free Status", ("0:DiseaseFree", "1:Recurred/Progressed"), False),
        ("Relapse-free status (1=relapse)", (0, 1), False),
        ("Relapse-free survival status", (0, 1), False),
        ("RFS_STATUS", (0, 1), False),
    ],
)
def test_flags_under_a_name_that_can_mean_the_opposite_get_a_warning(survival, caplog, name, codes, is_doubtful):
    columns, options = {"months": TIMES, name: coded(*codes)}, {"time": "months", "event": name}
    assert_has_outcome(survival(columns, event_value=codes[1], **options))
    assert "event_value=" not in caplog.text
    assert_has_outcome(survival(columns, **options))
    assert ("can mean the opposite. Give event_value=" in caplog.text) == is_doubtful


def test_event_value_must_occur_and_may_be_several(survival):
    columns = {"time": TIMES, "status": [0, 1, 2, 0, 0, 1, 2, 0, 1, 0, 0, 2]}
    assert_has_outcome(survival(columns, event_value="1, 2"))
    with pytest.raises(InputError, match=r"no value 'dead'.*0, 1, 2"):
        survival(columns, event_value="dead")


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("status (0=dead, 1=alive)", (1, 0)),
        ("status (0=dead)", (1, 0)),
        ("status (1=alive; 2=dead)", (1, 2)),
        ("status (dead=0, alive=1)", (1, 0)),
        ("status..0.dead..1.alive.", (1, 0)),
        ("death (0=yes, 1=no)", (1, 0)),
        ("relapse..1.True.", (0, 1)),
        ("censored", ("alive", "dead")),
    ],
)
def test_a_legend_in_the_name_is_obeyed(survival, name, codes):
    assert_has_outcome(survival({"time": TIMES, name: coded(*codes)}))


@pytest.mark.parametrize(
    ("time", "status", "endpoint", "unit"),
    [
        ("time", "event", "unspecified", "unknown"),
        ("futime", "fustat", "unspecified", "unknown"),
        ("OS.time", "OS", "OS", "unknown"),
        ("OS", "OS_event", "OS", "unknown"),
        ("OS_MONTHS", "OS_STATUS", "OS", "months"),
        ("Overall Survival (Months)", "Overall Survival Status", "OS", "months"),
        ("survivalTimeYears", "vital status", "OS", "years"),
        ("follow-up (weeks)", "death", "OS", "weeks"),
        ("Follow up years", "Follow up status", "unspecified", "years"),
        ("os day", "os bin", "OS", "days"),
        ("t.rfs", "e.rfs", "RFS", "unknown"),
        ("dmfs_time (m)", "dmfs_event", "DMFS", "months"),
        ("time to relapse or last follow-up (months)", "relapse (1=True)", "RFS", "months"),
        ("relapse free survival time_days", "relapse free survival event", "RFS", "days"),
    ],
)
def test_columns_are_found_among_lookalikes(survival, time, status, endpoint, unit):
    lookalikes = {"ER status": OTHER_EVENTS, "Brain relapses": OTHER_EVENTS, "age (years)": OTHER_TIMES}
    lookalikes |= {"days_to_birth": OTHER_TIMES, "year_of_death": OTHER_TIMES, "5 year survival": OTHER_EVENTS}
    table = survival(lookalikes | {time: TIMES, status: EVENTS})
    assert_has_outcome(table)
    assert (table.attrs["endpoint"], table.attrs["time_unit"]) == (endpoint, unit)


def test_units_come_from_cells_a_unit_column_or_the_option(survival):
    assert survival({"time": [f"{t} months" for t in TIMES], "event": EVENTS}).attrs["time_unit"] == "months"
    assert survival({"OS.time": TIMES, "OS": EVENTS, "OS.unit": "days"}).attrs["time_unit"] == "days"
    table = survival({"time": TIMES, "event": EVENTS}, time_unit="weeks")
    assert (table.attrs["time_unit"], table["time"].tolist()) == ("weeks", TIMES)
    with pytest.raises(InputError, match=r"time_unit=.* must be one of"):
        survival({"time": TIMES, "event": EVENTS}, time_unit="moons")
    with pytest.raises(InputError, match="mixes days, months"):
        survival({"time": coded("3 days", "4 months"), "event": EVENTS})


def test_a_portal_table_is_in_days_unless_it_was_edited(survival):
    columns = {"_PATIENT": SAMPLES, "OS": EVENTS}
    assert survival(columns | {"OS.time": TIMES}).attrs["time_unit"] == "days"
    assert survival(columns | {"OS.time": np.array(TIMES) / 365}).attrs["time_unit"] == "unknown"


@pytest.mark.parametrize("options", [{}, {"time": "days_to_death"}, {"time": "days_to_death", "event": "vital_status"}])
def test_death_and_follow_up_are_combined_by_status(survival, options):
    # The dead have an earlier follow-up too, which must not be used.
    follow_up = [time - 5 * event for time, event in zip(TIMES, EVENTS, strict=True)]
    columns = {"vital_status": VITAL, "days_to_last_follow_up": follow_up, "days_to_death": only(1)}
    assert_has_outcome(survival(columns, **options))


def test_combined_columns_are_brought_to_one_unit(survival):
    weeks = only(0, np.array(TIMES) / 7)
    table = survival({"vital_status": VITAL, "days_to_death": only(1), "follow up (weeks)": weeks})
    np.testing.assert_allclose(table["time"], TIMES)


def test_follow_up_alone_is_not_used_where_other_times_exist(survival):
    columns = {"status": EVENTS, "days_to_death": only(1), "days_to_relapse": only(1), "follow up days": OTHER_TIMES}
    with pytest.raises(InputError, match="not clear which belong to one endpoint"):
        survival(columns)


def test_a_named_column_that_counts_survivors_needs_the_event_value(survival):
    with pytest.raises(InputError, match="event_value="):
        survival({"time": TIMES, "alive_at_end": coded(1, 0)}, event="alive_at_end")


def test_times_of_the_dead_alone_are_refused(survival):
    with pytest.raises(InputError, match="none of the 6 censored patients has a time"):
        survival({"vital_status": VITAL, "days_to_death": only(1)})


def test_overall_survival_is_the_default_and_endpoints_are_not_mixed(survival, caplog):
    columns = {"RFS.time": OTHER_TIMES, "OS": EVENTS, "RFS": OTHER_EVENTS, "OS.time": TIMES}
    with caplog.at_level("INFO", "data_adapters"):
        assert_has_outcome(survival(columns))
    assert "Endpoint OS" in caplog.text
    assert "for endpoint=...: RFS" in caplog.text
    for options in ({"endpoint": "rfs"}, {"endpoint": "relapse"}, {"time": "rfs time"}, {"event": "RFS"}):
        table = survival(columns, **options)
        assert (table["time"].tolist(), table["event"].tolist()) == (OTHER_TIMES, OTHER_EVENTS)
    with pytest.raises(InputError, match="endpoint 'PFI'; it has: OS, RFS"):
        survival(columns, endpoint="PFI")
    survival(columns, time="OS.time", event="RFS")
    assert "different endpoints" in caplog.text


@pytest.mark.parametrize(
    "names",
    [
        ("OS.time", "RFS", None),
        ("follow-up months", "relapse", None),
        ("time", "death", "relapse"),
        ("os_months", "status", "event"),
    ],
)
def test_unclear_pairs_are_for_the_user_to_settle(survival, names):
    time, status, rival = names
    columns = {time: TIMES, status: EVENTS} | ({rival: OTHER_EVENTS} if rival else {})
    with pytest.raises(InputError, match="event="):
        survival(columns)
    assert_has_outcome(survival(columns, time=time.upper(), event=status))


def test_the_same_time_in_two_units_is_no_conflict(survival):
    table = survival(
        {"os_years": (np.array(TIMES) / 365.25).round(0), "os_days": TIMES, "os_event": EVENTS}, time="os_days"
    )
    assert_has_outcome(table)
    table = survival({"os_days": TIMES, "os_months": (np.array(TIMES) / 30.4).round(1), "os_event": EVENTS})
    assert (table["time"].tolist(), table.attrs["time_unit"]) == (TIMES, "days")


def test_unusable_outcomes_are_excluded_with_their_reasons(survival):
    table = survival({"time": [0, -3, "NA", "", *TIMES[4:]], "event": [0, 1, 1, 0, "NA", *EVENTS[5:]]})
    assert list(table.index) == SAMPLES[5:]
    assert list(table.attrs["exclusions"].items()) == list(
        zip(
            SAMPLES,
            ["time is zero", "time is negative", "event with no date", "time is missing", "status is missing"],
            strict=False,
        )
    )


def test_absent_columns_are_named(survival):
    with pytest.raises(InputError, match=r"event flags \('death'\) but no survival times"):
        survival({"death": EVENTS})
    with pytest.raises(InputError, match=r"event flags \('vital_status'\) but"):
        survival({"vital_status": ["died of other causes", *("dead" if each else "alive" for each in EVENTS[1:])]})
    with pytest.raises(InputError, match=r"no column 'days' for time=.* Its columns are: sample, a, b"):
        survival({"a": TIMES, "b": EVENTS}, time="days", event="b")


def test_several_rows_of_a_patient_give_one_whatever_their_order(tmp_path, caplog):
    rows = pd.DataFrame({"patient": list("AABBBCC"), "time": [5, 9, 4, 7, 8, 3, 3], "event": [0, 0, 0, 1, 1, 1, 1]})
    for ordered in (rows, rows[::-1]):
        table = read_survival(made.write(tmp_path / "clinical.csv", ordered.to_csv(index=False))).sort_index()
        assert table.to_dict("list") == {"time": [9, 7, 3], "event": [False, True, True]}
    assert "different outcomes in several rows of clinical.csv: 2" in caplog.text


def test_a_table_without_ids_keeps_every_patient(tmp_path):
    table = pd.DataFrame({"arm": list("ab" * 6), "time": TIMES, "event": EVENTS})
    assert_has_outcome(read_survival(made.write(tmp_path / "clinical.csv", table.to_csv(index=False))))


def test_a_workbook_is_searched_for_the_endpoint(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["Made up"]}).to_excel(book, sheet_name="Notes", index=False)
        made.clinical().to_excel(book, sheet_name="Main")
        made.clinical(pfs_days=OTHER_TIMES, pfs=OTHER_EVENTS).to_excel(book, sheet_name="Extra")
    assert_has_outcome(read_survival(tmp_path / "book.xlsx"))
    assert read_survival(tmp_path / "book.xlsx", endpoint="PFS")["time"].tolist() == OTHER_TIMES
