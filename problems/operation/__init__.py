"""A design at work: a year's site, its dispatch, bill and indicators, and then the whole life."""
