"""The part of Thrift's compact protocol that Parquet's headers and footer are written in."""

from collections.abc import Sequence
from typing import NamedTuple

_TRUE, _I32, _I64, _BINARY, _LIST, _STRUCT = 1, 5, 6, 8, 9, 12


class ThriftValue(NamedTuple):
    """An encoded value, with the protocol's code for its type."""

    kind: int
    encoded: bytes


TRUE = ThriftValue(_TRUE, b"")
"""As the field of a struct, where the kind alone gives the value."""


def varint(number: int) -> bytes:
    """Seven bits to a byte, the lowest first."""
    encoded = bytearray()
    while number > 127:
        encoded.append(number & 127 | 128)
        number >>= 7
    encoded.append(number)
    return bytes(encoded)


def i32(number: int) -> ThriftValue:
    """Parquet stores no negative number, so the zigzag code is a doubling."""
    return ThriftValue(_I32, varint(2 * number))


def i64(number: int) -> ThriftValue:
    return ThriftValue(_I64, varint(2 * number))


def binary(content: bytes | str) -> ThriftValue:
    content = content.encode() if isinstance(content, str) else content
    return ThriftValue(_BINARY, varint(len(content)) + content)


def listed(values: Sequence[ThriftValue]) -> ThriftValue:
    """A list of one kind. An empty one is taken to be of structs."""
    kind = values[0].kind if values else _STRUCT
    head = bytes([len(values) << 4 | kind]) if len(values) < 15 else bytes([0xF0 | kind]) + varint(len(values))
    return ThriftValue(_LIST, head + b"".join(value.encoded for value in values))


def struct(fields: dict[int, ThriftValue | None]) -> ThriftValue:
    """Fields by number, rising in steps below 16. Those that are None are left out."""
    encoded, last = bytearray(), 0
    for number, value in fields.items():
        if value is not None:
            encoded.append((number - last) << 4 | value.kind)
            encoded += value.encoded
            last = number
    return ThriftValue(_STRUCT, bytes(encoded) + b"\0")
