"""What a bank holds and assumes: contracts, the register of assumptions, and the rules."""
