"""Each loan's chances of a full and of a partial prepayment."""
