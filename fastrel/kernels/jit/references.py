"""Numba types for arrays, records and named tuples of them that are passed by reference. See `simulation/records.py`.

Numba passes an array as seven words, and a named tuple as the words of all its arrays, at every call. It also tests
each index for a minus sign, and must suppose that any store changes any other value. These types have none of that, so
the code that uses them compiles several times as fast, and runs faster. This module is imported only while compiling.
"""

import operator
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import lower_builtin, lower_getattr_generic, lower_setattr_generic, models, register_model

_WORD, _BYTES = ir.IntType(64), ir.IntType(8).as_pointer()


class Reference(types.Type):
    """The address of a record, or of a table of the members of a named tuple. `fields` has their offsets and types."""

    def __init__(self, fields: dict[str, tuple[int, types.Type]], size: int) -> None:
        self.fields, self.size = fields, size
        super().__init__(f"ref{_numbers.setdefault(repr(fields), len(_numbers))}")


class ArrayReference(types.Type):
    """The address of a contiguous array's shape, which is followed by that of its elements."""

    def __init__(self, element: types.Type, ndim: int) -> None:
        self.element, self.ndim = element, ndim
        super().__init__(f"view{ndim}({element})")


_numbers: dict[str, int] = {}


@register_model(Reference)
@register_model(ArrayReference)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: object, kind: types.Type) -> None:
        super().__init__(manager, kind, _BYTES)


def referring_to(kind: types.Type) -> types.Type:
    """The type that stands for an array, a record or a named tuple. A number stands for itself."""
    if isinstance(kind, types.Array):
        return ArrayReference(referring_to(kind.dtype), kind.ndim)
    if isinstance(kind, types.Record):
        return Reference({name: (field.offset, field.type) for name, field in kind.fields.items()}, kind.size)
    if isinstance(kind, types.BaseNamedTuple):
        fields, size = {}, 0
        for name, member in zip(kind.fields, map(referring_to, kind.types), strict=True):
            fields[name], size = (size, member), size + 8 * (1 + getattr(member, "ndim", 0))
        return Reference(fields, size)
    return kind


