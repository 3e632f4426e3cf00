"""The storage layer's one error type."""


class StorageError(RuntimeError):
    """Something stored cannot be read or written. The message says what to do about it."""
