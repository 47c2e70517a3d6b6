"""How the stores are run: the strategies, their tuning, the bound, and the settlement of a span."""
