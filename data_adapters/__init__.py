"""Files and portals to AnnData."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from data_adapters._errors import DownloadError, InputError

if TYPE_CHECKING:
    from data_adapters._cohort.read import read, read_survival
    from data_adapters._cohort.scale import normalize
    from data_adapters._files.record import describe
    from data_adapters._remote.doctor.installation import check_setup
    from data_adapters._remote.doctor.services import check_services

__all__ = [
    "DownloadError",
    "InputError",
    "check_services",
    "check_setup",
    "describe",
    "normalize",
    "read",
    "read_survival",
]

# Loaded on first use, so that the command line can catch our errors without importing pandas.
_MODULE_OF = {
    "check_services": "_remote.doctor.services",
    "check_setup": "_remote.doctor.installation",
    "describe": "_files.record",
    "normalize": "_cohort.scale",
    "read": "_cohort.read",
    "read_survival": "_cohort.read",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
