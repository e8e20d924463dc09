"""The value of the options to prepay and to borrow."""
