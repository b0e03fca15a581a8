"""The looks that a path has passed, as a Gaussian Markov chain in standardised coordinates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import reduce
from itertools import pairwise

import numpy as np

from engine.arrays import Array
from engine.numerics.base import Stage
from engine.numerics.link import backward_link


@dataclass(frozen=True)
class History:
    """k means and Cholesky factors; k - 1 links and (futility, efficacy) pairs between them."""

    means: Array
    factors: Array
    links: Array
    bounds: Array
    rarest: Array

    @classmethod
    def start(cls, stage: Stage) -> "History":
        size = len(stage.mean)
        links, bounds = np.empty((0, size, size)), np.empty((0, 2))
        return cls(stage.mean[None], stage.factor[None], links, bounds, np.array([stage.rarest]))

    def extended(self, futility: float, efficacy: float, stage: Stage) -> "History":
        factor = self.factors[-1]
        link = backward_link(Stage(self.means[-1], factor @ factor.T), stage)
        return History(
            np.concatenate([self.means, stage.mean[None]]),
            np.concatenate([self.factors, stage.factor[None]]),
            np.concatenate([self.links, link[None]]),
            np.concatenate([self.bounds, [[futility, efficacy]]]),
            np.append(self.rarest, stage.rarest),
        )

    def only(self, kept: Sequence[bool]) -> "History":
        """The chain as if the other looks had never been made."""
        if all(kept):
            return self
        looks = np.flatnonzero(np.array(kept))
        links = [reduce(np.matmul, self.links[start:end]) for start, end in pairwise(looks)]
        return History(
            self.means[looks],
            self.factors[looks],
            np.array(links).reshape(-1, *self.links.shape[1:]),
            self.bounds[looks[:-1]],
            self.rarest[looks],
        )

    def arrays(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def restore(cls, arrays: Mapping[str, Array]) -> "History":
        return cls(*(arrays[field.name] for field in fields(cls)))
