from tests.aftnet_bio.conftest import without_figures

__all__ = ["without_figures"]
