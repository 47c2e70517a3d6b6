"""What every other folder stands on: errors, the schema's tools, the clock, and the glossary of figures."""
