"""What a score says of the event's cumulative incidence, where other causes compete."""

from collections.abc import Mapping
from typing import Any

from aftnet_bio._report.findings.statement import Finding, place, places
from aftnet_bio._validation.verdicts import direction_of, side_of
from aftnet_bio._wording import counted, group_name, horizon_name, number, p_value
from aftnet_bio.pl._drawing.performance import metric_text

_CAUSE_SPECIFIC, _FINE_GRAY = "hazard_ratio_per_sd", "subdistribution_hazard_ratio_per_sd"


def causes_finding(results: Mapping[str, Mapping[str, Any]]) -> Finding | None:
    """`results` are the sets of held-out patients that can be trusted. None if causes compete in none of them."""
    results = {name: each for name, each in results.items() if "n_competing" in each}
    if not results:
        return None
    details = [_figures(name, each) for name, each in results.items()]
    sides = {name: side_of(each, _FINE_GRAY) for name, each in results.items()}
    shown, contrary = (
        {name: side for name, side in sides.items() if side * direction_of(results[name]) == sign} for sign in (1, -1)
    )
    remarks = [f"Against its own direction, {_trend(contrary)}."] * bool(contrary)
    if by_others := [name for name in shown | contrary if not side_of(results[name], _CAUSE_SPECIFIC)]:
        remarks.append(
            f"In {places(by_others)} the rate of the event itself is not shown to differ, so the competing events may "
            "be the cause."
        )
    details = remarks + details
    if only_rate := [
        name for name, each in results.items() if side_of(each, _CAUSE_SPECIFIC) not in (0, side_of(each, _FINE_GRAY))
    ]:
        lead = (
            f"In {places(only_rate)} the score goes with the rate of the event, but its cumulative incidence is not "
            "shown to follow, once competing events are allowed for."
        )
        return Finding("hazard-only", lead, details)
    if not shown:
        return Finding("incidence-unproven", "The score is not shown to predict the cumulative incidence.", details)
    lead = f"Allowing for competing events, {_trend(shown)}"
    others = [name for name in results if name not in shown]
    lead += f", but that is not shown in {places(others, 'or')}." if others else "."
    return Finding("incidence", lead, details, is_found=True)


def _trend(sides: Mapping[str, int]) -> str:
    clauses = [
        f"a {word} cumulative incidence in {places(names)}"
        for sign, word in ((1, "higher"), (-1, "lower"))
        if (names := [name for name, side in sides.items() if side == sign])
    ]
    return f"a higher score goes with {', and '.join(clauses)}"


def _figures(name: str, result: Mapping[str, Any]) -> str:
    sentence = (
        f"In {place(name)} ({counted(result['n_competing'], 'competing event')}), the hazard ratio per SD is "
        f"{metric_text(result, _CAUSE_SPECIFIC)} cause-specific and {metric_text(result, _FINE_GRAY)} by Fine-Gray"
    )
    if "risk_groups" in result and "left_out" not in result:
        table = result["risk_groups"].pivot(index="horizon", columns="risk_group", values="observed_risk").dropna()
        if len(table) and table.shape[1] == 2:
            high, low = (number(table[group].iloc[-1], ".0%") for group in ("high", "low"))
            sentence += (
                f"; the incidence by {horizon_name(table.index[-1], result['time_unit'])} is {high} at "
                f"{group_name('high', result)} and {low} at {group_name('low', result)} "
                f"(Gray's test over all follow-up, p = {p_value(result['gray_p'])})"
            )
    return f"{sentence}."
