"""Running a kernel's source as Python, so that a small job need not wait for the compiler.

The source is rewritten to use Numba's arithmetic, to look at the clock in every loop, and to log each store. A call
that runs out of time, or fails in any way, has its stores undone, and can then be made again with the compiled kernel.
Nothing here is safe for two threads at once.
"""

import ast
import builtins
import functools
import math
import time
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from . import arithmetic
from .arithmetic import FUNCTIONS, Unsigned, refuse, widen
from .cache import source_of
from .intrinsics import Intrinsic
from .undo import STORES


class _Deadline:
    def begin(self, seconds: float) -> None:
        self.end, self.next_check = time.thread_time() + seconds, time.perf_counter() + seconds

    def check(self) -> None:
        """The wall clock is the quicker to read, but only this thread's own time counts."""
        if (left := self.end - time.thread_time()) <= 0:
            refuse()
        self.next_check = time.perf_counter() + left


_DEADLINE = _Deadline()
_RUNTIME = {
    **{f"__{name}": getattr(arithmetic, name) for name in ("widen", "each", "wrap", "attribute", "refuse")},
    **{f"__{name}": getattr(arithmetic, name) for name in ("divide", "invert", "power")},
    **{"__stores": STORES, "__deadline": _DEADLINE, "__clock": time.perf_counter, "__array": np.ndarray},
    **{"__slice": slice, "__type": type, "__int": int},
}


def attempt(kernel: Any, arguments: tuple[Any, ...], seconds: float) -> tuple[bool, Any, float]:
    """Whether the call finished within so many seconds, its result, and the seconds that it took."""
    try:
        function = _translated(kernel.function)
    except Exception:
        return False, None, math.inf
    _DEADLINE.begin(seconds)
    try:
        with np.errstate(all="ignore"):
            result = _plain(function(*map(widen, arguments)))
    except Exception:
        STORES.undo()
        return False, None, math.inf
    except BaseException:  # Ctrl-C never leaves a compiled call half made
        STORES.undo()
        raise
    finally:
        STORES.forget()
    return True, result, time.thread_time() - _DEADLINE.end + seconds


def _plain(result: Any) -> Any:
    if type(result) is tuple:
        return tuple(map(_plain, result))
    return int(result) if type(result) is Unsigned else float(result) if isinstance(result, float) else result


@functools.cache
def _definitions(file: str) -> dict[int, ast.FunctionDef]:
    """The functions of a module, by the line at which each begins."""
    tree, found = ast.parse(source_of(Path(file))), {}
    pending = list(tree.body)
    while pending:
        if isinstance(node := pending.pop(), ast.FunctionDef):
            found[node.decorator_list[0].lineno if node.decorator_list else node.lineno] = node
            pending += node.body
    return found


_translations: dict[Callable[..., Any], Callable[..., Any]] = {}


def _translated(function: Callable[..., Any]) -> Callable[..., Any]:
    if function not in _translations:
        code = function.__code__
        definition, rewriter = _definitions(code.co_filename)[code.co_firstlineno], _Rewriter(function)
        source = f"def {definition.name}({', '.join(code.co_varnames[: code.co_argcount])}):\n"
        source += "".join(f"{line}\n" for line in rewriter.block(definition.body))
        namespace, made = dict(_RUNTIME), dict[str, Any]()
        exec(compile(source, f"<interpreted {function.__name__}>", "exec"), namespace, made)
        _translations[function] = made[definition.name]
        _translations[function].__defaults__ = function.__defaults__
        namespace |= {name: _stand_in(value) for name, value in rewriter.outside.items()}
    return _translations[function]


def _stand_in(value: Any) -> Any:
    """What a name from outside the function means to the interpreter."""
    if isinstance(value, Intrinsic):
        return value.in_python or refuse
    if hasattr(value, "function"):  # another kernel
        try:
            return _translated(value.function)
        except Exception:
            return refuse
    if callable(value) and not hasattr(value, "_fields"):
        return FUNCTIONS.get(value, refuse)
    return Unsigned(value) if type(value) is int and value >= 2**63 else widen(value)


