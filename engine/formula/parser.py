"""Turns a statistic's text into a tree. Only whitelisted syntax passes, and nothing is run."""

import ast
import math
import re
from collections.abc import Sequence
from functools import partial, reduce

from engine import limits
from engine.errors import InputError
from engine.formula.tree import Node, combine, leaf, scaled
from engine.words import nearest

FIELD = "hypothesis.statistic"
# The number of arguments of each function; None is two or more.
FUNCTIONS = {
    "min": None,
    "max": None,
    "abs": 1,
    "sqrt": 1,
    "exp": 1,
    "log": 1,
    "sign": 1,
    "where": 3,
    "signed_product": 2,
}
STANDARDISED = "z"  # not reserved, since an endpoint may have this name too
RESERVED = (*FUNCTIONS, "and", "or")

_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{_NAME})"
    r"|(?P<symbol>\*\*|[<>=!]=|[-+*/^(),<>])|(?P<other>\S)"
)
_BINARY = {ast.Mult: "product", ast.Div: "ratio", ast.Pow: "power"}
_COMPARE = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}


def parse(text: str, names: Sequence[str]) -> Node:
    """Of p endpoints, number i is the tree's axis i, and z(name) is axis p + i."""
    _check_names(names)
    if not isinstance(text, str) or not text.strip():
        raise InputError("must be a formula in the endpoints' names", FIELD)
    if len(text) > limits.MAX_FORMULA_LENGTH:
        limit = limits.MAX_FORMULA_LENGTH
        raise InputError(f"is too long: {len(text)} characters, and the limit is {limit}", FIELD)
    try:
        syntax = ast.parse(_respell(text, names), mode="eval")
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(
            f"cannot be read; check the operators and brackets in {text!r}", FIELD
        ) from None
    tree = _value(syntax.body, 0)
    for node in tree.walk():
        if not all(map(math.isfinite, (node.offset, *dict(node.weights).values()))):
            raise InputError(
                "is not finite: it divides by zero or a constant in it is undefined", FIELD
            )
    if not tree.axes:
        raise InputError("is constant: it must depend on at least one endpoint", FIELD)
    if len(tree.switches) > limits.MAX_FORMULA_KINKS:
        limit = limits.MAX_FORMULA_KINKS
        raise InputError(f"has more than the limit of {limit} kinks and jumps", FIELD)
    return tree


def _check_names(names: Sequence[str]) -> None:
    for index, name in enumerate(names):
        if not isinstance(name, str) or not re.fullmatch(_NAME, name):
            cause = "must be letters, digits and underscores, and not start with a digit"
        elif name in RESERVED:
            cause = "is a word of the formula language"
        elif name in names[:index]:
            cause = "is used twice"
        else:
            continue
        raise InputError(f"the name {name!r} {cause}", "endpoints.name")


def _respell(text: str, names: Sequence[str]) -> str:
    """The formula in Python's syntax, with endpoint i called `e<i>` so that any name will do."""
    words, depth = [], 0
    tokens = list(_TOKEN.finditer(text.replace("−", "-")))
    while tokens:
        match = tokens.pop(0)
        word = match.group()
        if match.lastgroup == "other":
            raise InputError(f"{word!r} at character {match.start() + 1} is not allowed", FIELD)
        if match.lastgroup == "number":
            if math.isinf(float(word)):
                raise InputError(f"the number {word} is not finite", FIELD)
            word = repr(float(word))
        elif word == STANDARDISED and tokens and tokens[0].group() == "(":
            word = f"e{len(names) + _standardised(tokens, names)}"
        elif word in names:
            word = f"e{names.index(word)}"
        elif match.lastgroup == "name" and word not in RESERVED:
            raise InputError(_unknown(word, names), FIELD)
        depth += (word == "(") - (word == ")")
        _check_depth(depth)
        words.append("**" if word == "^" else word)
    return " ".join(words)


