"""What the store refuses. Every message is fit to show to a user."""


class StoreError(Exception):
    """The base of all refusals."""


class SetupError(StoreError):
    """A setting, folder, port or database cannot be used."""


class NotFoundError(StoreError):
    """There is no such job, study, token or file, or it is another user's."""


class ConflictError(StoreError):
    """The state of the job or study does not allow the request."""


class RefusedError(StoreError):
    """A valid request that this installation cannot take."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(f"{field}: {message}")
        self.field = field
        self.message = message


class QuotaError(StoreError):
    """The user has too much waiting already."""


class DiskAwayError(StoreError):
    """The data folder cannot be reached, as when its file system is not mounted."""


class DiskFullError(StoreError):
    """Nothing more can be stored."""
