"""Small designs, trials monitored under them, and plain simulation to check them against."""

from typing import NamedTuple

import numpy as np

from engine.design.specification import Design
from engine.estimate import Estimate
from engine.inference.at_look.assessment import assess_look
from engine.monitoring.look import analyse_look
from engine.planning.plan import plan_design
from mgst_desktop.design.model import Endpoint, TrialDesign
from tests.support.reference_cases import paper_like


def one_endpoint(**changes):
    settings = {
        "alternative": (0.25,),
        "covariance": ((1.0,),),
        "timing": (0.25, 0.5, 0.75, 1),
        "futility": "none",
        "n_max": 200,
    }
    return paper_like(**settings | changes)


def paper_design(**changes):
    settings = {
        "statistic": "signed_product(x, y)",
        "null": (0, 0),
        "timing": (0.2, 0.4, 0.6, 0.8, 1),
        "n_max": 115,
    }
    return paper_like(size=2, **settings | changes)


class Monitored(NamedTuple):
    design: Design
    plan: object
    looks: list
    state: object

    def assess(self):
        inference = assess_look(*self)
        assert inference.absences == ()
        return inference


def monitor(design, estimates, plan=None, final=None):
    plan, looks, state = plan or plan_design(design), [], None
    for estimate in estimates:
        look, state = analyse_look(design, plan, state, estimate, final=final)
        looks.append(look)
    return Monitored(design, plan, looks, state)


def at_sizes(design, sizes, thetas, **extras):
    """Estimates whose covariance is the planned one at these control-arm sizes."""
    return [
        Estimate(np.atleast_1d(theta), np.array(design.covariance) / n, **extras)
        for n, theta in zip(sizes, thetas, strict=True)
    ]


def running_means(theta, covariance, sizes, paths, start=(0, 0.0), seed=0):
    """Estimates at each size, by adding up patients. `start` is the size and estimate so far."""
    generator, (before, estimate) = np.random.default_rng(seed), start
    total = before * np.asarray(estimate)
    for n in sizes:
        noise = generator.standard_normal((paths, len(covariance)))
        new = n - before
        total = (
            total + new * np.asarray(theta) + noise @ np.linalg.cholesky(covariance).T * new**0.5
        )
        before = n
        yield total / n


def stop(statistic, estimates, looks):
    """Whether each path rejects, and its estimate when it stops."""
    running = rejects = at_stop = None
    for estimate, look in zip(estimates, looks, strict=True):
        if running is None:
            running, rejects = np.ones(len(estimate), bool), np.zeros(len(estimate), bool)
            at_stop = estimate.copy()
        at_stop[running] = estimate[running]
        value = statistic(*estimate.T)
        high = value >= (np.inf if look.efficacy is None else look.efficacy)
        low = value < (-np.inf if look.futility is None else look.futility)
        rejects |= running & high
        running &= ~(high | low)
    return rejects, at_stop


def signed_product(x, y):
    return np.where((x < 0) & (y < 0), -x * y, x * y)


def within_monte_carlo_error(value, outcomes, allowance=0.0):
    """Four standard errors of the simulation, plus any error that the value admits to."""
    limit = 4 * np.std(outcomes, axis=0) / np.sqrt(len(outcomes)) + allowance
    return bool(np.all(np.abs(value - np.mean(outcomes, axis=0)) <= limit))


def as_trial(design, **endpoint_keys):
    """The design as the use cases take it."""
    endpoints = tuple(Endpoint(name=name, **endpoint_keys) for name in design.endpoints)
    return TrialDesign(name="Simulated", data=None, endpoints=endpoints, test=design, document={})
