"""Simulated patients of the heart failure example, followed in calendar time.

Each patient's whole course is drawn once. A cut shows what had happened by its date, in files laid
out as in CDISC ADaM. Times are whole days: `entry` from the trial's start, and the rest from entry.
"""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from engine.arrays import Array, Vector
from engine.design.calendar import DAYS
from mgst_desktop.design.model import TrialDesign

START = date(2022, 9, 1)
_MONTH = DAYS["month"]
_VISITS = {"Month 3": 91, "Month 6": 182}
_FATAL_SHARE = 0.2  # of first events
_DAYS_TO_LATER_DEATH = 1100  # on average, after an admission
_REASONS = ("Withdrawal by subject", "Lost to follow-up", "Adverse event", "Physician decision")

Rows = list[tuple[object, ...]]


class Term(NamedTuple):
    """`rate` is per patient-year under control, and `ratio` multiplies it under treatment."""

    system: str
    name: str
    rate: float
    ratio: float = 1.0
    serious: float = 0.0


_TERMS = (
    Term("Vascular disorders", "Hypotension", 0.10, 2.2, 0.05),
    Term("Nervous system disorders", "Dizziness", 0.10, 1.6),
    Term("Nervous system disorders", "Headache", 0.08),
    Term("Nervous system disorders", "Syncope", 0.02, 1.3, 0.3),
    Term("Metabolism and nutrition disorders", "Hyperkalaemia", 0.07, 1.7, 0.05),
    Term("Metabolism and nutrition disorders", "Gout", 0.03),
    Term("Renal and urinary disorders", "Acute kidney injury", 0.03, 1.1, 0.4),
    Term("Cardiac disorders", "Atrial fibrillation", 0.05, 0.9, 0.2),
    Term("Cardiac disorders", "Palpitations", 0.03),
    Term("Respiratory disorders", "Dyspnoea", 0.12, 0.7, 0.03),
    Term("Respiratory disorders", "Cough", 0.07),
    Term("Infections and infestations", "Pneumonia", 0.03, 1.0, 0.5),
    Term("Infections and infestations", "Nasopharyngitis", 0.09),
    Term("Gastrointestinal disorders", "Nausea", 0.06),
    Term("Gastrointestinal disorders", "Diarrhoea", 0.06),
    Term("General disorders", "Peripheral oedema", 0.10, 0.6),
    Term("General disorders", "Fatigue", 0.08),
    Term("Skin disorders", "Angioedema", 0.001, 4.0, 0.5),
)


