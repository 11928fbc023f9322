"""The numbers in files: CSV, JSON and LaTeX."""
