"""The ways in which a computation ends without an answer."""


class InputError(ValueError):
    """Input that is refused. `field` is its key in the design file, such as `monitoring.alpha`."""

    def __init__(self, cause: str, field: str | None = None) -> None:
        super().__init__(cause, field)
        self.cause = cause
        self.field = field

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}" if self.field else self.cause


class NumericalError(InputError):
    """Valid input for which no answer of the promised accuracy could be found."""


class Cancelled(Exception):
    """Raised by a progress callback to abandon a computation."""
