"""Kernels, which Python calls, and their parts, which only compiled code calls."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

import numba
from numba.extending import typeof_impl

from kernels.runtime import compiling  # noqa: F401, as it starts to listen
from kernels.runtime.cache import keep_on_disk
from kernels.runtime.forms import Recipe, names_in, note_recipe, rebound
from kernels.runtime.internals import allows

LeftOut = tuple[str, ...]  # the names of the switches that are False in a form


def _jit(function: Any, *, is_part: bool, reorders_sums: bool, **options: Any) -> Any:
    if allows("linking"):
        from kernels.runtime.linking import KernelPipeline, PartPipeline

        options["pipeline_class"] = PartPipeline if is_part else KernelPipeline
    if allows("no wrappers"):
        options |= {"no_cfunc_wrapper": True, "no_cpython_wrapper": is_part}
    return numba.njit(function, error_model="numpy", fastmath={"reassoc"} if reorders_sums else False, **options)


def counting_references(counts: bool) -> dict[str, bool]:
    """The option for `numba.njit`. Left unsaid, a function takes it from its caller."""
    return {"_nrt": counts} if allows("uncounted parts") else {}


def part(function: Any, *, allocates: bool = False, reorders_sums: bool = False, melts: bool = False) -> Any:
    options = {"forceinline": melts, **counting_references(allocates)}
    compiled = _jit(function, is_part=True, reorders_sums=reorders_sums, **options)
    if allows("one part for all constants"):  # Numba would compile it once more for each constant that it is given
        template = compiled.get_call_template
        compiled.get_call_template = lambda given, named: template(tuple(map(numba.types.unliteral, given)), named)
    again = partial(part, allocates=allocates, reorders_sums=reorders_sums, melts=melts)
    note_recipe(compiled, Recipe(function, again))
    return compiled


class Kernel:
    """It is compiled when it is first called, in the form that `choose` picks for its arguments.

    Compiled code that calls a kernel takes it as a part.
    """

    def __init__(
        self,
        function: Any,
        *,
        nogil: bool = True,
        reorders_sums: bool = False,
        bound: Mapping[str, Any] | None = None,
        tag: str = "",
    ) -> None:
        """`bound` gives other values to some of its globals, and `tag` then stands for those in the cache."""
        self.function, self.__doc__ = function, function.__doc__
        self.choose: Callable[[tuple[Any, ...]], LeftOut] = lambda arguments: ()
        self._nogil, self._reorders_sums, self._bound, self._tag = nogil, reorders_sums, bound or {}, tag
        self._forms: dict[LeftOut, Any] = {}
        self._recipe = Recipe(function, partial(part, allocates=True, reorders_sums=reorders_sums))
        note_recipe(self, self._recipe)

    def __call__(self, *arguments: Any) -> Any:
        return self.form(self.choose(arguments))(*arguments)

    def form(self, left_out: LeftOut = ()) -> Any:
        if left_out not in self._forms:
            read = tuple(name for name in left_out if name in names_in(self.function))
            compiled = keep_on_disk(self.uncached(left_out)) if read == left_out else self.form(read)
            self._forms.setdefault(left_out, compiled)
        return self._forms[left_out]

    def uncached(self, left_out: LeftOut = ()) -> Any:
        values, tag = {**self._bound, **dict.fromkeys(left_out, False)}, "_".join(filter(None, (self._tag, *left_out)))
        function = rebound(self.function, values, tag)
        return _jit(function, is_part=False, reorders_sums=self._reorders_sums, nogil=self._nogil)

    @cached_property
    def as_part(self) -> Any:
        return self._recipe.compile(self.function)


typeof_impl.register(Kernel)(lambda kernel, _: numba.typeof(kernel.as_part))