def _words(context: Any, builder: ir.IRBuilder, kind: types.Type, value: ir.Value) -> list[ir.Value]:
    """What a table holds of one member."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        return [*cgutils.unpack_tuple(builder, array.shape), builder.bitcast(array.data, _BYTES)]
    return [refer(context, builder, kind, value)]


def refer(context: Any, builder: ir.IRBuilder, kind: types.Type, value: ir.Value) -> ir.Value:
    """The reference to a value. The table that it needs lasts until the present function returns."""
    if isinstance(kind, types.Record):
        return builder.bitcast(value, _BYTES)
    members = [(kind, value)]
    if isinstance(kind, types.BaseNamedTuple):
        members = list(zip(kind.types, cgutils.unpack_tuple(builder, value), strict=True))
    words = [word for member in members for word in _words(context, builder, *member)]
    table = builder.bitcast(cgutils.alloca_once(builder, ir.ArrayType(_WORD, len(words))), _BYTES)
    for place, word in enumerate(words):
        _apart(builder.store(word, _at(builder, table, 8 * place, word.type)), "table")
    return table


def _at(builder: ir.IRBuilder, address: ir.Value, offset: int, kind: ir.Type | None = None) -> ir.Value:
    address = builder.gep(address, [_WORD(offset)], inbounds=True) if offset else address
    return builder.bitcast(address, kind.as_pointer()) if kind else address


def _apart(access: ir.Instruction, name: str) -> ir.Instruction:
    """Tell LLVM that a load or a store never meets those of another name (type-based alias analysis)."""
    module = access.module
    kind = module.add_metadata([name, module.add_metadata(["fastrel"]), _WORD(0)])
    access.set_metadata("tbaa", module.add_metadata([kind, kind, _WORD(0)]))
    return access


def _from_table(builder: ir.IRBuilder, address: ir.Value, offset: int, kind: ir.Type) -> ir.Value:
    return _apart(builder.load(_at(builder, address, offset, kind)), "table")


def _read_as(kind: types.Type) -> types.Type:
    """Every signed integer is read as 64 bits, so that no function is compiled again for a narrower one."""
    return types.int64 if isinstance(kind, types.Integer) and kind.signed else kind


def _load(context: Any, builder: ir.IRBuilder, address: ir.Value, kind: types.Type, name: str) -> ir.Value:
    value = _apart(builder.load(builder.bitcast(address, context.get_value_type(kind).as_pointer())), name)
    return context.cast(builder, value, kind, _read_as(kind))


def _store(builder: ir.IRBuilder, value: ir.Value, address: ir.Value, name: str) -> None:
    _apart(builder.store(value, builder.bitcast(address, value.type.as_pointer())), name)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, owner: Reference, name: str) -> types.Type | None:
        return _read_as(owner.fields[name][1]) if name in owner.fields else None


@lower_getattr_generic(Reference)
def _get_field(context: Any, builder: ir.IRBuilder, owner: Reference, address: ir.Value, name: str) -> ir.Value:
    offset, kind = owner.fields[name]
    if isinstance(kind, ArrayReference):
        return _at(builder, address, offset)
    if isinstance(kind, Reference):
        return _from_table(builder, address, offset, _BYTES)
    return _load(context, builder, _at(builder, address, offset), kind, f"{owner}.{name}")


@lower_setattr_generic(Reference)
def _set_field(context: Any, builder: ir.IRBuilder, signature: Any, args: Sequence, name: str) -> None:
    owner, given = signature.args
    offset, kind = owner.fields[name]
    _store(builder, context.cast(builder, args[1], given, kind), _at(builder, args[0], offset), f"{owner}.{name}")


def _index_of(view: ArrayReference) -> types.Type:
    return types.int64 if view.ndim == 1 else types.UniTuple(types.int64, view.ndim)


def element(
    context: Any, builder: ir.IRBuilder, view: ArrayReference, address: ir.Value, indices: Sequence
) -> ir.Value:
    """The address of an element. No index may be negative."""
    place, kind = indices[0], view.element
    for axis in range(1, view.ndim):
        place = builder.add(builder.mul(place, _from_table(builder, address, 8 * axis, _WORD)), indices[axis])
    stored = ir.ArrayType(ir.IntType(8), kind.size) if isinstance(kind, Reference) else context.get_value_type(kind)
    first = _from_table(builder, address, 8 * view.ndim, stored.as_pointer())
    return builder.bitcast(builder.gep(first, [place], inbounds=True), _BYTES)


def _indexed(context: Any, builder: ir.IRBuilder, view: ArrayReference, args: Sequence) -> ir.Value:
    indices = [args[1]] if view.ndim == 1 else cgutils.unpack_tuple(builder, args[1])
    return element(context, builder, view, args[0], indices)


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, args: Sequence, _: object) -> object:
        return _read_as(args[0].element)(args[0], _index_of(args[0])) if isinstance(args[0], ArrayReference) else None


@lower_builtin(operator.getitem, ArrayReference, types.Any)
def _get_item(context: Any, builder: ir.IRBuilder, signature: Any, args: Sequence) -> ir.Value:
    address, kind = _indexed(context, builder, signature.args[0], args), signature.args[0].element
    return address if isinstance(kind, Reference) else _load(context, builder, address, kind, str(kind))


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, args: Sequence, _: object) -> object:
        return types.none(args[0], _index_of(args[0]), args[0].element) if isinstance(args[0], ArrayReference) else None


@lower_builtin(operator.setitem, ArrayReference, types.Any, types.Any)
def _set_item(context: Any, builder: ir.IRBuilder, signature: Any, args: Sequence) -> ir.Value:
    address, kind = _indexed(context, builder, signature.args[0], args), signature.args[0].element
    if isinstance(kind, Reference):
        for name, (offset, field) in kind.fields.items():
            source = _at(builder, args[2], offset, context.get_value_type(field))
            value = _apart(builder.load(source), f"{kind}.{name}")
            _store(builder, value, _at(builder, address, offset), f"{kind}.{name}")
    else:
        _store(builder, args[2], address, str(kind))
    return context.get_dummy_value()


@infer_global(len)
class _Length(AbstractTemplate):
    def generic(self, args: Sequence, _: object) -> object:
        return types.int64(args[0]) if isinstance(args[0], ArrayReference) else None


@lower_builtin(len, ArrayReference)
def _length(context: Any, builder: ir.IRBuilder, signature: Any, args: Sequence) -> ir.Value:
    return _from_table(builder, args[0], 0, _WORD)


cpu_target.typing_context.refresh()
cpu_target.target_context.refresh()
