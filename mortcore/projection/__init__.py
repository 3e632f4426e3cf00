"""Time-series processes, forecasts and backtests."""
