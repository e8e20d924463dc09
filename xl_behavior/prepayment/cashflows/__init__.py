"""The cash flows of a tape of loans, under any model of prepayment."""
