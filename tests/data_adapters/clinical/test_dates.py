"""Clinical tables with dates in place of times."""

import numpy as np
import pandas as pd
import pytest

from data_adapters import InputError, read, read_survival
from tests.data_adapters import samples as made
from tests.data_adapters.samples import EVENTS, TIMES, assert_has_outcome, assert_is_clean

START = pd.date_range("2008-01-17", periods=12, freq="47D")
END = START + pd.to_timedelta(TIMES, "D")
DEAD = np.array(EVENTS, dtype=bool)
OPTIONS = {"dates": "surgery,death,last follow-up", "event": "vital status"}
FULL_DATES = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%Y%m%d.0", "%Y-%m-%d 13:05:00", "%Y年%m月%d日", "%d.%m.%Y"),
    *("%d/%m/%Y", "%m/%d/%Y", "%m/%d/%Y 1:05 PM", "%d-%b-%Y", "%d%b%Y", "%B %d, %Y"),
]
PARTIAL_DATES = ["%Y", "%Y.5", "%Y%m", "%Y.%m", "%m.%Y", "%Y-%m", "%m/%Y", "%b-%y", "%y%m%d", "%d/%m/%y"]
COUNTED_DATES = {
    "Excel": lambda days: (days - pd.Timestamp("1899-12-30")).days,
    "Excel with the hour": lambda days: (days - pd.Timestamp("1899-12-30")).days + 0.375,
    "Excel with spaces": lambda days: [f"{n:,}".replace(",", " ") for n in (days - pd.Timestamp("1899-12-30")).days],
    "SAS": lambda days: (days - pd.Timestamp("1960-01-01")).days,
    "R": lambda days: (days - pd.Timestamp("1970-01-01")).days,
    "Unix": lambda days: (days - pd.Timestamp("1970-01-01")).days * 86_400,
}


def hospital(layout="%Y-%m-%d", none=""):
    start, end = (
        np.array(COUNTED_DATES[layout](days) if layout in COUNTED_DATES else days.strftime(layout), dtype=object)
        for days in (START, END)
    )
    columns = {"surgery": start, "death": np.where(DEAD, end, none), "last follow-up": np.where(DEAD, none, end)}
    return made.clinical(**columns, **{"vital status": made.VITAL})


@pytest.mark.parametrize("none", ["", "0"])
@pytest.mark.parametrize("layout", [*FULL_DATES, *PARTIAL_DATES, *COUNTED_DATES])
def test_a_date_is_never_a_time(layout, none):
    with pytest.raises(InputError, match=r"has dates or calendar years.*'death'.*dates="):
        read_survival(hospital(layout, none))
    with pytest.raises(InputError, match=r"holds (dates|calendar years).*dates="):
        read_survival(hospital(layout, none), time="death", event="vital status", time_unit="days")


def test_times_beside_dates_are_read():
    assert_has_outcome(read_survival(hospital("Excel").assign(os_days=TIMES)))


def test_a_few_dates_among_times_are_warned_of(caplog):
    read_survival(made.clinical(os_days=[41_000, *TIMES[1:]], os_status=EVENTS))
    assert "may be a spreadsheet's dates: 1." in caplog.text


@pytest.mark.parametrize("layout", [*FULL_DATES, "Excel", "Excel with the hour", "Excel with spaces"])
def test_named_dates_give_days(layout, caplog):
    table = read_survival(hospital(layout), **OPTIONS)
    assert_has_outcome(table)
    assert (table.attrs["endpoint"], table.attrs["time_unit"], caplog.text) == ("OS", "days", "")


def test_one_end_date_in_a_workbook_and_in_a_table_with_genes(tmp_path):
    outcomes = made.clinical(**{"Entry, first": START, "Exit": END, "Tod": EVENTS})
    outcomes.to_excel(tmp_path / "patients.xlsx")
    options = {"dates": ["Entry, first", "exit"], "event": "Tod"}
    assert_is_clean(read(made.expression(), clinical=tmp_path / "patients.xlsx", **options))
    assert_is_clean(read(hospital("%Y%m%d").join(made.expression().T), **OPTIONS))


