"""Preprocessing: the scale of the values, the question, the cohorts' roles, the screening rule and the network."""

from typing import TYPE_CHECKING

from data_adapters._shared.lazy import lazy_names

if TYPE_CHECKING:
    from aftnet_bio.pp._ask import ask
    from aftnet_bio.pp._cohorts import check_cohorts, hold_out, hold_out_where, rename, reset
    from aftnet_bio.pp._combine import combine
    from aftnet_bio.pp._network import network
    from aftnet_bio.pp._normalize import normalize
    from aftnet_bio.pp._screen import screen

__all__ = [
    "ask",
    "check_cohorts",
    "combine",
    "hold_out",
    "hold_out_where",
    "network",
    "normalize",
    "rename",
    "reset",
    "screen",
]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "._ask": ["ask"],
        "._cohorts": ["check_cohorts", "hold_out", "hold_out_where", "rename", "reset"],
        "._combine": ["combine"],
        "._network": ["network"],
        "._normalize": ["normalize"],
        "._screen": ["screen"],
    },
)
