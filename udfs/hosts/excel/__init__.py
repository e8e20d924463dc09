"""The Excel host: the add-in file, its installation, and the Python end of its calls."""

import sys

from udfs.hosts.code_page import restore_environment

if sys.platform == "win32":
    restore_environment()  # Before pywin32 loads, which writes into the temporary folder.