@pytest.mark.parametrize("layout", [*PARTIAL_DATES, "SAS", "R", "Unix"])
def test_what_is_no_full_date_is_refused(layout):
    with pytest.raises(InputError, match=r"is not a full date.*2019-03-15"):
        read_survival(hospital(layout), **OPTIONS)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["03/04/2007"] * 12, "day or the month is first in '03/04/2007'"),
        (["13/04/2007"] * 11 + ["04/13/2007"], "'04/13/2007' is not a full date in the form of '13/04/2007'"),
        # A spreadsheet in another locale converts only some dates, and those wrongly.
        (["13/04/2007"] * 11 + ["2007-03-04"], "'13/04/2007' is not a full date in the form of '2007-03-04'"),
        (["2007-03-04"] * 11 + ["2007-02-30"], "'2007-02-30' is not a full date"),
        (["2007-03-04"] * 11 + ["1900-01-01"], "leave the cell empty"),
        (["2007-03-04"] * 11 + ["9999-12-31"], "leave the cell empty"),
    ],
)
def test_a_doubtful_date_is_an_error(cells, message):
    with pytest.raises(InputError, match=message):
        read_survival(hospital("%d/%m/%Y").assign(surgery=cells), **OPTIONS)


def test_serial_dates_mix_with_written_ones_unless_day_and_month_may_be_swapped():
    serials = hospital("Excel")["surgery"]
    assert_has_outcome(read_survival(hospital("%d.%m.%Y").assign(surgery=serials), **OPTIONS))
    for layout in ("%Y-%m-%d", "%d/%m/%Y"):
        table = hospital(layout)
        table.iloc[:3, 0] = serials.iloc[:3]
        if layout == "%Y-%m-%d":
            assert_has_outcome(read_survival(table, **OPTIONS))
        else:
            with pytest.raises(InputError, match="is not a full date"):
                read_survival(table, **OPTIONS)


def test_missing_and_contradictory_dates_are_reported(caplog):
    table = hospital()
    table.loc["P-01", "surgery"] = ""
    table.loc["P-02", ["death", "last follow-up"]] = "", "2012-01-01"
    table.loc["P-03", "death"] = "2001-01-01"
    table.loc["P-04", "death"] = "2020-01-01"
    result = read_survival(table, **OPTIONS)
    reasons = {"P-01": "time is missing", "P-02": "event with no date", "P-03": "time is negative"}
    assert (result.attrs["exclusions"], result["time"].tolist()) == (reasons, TIMES[3:])
    assert "with a date in 'death', which was not used: 1." in caplog.text


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dates": "surgery"}, "two or three columns"),
        ({"dates": "surgery,exit"}, "no column 'exit' for dates="),
        ({"dates": "surgery,death"}, "none of the 6 censored"),
        ({"event": None}, "Give event="),
        ({"time": "death"}, "no time="),
        ({"time_unit": "months"}, "in days"),
    ],
)
def test_the_options_must_fit(change, message):
    with pytest.raises(InputError, match=message):
        read_survival(hospital(), **OPTIONS | change)


@pytest.mark.parametrize(("name", "first"), [("last_contact_month", 1), ("death_day", 15), ("Year of death", 8)])
def test_a_part_of_a_date_is_no_time(name, first):
    table = made.clinical(**{name: range(first, first + 12), "vital status": made.VITAL})
    with pytest.raises(InputError, match="has dates"):
        read_survival(table)
    with pytest.raises(InputError, match="parts of dates"):
        read_survival(table, time=name)


@pytest.mark.parametrize("name", ["death_day", "last_contact_days", "os_month", "follow-up"])
def test_lengths_under_similar_names_are_times(name):
    assert_has_outcome(read_survival(made.clinical(**{name: TIMES, "vital status": made.VITAL})))
