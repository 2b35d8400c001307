"""The site's source is the whole checkout, so that the same relative links work in the repository and in the site."""

from pathlib import Path

import click
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from aftnet_bio import __version__
from aftnet_bio._cli import main

project, release, author = "aftnet-bio", __version__, "The aftnet-bio developers"
copyright = author
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

root_doc = "docs/index"
include_patterns = ["docs/**", "tutorials/*.ipynb", "CHANGELOG.md", "CONTRIBUTING.md", "data_adapters/data/NOTICE.md"]
exclude_patterns = [".*", "build", "tests"]

myst_heading_anchors = 3
nb_execution_mode = "off"
highlight_language = "text"
smartquotes = False

default_role = "literal"
autodoc_typehints = "none"
strip_signature_backslash = True  # keeps the underscore of coef_
napoleon_use_param = False
napoleon_use_ivar = True
# Our Returns are sentences, which would otherwise be set as the name of a type.
napoleon_custom_sections = ["Returns"]

html_theme = "furo"
html_title = f"{project} {release}"
html_copy_source = False


class CommandHelp(SphinxDirective):
    """A section for each command, with its --help."""

    def run(self) -> list[nodes.Node]:
        sections: list[nodes.Node] = []
        for name, command in main.commands.items():
            title = f"aftnet {name}"
            text = command.get_help(click.Context(command, info_name=title, terminal_width=90))
            sections.append(nodes.section("", nodes.title(text=title), nodes.literal_block(text, text), ids=[name]))
        return sections


def write_front_door(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        page = f'<!doctype html><meta http-equiv="refresh" content="0; url={root_doc}.html">\n'
        Path(app.outdir, "index.html").write_text(page, encoding="utf-8")


def setup(app: Sphinx) -> None:
    app.add_directive("command-help", CommandHelp)
    app.connect("build-finished", write_front_door)
