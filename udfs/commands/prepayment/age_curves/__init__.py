"""The command that fits curves of CPR by age."""
