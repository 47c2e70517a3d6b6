"""Numbers as files write them, their units, and what their headings and codes mean."""
