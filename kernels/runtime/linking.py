"""Optimise a kernel once, as a whole.

Numba optimises each function and turns it into machine code, and does both again within each of its callers. Here a
part is only tidied. The kernel takes in all its parts as private functions, and is then compiled as usual.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_ATTRIBUTES = ("_codegen", "_final_module", "_linking_libraries", "_shared_module")  # `internals.py` has the methods
_ENVIRONMENT = "_ZN08NumbaEnv"  # the start of the name of a function's link to Python, which no part uses


class _Tidying(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = str(self._codegen.target_data)
        builder, passes = self._codegen._pass_builder(), llvm.create_new_function_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_refprune_pass()
        for function in module.functions:
            if not function.is_declaration:
                passes.run(function, builder)


class _NoMachineCode:
    def set_env(self, name: str, environment: Any) -> None:
        """There is no address to write it to."""


class _PartLibrary(_Tidying):
    codegen = _NoMachineCode()

    def finalize(self) -> None:
        for variable in self._final_module.global_variables:
            if variable.name.startswith(_ENVIRONMENT):
                variable.linkage = "internal"
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _get_module_for_linking(self) -> Any:
        if self._shared_module is None:
            for library in dict.fromkeys(self._linking_libraries):
                self._final_module.link_in(library._get_module_for_linking(), preserve=True)
        return super()._get_module_for_linking()


class _KernelLibrary(_Tidying):
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"
        super()._optimize_final_module()


class _Pipeline(Compiler):  # type: ignore[misc]
    library: Any

    def define_pipelines(self) -> Any:
        library = self.library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        if all(hasattr(library, name) for name in _ATTRIBUTES):
            library.enable_object_caching()
            self.state.library = library
        return super().define_pipelines()


class PartPipeline(_Pipeline):
    library = _PartLibrary


class KernelPipeline(_Pipeline):
    library = _KernelLibrary
