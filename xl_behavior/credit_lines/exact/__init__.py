"""Expected drawings, without simulation."""
