"""The Numba type behind `references.py`: its layout in memory, and its way from and to Python."""

import hashlib
from collections.abc import Iterator
from functools import cache
from typing import Any

from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    NativeValue,
    box,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

_MARKED: set[type] = set()
_WORD = 8  # bytes, to which each field is aligned
_COUNT = types.MemInfoPointer(types.voidptr)
_BYTES = ir.IntType(8).as_pointer()


def mark(kind: Any) -> Any:
    _MARKED.add(kind)
    typeof_impl.register(kind)(lambda value, _: Reference(kind, tuple(map(typeof, value))))
    return kind


def _marked(field: Any) -> Any:
    is_marked = isinstance(field, types.BaseNamedTuple) and field.instance_class in _MARKED
    return Reference(field.instance_class, tuple(field)) if is_marked else types.unliteral(field)


class Reference(types.Type):  # type: ignore[misc]
    """Numba's type for it. A marked tuple within another lies within that one's memory."""

    def __init__(self, kind: Any, fields: tuple[Any, ...]) -> None:
        self.kind, self.fields = kind, dict(zip(kind._fields, map(_marked, fields), strict=True))
        digest = hashlib.sha256(f"{kind.__module__} {self.fields}".encode()).hexdigest()
        super().__init__(f"{kind.__name__}_{digest[:12]}")


