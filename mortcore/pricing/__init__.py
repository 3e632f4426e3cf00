"""Contracts and their values."""
