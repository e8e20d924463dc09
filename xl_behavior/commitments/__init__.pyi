# Written by scripts/gather_names.py.
# fmt: off
