"""Curves of CPR by loan age."""
