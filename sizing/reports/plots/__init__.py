"""A file for each family of plots, their one style, and the catalogue that names them."""
