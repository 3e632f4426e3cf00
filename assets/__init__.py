"""What the pipeline computes for a population, and its Dagster assets and checks."""
