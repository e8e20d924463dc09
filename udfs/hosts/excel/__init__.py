"""The Excel host: the add-in file, its installation, and the Python end of its calls."""
