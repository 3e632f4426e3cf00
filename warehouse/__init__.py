"""Storage only: the archive, each population's results, and the published database."""
