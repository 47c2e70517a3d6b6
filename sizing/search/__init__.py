"""Work over many designs or strategies: the algorithms, their workers and checkpoint, and two-stage sizing."""
