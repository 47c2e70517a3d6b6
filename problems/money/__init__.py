"""From what a life earns to what it is worth: cash flow, tax, debt, returns and risk."""