def _standardised(tokens: list[re.Match[str]], names: Sequence[str]) -> int:
    """Takes the "(name)" that follows a z from `tokens`, and gives that endpoint's number."""
    inside = [token.group() for token in tokens[1:3]]
    del tokens[:3]
    if inside[1:] != [")"] or not re.fullmatch(_NAME, inside[0]):
        raise InputError(f"z takes the name of one endpoint, as in z({names[0]})", FIELD)
    if inside[0] not in names:
        raise InputError(_unknown(inside[0], names), FIELD)
    return names.index(inside[0])


def _unknown(word: str, names: Sequence[str]) -> str:
    match = nearest(word, (*names, *FUNCTIONS), cutoff=0.7)
    hint = f"did you mean {match!r}? " if match else ""
    return (
        f"unknown name {word!r}; {hint}the endpoints are {', '.join(names)} "
        f"and the functions are {', '.join(FUNCTIONS)} and z"
    )


def _check_depth(depth: int) -> None:
    if depth > limits.MAX_FORMULA_DEPTH:
        limit = limits.MAX_FORMULA_DEPTH
        raise InputError(f"is nested too deeply: the limit on depth is {limit}", FIELD)


def _value(syntax: ast.expr, depth: int) -> Node:
    _check_depth(depth)
    match syntax:
        case ast.Constant(value=float(number)):
            return Node(offset=number)
        case ast.Name(id=name) if name not in FUNCTIONS:
            return leaf({int(name[1:]): 1.0})
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return scaled(_value(operand, depth + 1), -1.0)
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return _value(operand, depth + 1)
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            return _terms(syntax, depth + 1)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _BINARY:
            return combine(_BINARY[type(op)], _value(left, depth + 1), _value(right, depth + 1))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in FUNCTIONS:
            return _call(name, arguments, depth + 1)
        case ast.Compare() | ast.BoolOp():
            cause = "comparisons, `and` and `or` belong in the test of where(test, a, b)"
            raise InputError(cause, FIELD)
    cause = "cannot be read: each function needs its brackets, and each product its *"
    raise InputError(cause, FIELD)


def _terms(syntax: ast.expr, depth: int) -> Node:
    """A long sum is flat, not deep."""
    terms = []
    while isinstance(syntax, ast.BinOp) and isinstance(syntax.op, ast.Add | ast.Sub):
        term = _value(syntax.right, depth)
        terms.append(scaled(term, -1.0) if isinstance(syntax.op, ast.Sub) else term)
        syntax = syntax.left
    return combine("sum", _value(syntax, depth), *reversed(terms))


def _call(name: str, arguments: list[ast.expr], depth: int) -> Node:
    count = FUNCTIONS[name]
    if len(arguments) != (count or max(len(arguments), 2)):
        cause = f"{name} takes {count or 'two or more'} arguments, not {len(arguments)}"
        raise InputError(cause, FIELD)
    if name == "where":
        branches = (_value(argument, depth) for argument in arguments[1:])
        return combine(name, _test(arguments[0], depth), *branches)
    if count is None:
        depth += len(arguments) - 2  # they are taken two at a time
        return reduce(partial(combine, name), [_value(argument, depth) for argument in arguments])
    return combine(name, *(_value(argument, depth) for argument in arguments))


def _test(syntax: ast.expr, depth: int) -> Node:
    if isinstance(syntax, ast.BoolOp):
        operation = "and" if isinstance(syntax.op, ast.And) else "or"
        parts = [_test(part, depth + len(syntax.values)) for part in syntax.values]
    elif isinstance(syntax, ast.Compare):
        operation = "and"
        sides = [
            _value(side, depth + len(syntax.ops)) for side in (syntax.left, *syntax.comparators)
        ]
        parts = [combine(_COMPARE[type(op)], *sides[i : i + 2]) for i, op in enumerate(syntax.ops)]
    else:
        raise InputError("the test of where(test, a, b) must be a comparison", FIELD)
    return reduce(partial(combine, operation), parts)
