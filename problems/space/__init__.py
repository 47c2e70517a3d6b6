"""The designs of a study: free variables, goals, fronts, and which design to recommend."""
