"""Figures, from tables shaped like the warehouse's. Import them late: matplotlib is slow."""
