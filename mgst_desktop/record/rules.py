"""How the boundary result and the committee's recommendation govern what may follow a look."""

from engine.boundaries.results import LookResult

_LATE_DATA = "Data that arrived later can be given a supplementary analysis."


def obstacle_after(result: LookResult, recommendation: str | None) -> str | None:
    """Why no look may follow this one, or None if one may."""
    if result.decision == "stop-efficacy":
        return (
            f"the trial stopped for efficacy at look {result.look}, and takes no further test. "
            f"{_LATE_DATA}"
        )
    if result.final:
        return f"the trial stopped at its final look, look {result.look}. {_LATE_DATA}"
    if recommendation == "stop":
        return (
            f"the trial stopped at look {result.look} on the committee's recommendation. "
            f"If it goes on after all, record a new recommendation first. {_LATE_DATA}"
        )
    if result.decision == "stop-futility" and recommendation is None:
        return (
            f"the trial stopped for futility at look {result.look}. To go on, first record the "
            f"committee's recommendation to continue, with its reason. {_LATE_DATA}"
        )
    return None


def departs(result: LookResult, recommendation: str) -> bool:
    """Whether a recommendation goes against the boundary result."""
    return (recommendation == "stop") == (result.decision == "continue")


def needs_reason(result: LookResult, recommendation: str) -> bool:
    return departs(result, recommendation) or recommendation in ("modify", "pause")
