"""The `aftnet` command. It parses, calls public steps and prints, and imports them only when a command runs."""

import click

from aftnet_bio import __version__
from aftnet_bio._cli.adapt import adapt
from aftnet_bio._cli.base import Group
from aftnet_bio._cli.doctor import doctor
from aftnet_bio._cli.enrich import enrich
from aftnet_bio._cli.evaluate import evaluate
from aftnet_bio._cli.kegg import kegg
from aftnet_bio._cli.load import load
from aftnet_bio._cli.paper import paper
from aftnet_bio._cli.predict import predict
from aftnet_bio._cli.report import report
from aftnet_bio._cli.run import demo, run
from aftnet_bio._cli.simulate import simulate


@click.group(
    cls=Group,
    commands=[demo, evaluate, run, load, predict, adapt, enrich, report, kegg, simulate, paper, doctor],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="aftnet")
def main() -> None:
    """Survival biomarkers from gene expression, with honest validation.

    A research tool, not for clinical decisions.

    \b
    Examples:
      aftnet demo
      aftnet evaluate MKI67 bundled:GSE4335 --out mki67
      aftnet run TCGA-KIRC --out kirc
    """
