"""The former name of `MatchedFiles`."""

from mgst_desktop.data.patients.matching import MatchedFiles

extract = MatchedFiles
