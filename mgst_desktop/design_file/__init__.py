"""The design file: TOML to and from a `TrialDesign`."""

from mgst_desktop.design_file.parsing import covariance_of, parse_design
from mgst_desktop.design_file.pilot import with_pilot
from mgst_desktop.design_file.reading import read_design, read_document
from mgst_desktop.design_file.writing import design_to_toml

__all__ = [
    "covariance_of",
    "design_to_toml",
    "parse_design",
    "read_design",
    "read_document",
    "with_pilot",
]
