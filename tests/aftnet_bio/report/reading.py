"""The words of a report."""

import html
import re

from aftnet_bio._report.html.figures import Panel
from aftnet_bio._report.html.page import render_page


def page_without_figures(adata):
    """The report's markup. Drawing its figures would take several times as long."""
    return render_page(adata, "aftnet", lambda name, plot: Panel(name, plot.width, None))


def section(folder, name):
    """A section's words."""
    return section_of((folder / "report.html").read_text(encoding="utf-8"), name)


def section_of(page, name):
    [markup] = re.findall(f'<section id="{name}">(.*?)</section>', page, re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]*>", "", markup)).split())
