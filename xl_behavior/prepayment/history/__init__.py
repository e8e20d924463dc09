"""Histories of loans and pools: the speeds that they show, and the back-test on them."""
