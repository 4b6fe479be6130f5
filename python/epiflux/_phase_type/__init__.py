"""Phase-type stay times: the value, its fit, and its form in a scenario file."""

from epiflux._phase_type.document import as_law, law_from_document, law_to_document
from epiflux._phase_type.law import FitReport, PhaseType

__all__ = ["FitReport", "PhaseType", "as_law", "law_from_document", "law_to_document"]
