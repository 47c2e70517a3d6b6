"""Numba kernels: arrays in, arrays out. Internal: any name here may change in any release.

Python calls a `kernel`, which releases the GIL. Only compiled code can call a `subroutine` or an `inline` function.
Neither of those may return an array to a kernel, but an `allocating_subroutine` may. `runtime/jit.py` has these
decorators.

Kernels know no pandas, no clock and no names. Give each kernel a plain twin in Python, or a direct test. Put the branch
of a new feature behind `EXTRAS`, and let `features.py` look for that feature. A study that does not use the feature
then pays nothing for it.
"""
