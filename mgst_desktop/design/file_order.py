"""Where each endpoint stands in the design file, which mixes primary and secondary ones."""

from mgst_desktop.design.model import Endpoint, TrialDesign


def in_file_order(design: TrialDesign) -> tuple[Endpoint, ...]:
    """One for each table of `document["endpoints"]`, as a key such as `endpoints[2]` counts."""
    primary, secondary = iter(design.endpoints), iter(design.secondary)
    roles = (table.get("role") for table in design.document["endpoints"])
    return tuple(next(secondary if role == "secondary" else primary) for role in roles)
