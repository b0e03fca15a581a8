"""Every key of the design file, in the order in which it is written."""

TOP_KEYS = ("name", "data", "endpoints", "hypothesis", "monitoring")
DATA_KEYS = (
    "subject",
    "arm",
    "control",
    "treatment",
    "ignore_arms",
    "encoding",
    "decimal",
    "missing_values",
)
MAPPING_KEYS = (
    "dataset",
    "column",
    "where",
    "baseline",
    "covariates",
    "factors",
    "event_value",
    "non_event_values",
    "event_column",
    "censor_column",
)
PLANNING_KEYS = ("sd", "sd_treatment", "response_rate", "event_probability", "missing_rate")
ENDPOINT_KEYS = (
    "name",
    "label",
    "unit",
    "type",
    "effect",
    "better",
    "margin",
    *MAPPING_KEYS,
    *PLANNING_KEYS,
)
AMENDABLE_ENDPOINT_KEYS = ("label", "unit", *MAPPING_KEYS)
HYPOTHESIS_KEYS = (
    "statistic",
    "alternative",
    "covariance",
    "correlation",
    "pilot",
    "estimated_from",
    "null_region",
    "null",
)
MONITORING_KEYS = (
    "alpha",
    "beta",
    "timing",
    "futility",
    "alpha_spending",
    "beta_spending",
    "n_max",
    "efficacy_looks",
    "futility_looks",
    "allocation",
    "method",
    "r",
    "replicates",
    "seed",
    "small_sample",
)
SPENDING_KEYS = ("family", "parameter", "cumulative")

TABLES = {
    "data": DATA_KEYS,
    "endpoints": ENDPOINT_KEYS,
    "hypothesis": HYPOTHESIS_KEYS,
    "monitoring": MONITORING_KEYS,
}
KEYS_BY_TYPE = {
    "continuous": ("baseline", "covariates", "factors", "sd", "sd_treatment"),
    "binary": ("effect", "event_value", "non_event_values", "response_rate"),
    "survival": ("event_column", "censor_column", "covariates", "factors", "event_probability"),
}
PLANNING_KEY_BY_TYPE = {
    "continuous": "sd",
    "binary": "response_rate",
    "survival": "event_probability",
}


def types_taking(key: str) -> list[str]:
    """The types of endpoint that a key is confined to; none if it suits them all."""
    return [name for name, own in KEYS_BY_TYPE.items() if key in own]
