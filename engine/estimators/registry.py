"""Every estimator. The first of each type is that type's default."""

from engine.estimators.binary import LogOddsRatio, LogRiskRatio, RiskDifference
from engine.estimators.continuous import MeanDifference
from engine.estimators.count import LogRateRatio
from engine.estimators.estimator import Estimator
from engine.estimators.restricted_mean import RestrictedMeanDifference
from engine.estimators.survival import LogHazardRatio

_ALL = (
    MeanDifference(),
    RiskDifference(),
    LogOddsRatio(),
    LogRiskRatio(),
    LogHazardRatio(),
    RestrictedMeanDifference(),
    LogRateRatio(),
)

ESTIMATORS: dict[str, Estimator] = {estimator.kind: estimator for estimator in _ALL}
TYPES = tuple(dict.fromkeys(estimator.type for estimator in _ALL))
EFFECTS = tuple(estimator.kind for estimator in _ALL if estimator.kind != estimator.type)
"""The values of the design key `effect`."""


def estimator_for(type: str, effect: str | None = None) -> Estimator:
    """The type's default, unless `effect` names another of its estimators."""
    own = [estimator for estimator in _ALL if estimator.type == type]
    return next((estimator for estimator in own if estimator.kind == effect), own[0])
