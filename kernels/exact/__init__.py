"""The best dispatch of one store whose limits all hold step by step."""
