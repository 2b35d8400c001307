"""Whether a held-out score adds to what the clinic already knows."""

from aftnet_bio._validation.clinical.evidence import clinical_evidence
from aftnet_bio._validation.clinical.net_benefit import decision_curve

__all__ = ["clinical_evidence", "decision_curve"]
