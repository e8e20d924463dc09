"""Cell functions, by model family."""
