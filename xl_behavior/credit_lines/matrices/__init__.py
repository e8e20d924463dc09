"""Rating scales, transition matrices and their monthly roots."""
