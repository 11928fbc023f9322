"""What the Snakefile and its scripts call: the plan of a run, and its jobs."""
