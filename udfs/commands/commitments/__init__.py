"""The command for commitments, and its report."""
