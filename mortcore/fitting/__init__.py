"""Estimation, goodness of fit and model selection."""
