"""One simulated trial with an endpoint for each model, as three files laid out like ADaM's."""

import numpy as np

from tests.support.patient_files import csv_file, document

VISITS = ["Week 4", "Week 8", "Week 12"]
DATA = {
    "subject": "USUBJID",
    "arm": "TRT01P",
    "control": "Placebo",
    "treatment": "Active",
    "population": {"ITTFL": "Y"},
}
_TIME = {"type": "survival", "better": "higher", "dataset": "adtte", "column": "AVAL"}
ENDPOINTS = {
    "pain": {
        "better": "lower",
        "dataset": "adqs",
        "column": "CHG",
        "where": {"PARAMCD": "PAIN"},
        "visit": {"column": "AVISIT", "values": VISITS, "at": "Week 12"},
        "visit_covariates": ["BASE"],
    },
    "response": {
        "type": "binary",
        "effect": "log-risk-ratio",
        "test": "score",
        "better": "higher",
        "column": "BOR",
        "event_value": ["CR", "PR"],
        "non_event_values": ["SD", "PD"],
        "strata": ["REGION"],
    },
    "flares": {"type": "count", "better": "lower", "column": "FLARES", "exposure": "TRTDUR"},
    "pfs": {
        **_TIME,
        "where": {"PARAMCD": "PFS"},
        "censor_column": "CNSR",
        "test": "score",
        "ties": "breslow",
        "strata": ["REGION"],
    },
    "os": {
        **_TIME,
        "unit": "days",
        "where": {"PARAMCD": "OS"},
        "censor_column": "CNSR",
        "effect": "rmst",
        "horizon": 300,
    },
}


def model_document(*names, **changes):
    """A design of those endpoints, or of all. `changes` are made to each."""
    endpoints = [{"name": name, **ENDPOINTS[name], **changes} for name in names or ENDPOINTS]
    return document(*endpoints, **DATA)


def model_tables(patients=120):
    """Every tenth patient is outside the population, and the last 30 lack the last visit."""
    generator = np.random.default_rng(13)
    adsl = [["USUBJID", "TRT01P", "ITTFL", "REGION", "BOR", "FLARES", "TRTDUR"]]
    adqs = [["USUBJID", "PARAMCD", "AVISIT", "BASE", "CHG"]]
    adtte = [["USUBJID", "PARAMCD", "AVAL", "CNSR"]]
    for k in range(patients):
        subject, treated, days = f"SIM-{k:03d}", k % 2, int(generator.integers(100, 400))
        response = generator.choice(["CR", "PR", "SD", "PD"])
        flares = generator.poisson(generator.gamma(2, days / (300 + 100 * treated)))
        arm, flag = ("Placebo", "Active")[treated], "N" if k % 10 == k // 10 % 2 else "Y"
        adsl.append([subject, arm, flag, 1 + k // 2 % 3, response, flares, days])
        base, own = round(generator.normal(50, 8)), generator.normal(-treated, 3)
        adqs.append([subject, "PAIN", "Baseline", base, ""])
        for visit in VISITS[: 2 if k >= 90 else 3]:
            adqs.append([subject, "PAIN", visit, base, round(own + generator.normal(0, 2), 1)])
        for code, mean in (("PFS", 200), ("OS", 500)):
            time = int(generator.exponential(mean * (1 + treated / 3))) + 1
            adtte.append([subject, code, min(time, days), int(time > days)])
    return {"adsl": adsl, "adqs": adqs, "adtte": adtte}


def model_files(tables=None):
    return [csv_file(rows, f"{name}.csv") for name, rows in (tables or model_tables()).items()]


def write_model_files(folder, tables=None):
    for file in (files := model_files(tables)):
        (folder / file.name).write_bytes(file.content)
    return [folder / file.name for file in files]
