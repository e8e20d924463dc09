"""A model's tables, estimated from a history of lines or of ratings."""
