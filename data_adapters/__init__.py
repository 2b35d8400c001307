"""Files and portals to AnnData."""

from typing import TYPE_CHECKING

from data_adapters._errors import DownloadError, InputError
from data_adapters._shared.lazy import lazy_names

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

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "._cohort.read": ["read", "read_survival"],
        "._cohort.scale": ["normalize"],
        "._files.record": ["describe"],
        "._remote.doctor.installation": ["check_setup"],
        "._remote.doctor.services": ["check_services"],
    },
)
