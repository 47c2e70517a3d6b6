"""The best plan for a span, by the fastest planner that fits it."""
