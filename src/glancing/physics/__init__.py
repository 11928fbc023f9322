"""Collisions and their effect on trapped atoms. Arrays in, arrays out; no files."""