class Course:
    """`theta` has the true effects on admission and on walking."""

    def __init__(
        self, design: TrialDesign, theta: Vector, treated: Array, generator: np.random.Generator
    ) -> None:
        assert design.data and design.correlation
        self._arms, self.treated = (design.data.control, design.data.treatment), treated
        (admission, walk), accrual, n = design.endpoints, design.document["accrual"], len(treated)
        assert admission.median and admission.dropout_rate and walk.sd
        ends = np.cumsum([0, *accrual["durations"]])
        entered = np.cumsum([0, *np.multiply(accrual["durations"], accrual["rates"])])
        months = np.interp(np.sort(generator.random(n)) * entered[-1], entered, ends)
        self.entry = (months * _MONTH).astype(int)

        health, other, early = generator.normal(size=(3, n))
        mean_days = admission.median * _MONTH / np.log(2) * np.exp(theta[0] * treated)
        self.first = np.ceil(-log_ndtr(-health) * mean_days)
        later = np.ceil(generator.exponential(_DAYS_TO_LATER_DEATH, n))
        self.death = self.first + later * (generator.random(n) > _FATAL_SHARE)
        self.left = np.ceil(generator.exponential(_MONTH / admission.dropout_rate, n))
        self.reason = generator.choice(_REASONS, n, p=[0.4, 0.25, 0.25, 0.1])

        rho = design.correlation[0][1]
        change = walk.sd * (rho * health + np.sqrt(1 - rho**2) * other) + theta[1] * treated
        self.walk = np.array([0.6 * change + 0.6 * walk.sd * early, change]).round()
        self.walk[generator.random((2, n)) < 0.02] = np.nan  # besides those who died or left
        self.dosed = generator.random(n) > 0.01
        sizes = 1 / np.arange(3, 15)
        self.baseline = {
            "SITEID": 101 + generator.choice(len(sizes), n, p=sizes / sizes.sum()),
            "AGE": np.clip(generator.normal(68 - 2 * health, 9), 35, 92).astype(int),
            "SEX": generator.choice(["F", "M"], n, p=[0.36, 0.64]),
            "NYHA": np.where(generator.normal(0.4 * health) > -0.4, "Class II", "Class III"),
            "LVEF": np.clip(generator.normal(30 + health, 5), 12, 40).astype(int),
            "DIABETES": generator.choice(["No", "Yes"], n, p=[0.62, 0.38]),
        }
        self._events = sorted(self._draw_events(generator))

    def _draw_events(
        self, generator: np.random.Generator
    ) -> Iterator[tuple[int, int, Term, str, str]]:
        followed = np.minimum(np.minimum(self.death, self.left), 5 * 365).astype(int)
        for term in _TERMS:
            expected = term.rate * term.ratio**self.treated * self.dosed * followed / 365
            for k in np.repeat(np.arange(len(followed)), generator.poisson(expected)).tolist():
                serious = generator.random() < term.serious
                shares = [0, 0.35, 0.65] if serious else [0.6, 0.36, 0.04]
                severity = str(generator.choice(["Mild", "Moderate", "Severe"], p=shares))
                yield k, int(generator.integers(followed[k])) + 1, term, "NY"[serious], severity

    def date_of_event(self, count: int) -> date:
        """The day of the trial's so-manyth admission or death."""
        days = np.sort((self.entry + self.first)[self.first <= self.left])
        return START + timedelta(int(days[count - 1]))

    def cut(self, cutoff: date) -> dict[str, Rows]:
        """Each file's header and rows, by its stem."""
        elapsed = (cutoff - START).days - self.entry
        followed = np.minimum(np.minimum(self.death, self.left), elapsed)
        adsl: Rows = [("USUBJID", "TRT01P", "TRT01A", "SAFFL", "RANDDT", *self.baseline, "DCSREAS")]
        adtte: Rows = [("USUBJID", "PARAMCD", "AVAL", "CNSR")]
        adft: Rows = [("USUBJID", "PARAMCD", "AVISIT", "CHG")]
        for k in np.flatnonzero(elapsed > 0).tolist():
            who, arm = _subject(k), self._arms[int(self.treated[k])]
            reason = self.reason[k] if self.left[k] <= followed[k] else ""
            reason = "Death" if self.death[k] <= followed[k] else reason
            given = (arm, "Y") if self.dosed[k] else ("", "N")
            traits = (values[k] for values in self.baseline.values())
            adsl.append((who, arm, *given, self._date(k, 0), *traits, reason))
            for code, day in (("ADMDTH", self.first[k]), ("DEATH", self.death[k])):
                adtte.append((who, code, int(min(day, followed[k])), int(day > followed[k])))
            for (visit, day), change in zip(_VISITS.items(), self.walk[:, k], strict=True):
                if day <= followed[k] and not np.isnan(change):
                    adft.append((who, "SIXMWD", visit, int(change)))
        adae: Rows = [("USUBJID", "AEBODSYS", "AEDECOD", "ASTDT", "AESER", "AESEV", "TRTEMFL")]
        adae += (
            (_subject(k), term.system, term.name, self._date(k, day), serious, severity, "Y")
            for k, day, term, serious, severity in self._events
            if day <= followed[k]
        )
        return {"adsl": adsl, "adtte": adtte, "adft": adft, "adae": adae}

    def _date(self, patient: int, day: int) -> date:
        return START + timedelta(int(self.entry[patient]) + day)


def _subject(k: int) -> str:
    return f"SIM-{k + 1:04d}"
