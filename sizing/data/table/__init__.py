"""Finding the table in a sheet, and which of its rows and columns hold the series."""
