"""The kind of figure that every plot returns."""

import io

from matplotlib.figure import Figure


class Chart(Figure):
    """Shows in a notebook without pyplot, which would show it twice and never free it."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()
