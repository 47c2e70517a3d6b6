"""A file for each table of a study: its keys, their checks, and what follows from them alone."""
