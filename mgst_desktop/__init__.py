"""MGST: design and monitor clinical trials with several endpoints.

The names in `__all__` are the Python API, and keep working from release to release. Each is
imported on first use, so that a script or a command loads only what it needs, and never Qt.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from mgst_desktop.version import __version__

if TYPE_CHECKING:
    from engine.errors import Cancelled, InputError
    from engine.estimate import Estimate
    from engine.results import LookResult, Plan
    from mgst_desktop.design_file import parse_design, read_design
    from mgst_desktop.examples.demo import run_demo
    from mgst_desktop.paper.compare import compare_methods
    from mgst_desktop.paper.reproduce import reproduce_paper
    from mgst_desktop.qualification.run import qualify
    from mgst_desktop.studies.evaluation import evaluate_design
    from mgst_desktop.studies.exploration import compare_bonferroni, sensitivity
    from mgst_desktop.studies.simulation import simulate_design
    from mgst_desktop.trial.api import Trial
    from mgst_desktop.trial.keys import create_key
    from mgst_desktop.trial.verification import verify
    from mgst_desktop.trial.views import EstimatesFile, Look, TrialRecord
    from mgst_desktop.trial_design import TrialDesign

__all__ = [
    "Cancelled",
    "Estimate",
    "EstimatesFile",
    "InputError",
    "Look",
    "LookResult",
    "Plan",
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

_HOMES = {
    "engine.errors": ("Cancelled", "InputError"),
    "engine.estimate": ("Estimate",),
    "engine.results": ("LookResult", "Plan"),
    "mgst_desktop.design_file": ("parse_design", "read_design"),
    "mgst_desktop.examples.demo": ("run_demo",),
    "mgst_desktop.paper.compare": ("compare_methods",),
    "mgst_desktop.paper.reproduce": ("reproduce_paper",),
    "mgst_desktop.qualification.run": ("qualify",),
    "mgst_desktop.studies.evaluation": ("evaluate_design",),
    "mgst_desktop.studies.exploration": ("compare_bonferroni", "sensitivity"),
    "mgst_desktop.studies.simulation": ("simulate_design",),
    "mgst_desktop.trial.api": ("Trial",),
    "mgst_desktop.trial.keys": ("create_key",),
    "mgst_desktop.trial.verification": ("verify",),
    "mgst_desktop.trial.views": ("EstimatesFile", "Look", "TrialRecord"),
    "mgst_desktop.trial_design": ("TrialDesign",),
}

if not TYPE_CHECKING:  # hidden from type checkers, which would accept any misspelt name

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(home), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
