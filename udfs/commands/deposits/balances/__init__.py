"""Commands for core deposits and forecasts of balances."""
