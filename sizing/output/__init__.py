"""Results for people and for programs: files, plots and the terminal."""
