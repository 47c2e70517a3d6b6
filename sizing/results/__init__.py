"""The Result, how an outcome becomes one, and its folder on disk. Nothing here draws."""
