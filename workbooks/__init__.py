"""Template packs and the command line."""
