"""The interior-point method for a programme whose steps all have the same rows."""
