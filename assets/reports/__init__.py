"""The HTML report of each population, and their index."""
