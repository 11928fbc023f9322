"""Reading what users give, and storing what the stages produce."""
