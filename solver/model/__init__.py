"""The problem and its rules in plain Python: instances, plans, their files and the checker."""
