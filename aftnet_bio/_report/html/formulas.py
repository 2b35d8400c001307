"""The panel as a formula to read, and as code that runs in R, in Python and in a spreadsheet."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from aftnet_bio._model.covariates import Covariate, NumericCovariate
from aftnet_bio._model.model import Model, Score
from aftnet_bio._model.new_cohort import MAX_MISSING_WEIGHT
from aftnet_bio._wording import number, one_line

_MAX_NAME = 80
_MAX_BYTES = 150_000
_DIGITS = ".10g"


@dataclass(frozen=True)
class Listing:
    """The code of each language, on the scale of one training cohort."""

    cohort: str
    code: dict[str, str]


def formula(score: Score) -> list[str]:
    """The signed terms of the risk, the heaviest gene first."""
    terms = [(weight, f"z({one_line(gene, _MAX_NAME)})") for gene, (weight, *_) in _genes(score)]
    for covariate, weights in covariate_weights(score):
        name = one_line(covariate.name, _MAX_NAME)
        if isinstance(covariate, NumericCovariate):
            codings = [f"({name} − {number(covariate.center, '.5g')}) / {covariate.scale:.5g}".replace("− −", "+ ")]
        else:
            codings = [f"[{name} = {one_line(level, _MAX_NAME)}]" for level in covariate.levels[1:]]
        terms += zip(weights, codings, strict=True)
    signed = [f"{'−' if weight < 0 else '+'} {abs(weight):.4g} × {text}" for weight, text in terms]
    return [term.removeprefix("+ ") for term in signed[:1]] + signed[1:]


def listings(model: Model) -> list[Listing]:
    """For as many training cohorts as the page has room for, and always for the first."""
    found: list[Listing] = []
    room = _MAX_BYTES
    for own in (each for each in model.on_each_platform() if each.score.genes):
        code = {"R": _in_r(own), "Python": _in_python(own), "Spreadsheet": _in_spreadsheet(own)}
        room -= sum(map(len, code.values()))
        if found and room < 0:
            break
        found.append(Listing(own.training.name, code))
    return found


def covariate_weights(score: Score) -> Iterator[tuple[Covariate, list[float]]]:
    """Positive for risk: one for a number, and one for each level after the first."""
    weights = iter((-score.covariate_coefficients).tolist())
    return ((covariate, [next(weights) for _ in covariate.terms]) for covariate in score.covariates)


def _genes(score: Score) -> list[tuple[str, list[float]]]:
    """Each gene's weight, lower, upper, centre and scale."""
    rows = np.column_stack([-score.coefficients, *vars(score.scaling).values()]).tolist()
    return sorted(zip(score.genes, rows, strict=True), key=lambda each: -abs(each[1][0]))


def _numbers(*values: float, separator: str = ", ") -> str:
    return separator.join(format(value, _DIGITS) for value in values)


def _scale_of(model: Model) -> str:
    name, transform = model.training.name, model.training.transform
    how = "" if transform in ("none", "unknown") else f": {transform}"
    return one_line(f"Values must be measured and normalised as in {one_line(name, 60)}{how}.", 200)


def _levels(levels: tuple[str, ...], weights: list[float], pair: Callable[[str, str], str]) -> str:
    return ", ".join(pair(level, _numbers(weight)) for level, weight in zip(levels, [0, *weights], strict=True))


def _quoted(text: str) -> str:
    """A string that R and Python read alike, in any encoding."""
    plain = (each if " " <= each <= "~" and each not in '"\\' else f"\\U{ord(each):08x}" for each in text)
    return f'"{"".join(plain)}"'


def _in_r(model: Model) -> str:
    rows = ",\n".join(f"    {_quoted(gene)} = c({_numbers(*row)})" for gene, row in _genes(model.score))
    names, clinical = ["rownames(panel)"], ""
    for covariate, weights in covariate_weights(model.score):
        names.append(name := _quoted(covariate.name))
        if isinstance(covariate, NumericCovariate):
            center, scale = _numbers(covariate.center), _numbers(covariate.scale)
            term = f"{_numbers(*weights)} * (value - ({center})) / {scale}"
        else:
            levels = _levels(covariate.levels, weights, lambda level, weight: f"{_quoted(level)} = {weight}")
            term = f"unname(c({levels})[as.character(value)])"
        clinical += f"  value <- patients[[{name}]]\n  risk <- risk + ifelse(is.na(value), 0, {term})\n"
    return f"""\
# aftnet_risk(read.delim("patients.tsv", row.names = 1, check.names = FALSE))
# The table has a row for each patient, and a column for each gene{" and clinical factor" * bool(clinical)}.
# {_scale_of(model)}
aftnet_risk <- function(patients) {{
  panel <- rbind(  # weight, lower, upper, centre, scale
{rows}
  )
  patients <- as.data.frame(patients)
  absent <- setdiff(c({", ".join(names)}), names(patients))
  if (length(absent)) stop("The table has no column for: ", toString(absent))
  x <- t(patients[rownames(panel)])
  capped <- pmin(pmax(x, panel[, 2]), panel[, 3])
  risk <- colSums(panel[, 1] * (capped - panel[, 4]) / panel[, 5], na.rm = TRUE)
{clinical}\
  risk[colSums(abs(panel[, 1]) * is.na(x)) > {MAX_MISSING_WEIGHT} * sum(abs(panel[, 1]))] <- NA
  data.frame(
    risk, risk_group = ifelse(risk > {_numbers(model.risk_cutoff)}, "high", "low"),
    n_capped = colSums(capped != x, na.rm = TRUE), row.names = rownames(patients)
  )
}}
"""


