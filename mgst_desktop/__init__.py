"""MGST: design and monitor clinical trials with several endpoints.

The names in `__all__` are the Python API, and keep working from release to release. Each is
imported on first use, so that a script or a command loads only what it needs, and never Qt.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from mgst_desktop.version import __version__

if TYPE_CHECKING:
    from engine.boundaries.results import LookResult, Plan
    from engine.errors import Cancelled, InputError
    from engine.estimate import EndpointEstimate, Estimate
    from mgst_desktop.data.pilot import read_design
    from mgst_desktop.design.model import TrialDesign
    from mgst_desktop.design.parsing import parse_design
    from mgst_desktop.examples.demo import run_demo
    from mgst_desktop.qualification.run import qualify
    from mgst_desktop.record.signing import create_key
    from mgst_desktop.record.views import EstimatesFile, Look, Review, TrialRecord
    from mgst_desktop.studies.evaluation import evaluate_design
    from mgst_desktop.studies.exploration import compare_bonferroni, compare_methods, sensitivity
    from mgst_desktop.studies.paper.tables import reproduce_paper
    from mgst_desktop.studies.simulation import simulate_design
    from mgst_desktop.trial.api import Trial
    from mgst_desktop.trial.audit.verification import verify

__all__ = [
    "Cancelled",
    "EndpointEstimate",
    "Estimate",
    "EstimatesFile",
    "InputError",
    "Look",
    "LookResult",
    "Plan",
    "Review",
    "Trial",
    "TrialDesign",
    "TrialRecord",
    "__version__",
    "compare_bonferroni",
    "compare_methods",
    "create_key",
    "evaluate_design",
    "parse_design",
    "qualify",
    "read_design",
    "reproduce_paper",
    "run_demo",
    "sensitivity",
    "simulate_design",
    "verify",
]

_MODULES = {
    "engine.errors": ("Cancelled", "InputError"),
    "engine.estimate": ("EndpointEstimate", "Estimate"),
    "engine.boundaries.results": ("LookResult", "Plan"),
    "mgst_desktop.data.pilot": ("read_design",),
    "mgst_desktop.design.parsing": ("parse_design",),
    "mgst_desktop.examples.demo": ("run_demo",),
    "mgst_desktop.studies.paper.tables": ("reproduce_paper",),
    "mgst_desktop.qualification.run": ("qualify",),
    "mgst_desktop.studies.evaluation": ("evaluate_design",),
    "mgst_desktop.studies.exploration": ("compare_bonferroni", "compare_methods", "sensitivity"),
    "mgst_desktop.studies.simulation": ("simulate_design",),
    "mgst_desktop.trial.api": ("Trial",),
    "mgst_desktop.record.signing": ("create_key",),
    "mgst_desktop.trial.audit.verification": ("verify",),
    "mgst_desktop.record.views": ("EstimatesFile", "Look", "Review", "TrialRecord"),
    "mgst_desktop.design.model": ("TrialDesign",),
}

if not TYPE_CHECKING:  # hidden from type checkers, which would accept any misspelt name

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
