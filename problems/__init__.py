"""The model: assets, strategies, finance and the search problem. Internal: any name here may change."""
