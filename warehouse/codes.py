"""Population codes name files and folders, so storage takes none that could be a path."""

import re

from warehouse.errors import StorageError


def is_safe(population: str) -> bool:
    return re.fullmatch(r"[\w-]+", population, re.ASCII) is not None


def safe(population: str) -> str:
    if not is_safe(population):
        raise StorageError(f"{population!r} is no population's code: use letters, digits, _ and -")
    return population
