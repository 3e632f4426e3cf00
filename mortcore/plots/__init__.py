"""Figures, from tables shaped like the warehouse's."""
