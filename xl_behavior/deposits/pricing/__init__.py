"""How the rate paid on a deposit follows the market."""
