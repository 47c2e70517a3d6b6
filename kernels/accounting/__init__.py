"""What a step and a span earn, what the meter records, and rates of return."""
