"""A header that spells out its own status codes is believed, however it is punctuated."""

from itertools import product

import pytest

from data_adapters import InputError, read_survival
from data_adapters._clinical.survival.legend import legend_in
from tests.data_adapters import samples as made
from tests.data_adapters.samples import EVENTS, TIMES, assert_has_outcome

REVERSED = [1 - event for event in EVENTS]


@pytest.mark.parametrize("order", ["0{0}dead{1}1{0}alive", "alive{0}1{1}dead{0}0"])
def test_every_punctuation_gives_the_same_codes(order):
    links = ["=", " = ", ":", ": ", "-", " – ", " ", "_", ".", "", "->", "→", "＝", "='"]
    gaps = [", ", ";", " ", "/", " / ", "|", "_", "..", "\n", " and ", " vs. "]
    frames = [
        "status ({})",
        "Status[{}]",
        "status {{{}}}",
        "status: {}",
        "status_{}",
        "status - {}",
        "status（{}）",
        "{}",
    ]
    names = [frame.format(order.format(link, gap)) for link, gap, frame in product(links, gaps, frames)]
    assert [name for name in names if legend_in(name) != {"0": "dead", "1": "alive"}] == []


@pytest.mark.parametrize(
    "name",
    [
        *("status_0dead_1alive", "status0dead1alive", "STATUS_0_DEAD_1_ALIVE", "Dead0Alive1", "OS-0-dead-1-alive"),
        *("Dead (0) / Alive (1)", "status [dead (0), alive (1)]", "status: 0 (dead), 1 (alive)", "(0) dead (1) alive"),
        *("status 0/1 = dead/alive", "Dead/Alive (0/1)", "status (0,1: dead, alive)", "status (dead=0, 1=alive)"),
        *("status (0 for dead, 1 for alive)", "status, 0 if dead", "status 0 dead", "status_dead_0", "status_1alive"),
        *("status 0/1 (0=dead, 1=alive)", "status (0=dead, 1=alive):ch1", "OS2 status (0=dead, 1=alive)"),
        *("death_0yes_1no", "death: 1 no 0 yes", "OS status\n0 = died of disease\n1 = no evidence of disease"),
        *(
            "event 1-censored 0-event",
            "Zustand (0=dead, 1=alive)",
            "censor_0event_1censored",
            "status (0=dead)(1=alive)",
        ),
    ],
)
def test_the_column_is_found_and_believed(name):
    table = made.clinical(months=TIMES, **{name: REVERSED})
    assert_has_outcome(read_survival(table))
    assert_has_outcome(read_survival(table, time="months", event=name))


@pytest.mark.parametrize("name", ["status_0_mort_1_vivant", "status 0-tot 1-lebend", "status: mort=0"])
def test_codes_with_unknown_words_are_never_taken_at_face_value(name):
    with pytest.raises(InputError, match="event_value="):
        read_survival(made.clinical(months=TIMES, **{name: REVERSED}), event=name)


@pytest.mark.parametrize(
    "name",
    [
        "status.1",
        "event_1",
        "time2death",
        "death_1_date",
        "os status (ch2)",
        "status:ch1",
        "PFI.time.1",
        "death/relapse (0/1)",
        "status (0/1)",
        "5 year survival",
    ],
)
def test_other_digits_are_no_legend(name):
    assert legend_in(name) == {}


def test_a_comma_in_a_legend_that_was_typed_without_quotes(tmp_path):
    text = made.clinical(status=REVERSED, months=TIMES).to_csv().replace("status", "status (0=dead, 1=alive)")
    assert_has_outcome(read_survival(made.write(tmp_path / "c.csv", text)))


@pytest.mark.parametrize(
    ("name", "censored", "event"),
    [
        ("Status 0)dead 1)alive", 1, 0),
        ("Status (alive=1, otherwise 0)", 1, 0),
        ("os_event (1 if censored, 0 otherwise)", 1, 0),
        ("Status (0 = patient died, 1 = patient alive)", 1, 0),
        ("status (0=dead, 1=alive)", True, False),
        ("status (TRUE=alive)", True, False),
        ("status (Y=alive, N=dead)", "Y", "N"),
        ("status (A=alive, D=dead)", "A", "D"),
        ("status (10=alive, 20=dead)", 10, 20),
        ("death (0=yes, 1=no)", "no", "yes"),
    ],
)
def test_codes_may_be_letters_or_flags(name, censored, event):
    statuses = [event if flag else censored for flag in EVENTS]
    assert_has_outcome(read_survival(made.clinical(months=TIMES, **{name: statuses})))