def _in_python(model: Model) -> str:
    rows = "".join(f"        {_quoted(gene)}: [{_numbers(*row)}],\n" for gene, row in _genes(model.score))
    clinical = ""
    for covariate, weights in covariate_weights(model.score):
        if isinstance(covariate, NumericCovariate):
            center, scale = _numbers(covariate.center), _numbers(covariate.scale)
            term = f"{_numbers(*weights)} * (value - ({center})) / {scale}"
        else:
            levels = _levels(covariate.levels, weights, lambda level, weight: f"{_quoted(level)}: {weight}")
            term = f'value.astype(str).str.removesuffix(".0").map({{{levels}}})'
        clinical += f"    value = patients[{_quoted(covariate.name)}]\n    risk += ({term}).where(value.notna(), 0)\n"
    # No blank line within the function, as one would end it at the interpreter's prompt.
    return f"""\
# aftnet_risk(pd.read_csv("patients.tsv", sep="\\t", index_col=0))
# The table has a row for each patient, and a column for each gene{" and clinical factor" * bool(clinical)}.
# {_scale_of(model)}
import pandas as pd

def aftnet_risk(patients):
    panel = pd.DataFrame({{  # weight, lower, upper, centre, scale
{rows}\
    }})
    weight, lower, upper, centre, scale = (row for _, row in panel.iterrows())
    x = patients[panel.columns].astype(float)
    capped = x.clip(lower, upper, axis=1)
    risk = (weight * (capped - centre) / scale).sum(axis=1)
{clinical}\
    risk = risk.mask(x.isna() @ weight.abs() > {MAX_MISSING_WEIGHT} * weight.abs().sum())
    group = risk.gt({_numbers(model.risk_cutoff)}).map({{True: "high", False: "low"}}).where(risk.notna())
    return pd.DataFrame({{"risk": risk, "risk_group": group, "n_capped": (capped - x).abs().gt(0).sum(axis=1)}})

"""


def _label(text: str) -> str:
    """A cell that stays text: SEPT9 becomes no date, and a leading = no formula."""
    # Spreadsheets differ in how they escape these two.
    return '="' + one_line(text, 200).translate({mark: f'"&CHAR({mark})&"' for mark in b'"\\'}) + '"'


def _in_spreadsheet(model: Model) -> str:
    """Tab-separated cells for A1. A patient is a column, from G on, under the three results."""
    rows = [f"{_label(gene)}\t" + _numbers(*row, separator="\t") for gene, row in _genes(model.score)]
    first = 6
    last_gene = first + len(rows) - 1
    for covariate, weights in covariate_weights(model.score):
        if isinstance(covariate, NumericCovariate):
            terms = [(covariate.name, covariate.center, covariate.scale)]
        else:
            terms = [(f"{covariate.name} is {level}: 1 or 0", 0, 1) for level in covariate.levels[1:]]
        for (name, *coding), weight in zip(terms, weights, strict=True):
            rows.append(f"{_label(name)}\t{_numbers(weight)}\t\t\t" + _numbers(*coding, separator="\t"))

    def ranges(start: int, end: int) -> list[str]:
        return [f"{column}{start}:{column}{end}" for column in ("$B", "$C", "$D", "$E", "$F", "G")]

    weight_, lower, upper, centre, scale, x = ranges(first, last_gene)
    # Only operators work cell by cell in every spreadsheet. Adding 0 makes a number of one that was pasted as text.
    below, above = f"({x}+0<{lower})", f"({x}+0>{upper})"
    capped = f"{x}+{below}*({lower}-{x})+{above}*({upper}-{x})"
    risk = f'SUMPRODUCT(({x}<>"")*{weight_}*({capped}-{centre})/{scale})'
    limit = _numbers(MAX_MISSING_WEIGHT * np.abs(model.score.coefficients).sum())
    too_few = f'SUMPRODUCT(({x}="")*{weight_}*(1-2*({weight_}<0)))>{limit}'
    n_capped = f'SUMPRODUCT(({x}<>"")*({below}+{above}))'
    if model.score.covariates:
        weight_, _, _, centre, scale, x = ranges(last_gene + 1, first + len(rows) - 1)
        risk += f'+SUMPRODUCT(({x}<>"")*{weight_}*({x}-{centre})/{scale})'
    results = {
        "Risk": f'=IF({too_few},"too few genes",{risk})',
        "Risk group": f'=IF(ISNUMBER(G2),IF(G2>{_numbers(model.risk_cutoff)},"high","low"),"none")',
        "Values capped": f"={n_capped}",
    }
    head = [_label(_scale_of(model)), *(title + "\t" * 6 + cell for title, cell in results.items())]
    return "\n".join([*head, "Gene\tWeight\tLower\tUpper\tCentre\tScale\tPatient 1", *rows]) + "\n"
