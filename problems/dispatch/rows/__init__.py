"""The dispatch as a programme. Each feature adds its variables, rows and gains in one function."""