_SYMBOLS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.LShift: "<<", ast.FloorDiv: "//", ast.Mod: "%"},
    **{ast.RShift: ">>", ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^", ast.And: "and", ast.Or: "or"},
    **{ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="},
    **{ast.Is: "is", ast.IsNot: "is not", ast.In: "in", ast.NotIn: "not in"},
    **{ast.USub: "-", ast.UAdd: "+", ast.Not: "not"},
}


class _Rewriter:
    """Writes a function's statements anew. What it does not know becomes a refusal, if that is ever reached.

    `outside` collects the values of the globals and enclosed variables, under the names that the new source uses.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        code, cells = function.__code__, (cell.cell_contents for cell in function.__closure__ or ())
        self._locals = {*code.co_varnames, *code.co_cellvars}
        self._scope = vars(builtins) | function.__globals__ | dict(zip(code.co_freevars, cells, strict=True))
        self.outside: dict[str, Any] = {}

    def block(self, statements: list[ast.stmt]) -> list[str]:
        return [f" {line}" for statement in statements for line in self._statement(statement)] or [" pass"]

    def _statement(self, node: ast.stmt) -> list[str]:
        match node:
            case ast.Assign(targets, value):
                unpacked = isinstance(targets[0], ast.Tuple) and not isinstance(value, ast.Tuple)
                if unpacked and len(targets) > 1:
                    return ["__refuse()"]
                given = f"__each({self._value(value)})" if unpacked else self._value(value)
                return [" = ".join([*map(self._target, targets), given])]
            case ast.AnnAssign(target, _, ast.expr() as value):
                return [f"{self._target(target)} = {self._value(value)}"]
            case ast.AugAssign(ast.Name(name), operator, value):  # an array would change in place, unlogged
                old = f"({name} if __type({name}) is not __array else __refuse())"
                return [f"{name} = {self._operation(old, operator, value)}"]
            case ast.AugAssign(ast.Subscript() | ast.Attribute() as target, operator, value):
                new = self._operation("__widen(__place[0][__place[1]])", operator, value)
                return [f"__place = {self._place(target)}", f"__stores[__place] = {new}"]
            case ast.If(test, body, otherwise):
                return [f"if {self._value(test)}:", *self.block(body), "else:", *self.block(otherwise)]
            case ast.While(test, body, otherwise):
                return self._loop(f"while {self._value(test)}:", body, otherwise)
            case ast.For(ast.Name() as target, values, body, otherwise):
                return self._loop(f"for {self._target(target)} in __each({self._value(values)}):", body, otherwise)
            case ast.For(ast.Tuple() as target, values, body, otherwise):
                lines = self._loop(f"for __item in {self._value(values)}:", body, otherwise)
                return [lines[0], f" {self._target(target)} = __each(__item)", *lines[1:]]
            case ast.Return(value):
                return [f"return {self._value(value) if value else None}"]
            case ast.Expr(value):
                return [self._value(value)]
            case ast.Break() | ast.Continue() | ast.Pass():
                return [type(node).__name__.lower()]
        return ["__refuse()"]

    def _loop(self, header: str, body: list[ast.stmt], otherwise: list[ast.stmt]) -> list[str]:
        check = " if __clock() > __deadline.next_check: __deadline.check()"
        return [header, check, *self.block(body), "else:", *self.block(otherwise)]

    def _target(self, node: ast.expr) -> str:
        match node:
            case ast.Name(name):
                return name
            case ast.Tuple(parts) if not any(isinstance(part, ast.Tuple) for part in parts):
                return f"({', '.join(map(self._target, parts))},)"
            case ast.Subscript() | ast.Attribute():
                return f"__stores[{self._place(node)}]"
        return "__refuse()[0]"

    def _place(self, node: ast.Subscript | ast.Attribute) -> str:
        index = repr(node.attr) if isinstance(node, ast.Attribute) else self._index(node.slice)
        return f"{self._value(node.value)}, {index}"

    def _index(self, node: ast.expr) -> str:
        """The plus sign makes True a 1, as it is in Numba where it shares a variable with a number, and not a mask."""
        if isinstance(node, ast.Tuple):
            return f"({''.join(f'{self._index(part)}, ' for part in node.elts)})"
        return self._value(node) if isinstance(node, ast.Slice | ast.Constant) else f"+{self._value(node)}"

    def _value(self, node: ast.expr) -> str:
        match node:
            case ast.Constant(value):
                large = (type(value) is int and value >= 2**63) or value == math.inf
                return self._name_for(value) if large else repr(value)
            case ast.Name(name):
                return name if name in self._locals else self._name_for(self._scope[name])
            case ast.Attribute(ast.Name(owner), name) if self._is_module(owner):
                return self._name_for(getattr(self._scope[owner], name))
            case ast.Attribute(owner, name):
                return f"__attribute({self._value(owner)}, {name!r})"
            case ast.Subscript(owner, index):
                return f"__widen({self._value(owner)}[{self._index(index)}])"
            case ast.Slice(lower, upper, step):
                return f"__slice({', '.join(self._value(end) if end else 'None' for end in (lower, upper, step))})"
            case ast.Tuple(parts):
                return f"({''.join(f'{self._value(part)}, ' for part in parts)})"
            case ast.Starred(values):
                return f"*__each({self._value(values)})"
            case ast.BinOp(left, operator, right):
                return self._operation(self._value(left), operator, right)
            case ast.UnaryOp(ast.Invert(), operand):
                return f"__invert({self._value(operand)})"
            case ast.UnaryOp(sign, operand):
                return f"({_SYMBOLS[type(sign)]} {self._value(operand)})"
            case ast.BoolOp(connective, parts):
                return f"({f' {_SYMBOLS[type(connective)]} '.join(map(self._value, parts))})"
            case ast.Compare(left, tests, others):
                rest = (
                    f"{_SYMBOLS[type(test)]} {self._value(other)}" for test, other in zip(tests, others, strict=True)
                )
                return f"({self._value(left)} {' '.join(rest)})"
            case ast.IfExp(test, body, otherwise):
                return f"({self._value(body)} if {self._value(test)} else {self._value(otherwise)})"
            case ast.NamedExpr(ast.Name(name), given):
                return f"({name} := {self._value(given)})"
            case ast.Call(function, arguments, keywords):
                named = (f"{keyword.arg}={self._value(keyword.value)}" for keyword in keywords)
                return f"{self._value(function)}({', '.join([*map(self._value, arguments), *named])})"
        return "__refuse()"

    def _operation(self, left: str, operator: ast.operator, right: ast.expr) -> str:
        if isinstance(operator, ast.Div | ast.Pow):
            return f"__{'divide' if isinstance(operator, ast.Div) else 'power'}({left}, {self._value(right)})"
        plain = f"({left} {_SYMBOLS[type(operator)]} {self._value(right)})"
        if not isinstance(operator, ast.Add | ast.Sub | ast.Mult | ast.LShift):
            return plain
        return f"(__x if __type(__x := {plain}) is not __int or {-(2**63)} <= __x < {2**63} else __wrap(__x))"

    def _is_module(self, name: str) -> bool:
        return name not in self._locals and isinstance(self._scope[name], ModuleType)

    def _name_for(self, value: object) -> str:
        self.outside[name := f"__outside{len(self.outside)}"] = value
        return name
