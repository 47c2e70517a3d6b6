"""The names that we use and that Numba does not promise to keep.

They only save time. Where a release of Numba lacks one, we do without what builds on it, and get the same results.
"""

from functools import cache
from importlib import import_module
from operator import attrgetter

NEEDED: dict[str, dict[str, tuple[str, ...]]] = {
    "cache": {
        "numba.core.caching": ("NullCache.load_overload", "NullCache.save_overload"),
        "numba.core.compiler": ("CompileResult._rebuild", "CompileResult._reduce"),
        "numba.core.serialize": ("dumps",),
        "numba.core.codegen": ("CPUCodegen.magic_tuple", "CodeLibrary.has_dynamic_globals"),
    },
    "linking": {
        "numba.core.codegen": (
            "CPUCodegen._pass_builder",
            "JITCodeLibrary._ensure_finalized",
            "JITCodeLibrary._finalized",
            "JITCodeLibrary._get_module_for_linking",
            "JITCodeLibrary._optimize_final_module",
            "JITCodeLibrary._optimize_functions",
        ),
        "numba.core.compiler": ("Compiler.define_pipelines",),
        "llvmlite.binding": (
            "create_new_function_pass_manager",
            "FunctionPassManager.add_instruction_combine_pass",
            "FunctionPassManager.add_refprune_pass",
            "FunctionPassManager.add_simplify_cfg_pass",
            "FunctionPassManager.add_sroa_pass",
        ),
    },
    "references": {
        "numba.core.cgutils": ("alloca_once", "is_not_null"),
        "numba.core.pythonapi": ("PythonAPI.nrt_adapt_ndarray_from_python", "PythonAPI.tuple_getitem"),
        "numba.core.registry": ("cpu_target.target_context",),
        "numba.core.runtime.context": ("NRTContext.meminfo_alloc_dtor", "NRTContext.meminfo_data"),
        "numba.core.typing.templates": ("AttributeTemplate", "infer_getattr"),
    },
    "uncounted parts": {"numba.core.cpu": ("CPUTargetOptions._nrt",)},
    "no wrappers": {"numba.core.cpu": ("CPUTargetOptions.no_cpython_wrapper", "CPUTargetOptions.no_cfunc_wrapper")},
    "one part for all constants": {"numba.core.dispatcher": ("Dispatcher.get_call_template",)},
}


@cache
def allows(purpose: str) -> bool:
    try:
        for module, names in NEEDED[purpose].items():
            attrgetter(*names)(import_module(module))
    except (ImportError, AttributeError):
        return False
    return True
