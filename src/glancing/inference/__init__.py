"""Estimators of the collision rate and of what follows from it. No files."""
