"""The words of a written report."""

import html
import re


def section(folder, name):
    """A section's words."""
    page = (folder / "report.html").read_text(encoding="utf-8")
    [markup] = re.findall(f'<section id="{name}">(.*?)</section>', page, re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]*>", "", markup)).split())
