"""Each asset's work: load tables, call the library, return tables. Free of Dagster."""
