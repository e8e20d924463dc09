"""Drafting the four sheets from a folder of files. Each guess comes with its reason."""
