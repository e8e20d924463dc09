"""The OTS model: an S-curve in the incentive, times seasoning and seasonality."""
