"""Two-by-two tables, one for each stratum or risk set."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from engine.arrays import Array


class Tables(NamedTuple):
    """Patients and events of the control arm (0) and the treatment arm (1), one entry a table."""

    n0: Array
    n1: Array
    x0: Array
    x1: Array

    @classmethod
    def of(cls, values: Array, treated: Array, stratum: Array) -> "Tables":
        weights = (~treated, treated, values * ~treated, values * treated)
        return cls(*(np.bincount(stratum, weight) for weight in weights))


class Cumulants(NamedTuple):
    mean: Array
    variance: Array
    third: Array


def hypergeometric(tables: Tables, log_odds_ratio: float) -> Cumulants:
    """Of each table's treated events given its margins, under Fisher's noncentral law."""
    n0, n1, x0, x1 = tables
    events = x0 + x1
    least = np.maximum(events - n0, 0)
    lengths = (np.minimum(events, n1) - least + 1).astype(np.intp)
    starts = np.cumsum(lengths) - lengths
    table = np.repeat(np.arange(len(lengths)), lengths)
    treated = least[table] + np.arange(len(table)) - starts[table]
    control = events[table] - treated
    cells = (treated, n1[table] - treated, control, n0[table] - control)
    log_chance = log_odds_ratio * treated - sum(gammaln(cell + 1) for cell in cells)
    chance = np.exp(log_chance - np.maximum.reduceat(log_chance, starts)[table])
    chance /= np.add.reduceat(chance, starts)[table]
    mean = np.add.reduceat(chance * treated, starts)
    second, third = (np.add.reduceat(chance * (treated - mean[table]) ** k, starts) for k in (2, 3))
    return Cumulants(mean, second, third)
