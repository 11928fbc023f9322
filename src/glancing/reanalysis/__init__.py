"""What moved between two runs and why, and the deposit from which others can rerun one."""
