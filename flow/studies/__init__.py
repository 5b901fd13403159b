"""The papers' studies, repeated on SKY130 after layout."""

from flow.studies.catalog import STUDIES, run_study

__all__ = ["STUDIES", "run_study"]
