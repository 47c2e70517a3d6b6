"""study.xlsx: the cash flow as live formulas, beside the result's tables."""
