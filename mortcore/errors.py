"""The library's one error type."""


class DataError(ValueError):
    """Bad input. The message says what was found, where, and what to do about it."""
