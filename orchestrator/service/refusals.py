"""Refusals that have an HTTP status of their own. Any other InputError is a 400."""

from orchestrator.errors import InputError


class Refused(InputError):
    def __init__(self, status: int, message: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.headers = headers


class NeedsPermission(Refused):
    """Something that can run code, on a service whose operator has not allowed that."""

    def __init__(self, what: str) -> None:
        super().__init__(
            403,
            f"{what} Templates, netlists and Verilog-A can run code, so this service runs only its own. "
            "Use the command line, or ask the operator to start the service with --allow-code.",
        )


class Busy(Refused):
    def __init__(self, message: str) -> None:
        super().__init__(429, message, {"Retry-After": "5"})
