"""What stores and the connection can do in a step, and how stores age."""
