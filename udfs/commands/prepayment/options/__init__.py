"""Commands that value the options to prepay and to borrow."""
