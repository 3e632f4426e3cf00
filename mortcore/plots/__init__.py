"""Figures, from tables shaped like the warehouse's.

Each is a `Sketch`, which `chart` draws with matplotlib for the library, and `svg` for pages.
"""
