"""From files and pandas Series to aligned arrays."""
