"""The LibreOffice Calc host. Calc has its own Python, so a script there talks to our worker."""
