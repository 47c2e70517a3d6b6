"""Dispatch as a linear programme, for what is beyond the exact kernel. The only way into HiGHS."""
