"""Large named tuples, handed to compiled functions by reference.

Numba hands a tuple over field by field, and each array as seven numbers. A `Site` would be some 200 arguments in every
call, and compiling those takes longer than the model itself. Here such a tuple lies in memory, where it never changes,
and a call takes its address. Compiled code reads its fields by name, but cannot index or unpack it.
"""

from typing import Protocol, TypeVar

import numba

from kernels.runtime.internals import allows

T = TypeVar("T")


class _Unchanged(Protocol):
    def __call__(self, given: T, /) -> T: ...


by_reference: _Unchanged  # marks a named tuple's class
referenced: _Unchanged  # goes around each marked tuple that a kernel or an `allocating_subroutine` makes

if allows("references"):
    from kernels.runtime import reference_type

    by_reference, referenced = reference_type.mark, reference_type.put_in_memory
else:
    by_reference, referenced = lambda given: given, numba.njit(lambda given: given)
