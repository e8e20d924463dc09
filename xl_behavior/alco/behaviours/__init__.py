"""One file a model: its assumptions, its estimate from a history, and its answer."""
