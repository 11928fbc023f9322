"""HTML: the pages of a run, and the tables of a notebook."""
