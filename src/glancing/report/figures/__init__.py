"""The figures, and how they are stored."""