@cache
def _size(field: Any) -> int:
    if isinstance(field, Reference):
        return sum(map(_size, field.fields.values()))
    context = cpu_target.target_context
    return -(-int(context.get_abi_sizeof(context.get_value_type(field))) // _WORD) * _WORD


@register_model(Reference)
class _Model(models.StructModel):  # type: ignore[misc]
    """The count of references, and the address of the fields."""

    def __init__(self, manager: Any, reference: Reference) -> None:
        members = [("meminfo", _COUNT), ("address", types.voidptr)]
        super().__init__(manager, reference, members)

    def from_argument(self, builder: Any, value: Any) -> Any:
        """Tell the compiler that the fields stay as they are, so that it reads them before a loop and not within."""
        if isinstance(address := value[1], ir.Argument):
            address.add_attribute("noalias")
            address.attributes.dereferenceable = _size(self.fe_type)
            address.attributes.align = _WORD
        return super().from_argument(builder, value)


def _place(builder: Any, reference: Reference, address: Any, name: str) -> Any:
    """The address of a field."""
    names = list(reference.fields)
    offset = sum(_size(reference.fields[before]) for before in names[: names.index(name)])
    return builder.gep(address, [ir.IntType(64)(offset)], inbounds=True)


def _pointer(context: Any, builder: Any, field: Any, address: Any) -> Any:
    return builder.bitcast(address, context.get_value_type(field).as_pointer())


def _leaves(context: Any, builder: Any, field: Any, address: Any) -> Iterator[tuple[Any, Any]]:
    """The type of and a pointer to each field, through all marked tuples within."""
    if not isinstance(field, Reference):
        yield field, _pointer(context, builder, field, address)
        return
    for name, each in field.fields.items():
        yield from _leaves(context, builder, each, _place(builder, field, address, name))


def _read(context: Any, builder: Any, reference: Reference, value: Any, name: str) -> Any:
    """A field, with a reference to it that the reader must give up."""
    field = reference.fields[name]
    address = _place(builder, reference, builder.extract_value(value, 1), name)
    if isinstance(field, Reference):
        found = builder.insert_value(value, address, 1)
    else:
        found = builder.load(_pointer(context, builder, field, address))
    if context.enable_nrt:
        context.nrt.incref(builder, field, found)
    return found


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return reference.fields.get(name)


lower_getattr_generic(Reference)(_read)


def _release(context: Any, builder: Any, reference: Reference, address: Any) -> None:
    for field, pointer in _leaves(context, builder, reference, address):
        if isinstance(field, types.Array):  # its count of references comes first, and is all that is needed
            field, pointer = _COUNT, _pointer(context, builder, _COUNT, pointer)
        context.nrt.decref(builder, field, builder.load(pointer))


def _destructor(context: Any, module: Any, reference: Reference) -> Any:
    name = f"release_{reference.name}"
    if name not in module.globals:
        arguments = _BYTES, context.get_value_type(types.uintp), _BYTES
        function = ir.Function(module, ir.FunctionType(ir.VoidType(), arguments), name)
        function.linkage, builder = "linkonce_odr", ir.IRBuilder(function.append_basic_block())
        _release(context, builder, reference, function.args[0])
        builder.ret_void()
    return module.globals[name]


def _made(context: Any, builder: Any, reference: Reference, meminfo: Any, address: Any) -> Any:
    return builder.insert_value(builder.insert_value(context.get_value_type(reference)(None), meminfo, 0), address, 1)


def _values(context: Any, builder: Any, field: Any, value: Any) -> Iterator[tuple[Any, Any]]:
    """The type and value of each leaf."""
    if isinstance(field, Reference):
        for each, pointer in _leaves(context, builder, field, builder.extract_value(value, 1)):
            yield each, builder.load(pointer)
    elif isinstance(_marked(field), Reference):
        for place, each in enumerate(field):
            yield from _values(context, builder, each, builder.extract_value(value, place))
    else:
        yield field, value


@intrinsic  # type: ignore[untyped-decorator]
def put_in_memory(_: Any, given: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        reference = signature.return_type
        size = context.get_constant(types.uintp, _size(reference))
        meminfo = context.nrt.meminfo_alloc_dtor(builder, size, _destructor(context, builder.module, reference))
        address, values = context.nrt.meminfo_data(builder, meminfo), _values(context, builder, given, arguments[0])
        for (_, pointer), (field, value) in zip(_leaves(context, builder, reference, address), values, strict=True):
            context.nrt.incref(builder, field, value)
            builder.store(value, pointer)
        return _made(context, builder, reference, meminfo, address)

    return _marked(given)(given), write


def _items(c: Any, field: Any, item: Any) -> Iterator[Any]:
    """The Python object of each leaf."""
    if not isinstance(field, Reference):
        yield item
        return
    for place, each in enumerate(field.fields.values()):
        yield from _items(c, each, c.pyapi.tuple_getitem(item, place))


@unbox(Reference)  # type: ignore[untyped-decorator]
def _unbox(reference: Reference, item: Any, c: Any) -> Any:
    """It lies on the stack for as long as the call lasts, so nothing counts the references to it."""
    context, builder, is_error = c.context, c.builder, ir.IntType(1)(0)
    words = ir.ArrayType(ir.IntType(8 * _WORD), _size(reference) // _WORD)
    address = builder.bitcast(cgutils.alloca_once(builder, words, zfill=True), _BYTES)
    leaves = _leaves(context, builder, reference, address)
    for (field, pointer), each in zip(leaves, _items(c, reference, item), strict=True):
        if isinstance(field, types.Array):  # straight into its place, which takes far less code
            failure = c.pyapi.nrt_adapt_ndarray_from_python(each, builder.bitcast(pointer, _BYTES))
            is_error = builder.or_(is_error, cgutils.is_not_null(builder, failure))
        else:
            native = c.unbox(field, each)
            builder.store(native.value, pointer)
            is_error = builder.or_(is_error, native.is_error)
    made = _made(context, builder, reference, _BYTES(None), address)
    return NativeValue(made, is_error=is_error, cleanup=lambda: _release(context, builder, reference, address))


@box(Reference)  # type: ignore[untyped-decorator]
def _box(reference: Reference, value: Any, c: Any) -> Any:
    fields = [
        c.box(field, _read(c.context, c.builder, reference, value, name)) for name, field in reference.fields.items()
    ]
    c.context.nrt.decref(c.builder, reference, value)
    kind = c.pyapi.unserialize(c.pyapi.serialize_object(reference.kind))
    made = c.pyapi.call_function_objargs(kind, fields)
    for each in (kind, *fields):
        c.pyapi.decref(each)
    return made
