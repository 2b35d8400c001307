import data_adapters

from . import datasets as datasets
from . import get as get
from . import pl as pl
from . import pp as pp
from . import tl as tl
from ._estimators.aftnet import AFTNet as AFTNet
from ._estimators.aftnet import AFTNetCV as AFTNetCV
from ._estimators.outcome import make_outcome as make_outcome
from ._estimators.path import aftnet_path as aftnet_path
from ._example import example as example
from ._report.findings import describe_results as describe_results
from ._report.findings.table import findings as findings
from ._report.folder.contents import write_results as write_results
from ._report.folder.reading import read_model as read_model
from ._report.folder.reading import read_results as read_results

InputError = data_adapters.InputError
__version__: str
