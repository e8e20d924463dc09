"""The one walk through contracts' payments, which loan tapes and the bank's book share."""
