"""How much of a balance stays: run-off, core ratios, decay and forecasts."""
