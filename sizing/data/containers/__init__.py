"""Kinds of file that any publisher may use, each turned into rows of text; one publisher's ways go in `formats`."""
