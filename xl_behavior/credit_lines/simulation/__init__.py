"""The Monte Carlo simulation of a book, on threads or on a cluster."""
