"""Seeded random statistics and covariances, and a reading of formulas that avoids the engine."""

import ast
import functools

import numpy as np

from tests.support.monitored import signed_product

NAMES = ("x", "y", "z", "u", "v", "w", "s", "t")
_FORMS = (
    "({a} + {b})",
    "({a} - {b})",
    "({a} * {b})",
    "min({a}, {b})",
    "max({a}, {b})",
    "signed_product({a}, {b})",
    "({a} + abs({b}))",
    "({a} + {b}**2 / 4)",
    "({a} + {b}**3 / 9)",
    "({a} / (1 + {b}**2))",
    "({a} + sign({b}))",
    "({a} + sqrt(abs({b})))",
    "({a} + log(1 + {b}**2))",
    "({a} - exp(-abs({b})))",
    "(max({a}, {c}) + {b})",
    "(min({a}, {c}) + max({b}, 0))",
    "where({a} > {c}, {b}, {a} - 1)",
    "where({a} > {c} and {b} > 0, {a} + {b}, 0)",
    "where({a} < {c} or {b} < -1, {b} / 2, {a})",
)
_FUNCTIONS = {
    "min": lambda *terms: functools.reduce(np.minimum, terms),
    "max": lambda *terms: functools.reduce(np.maximum, terms),
    "signed_product": signed_product,
    **{name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "sign", "where")},
}


def random_formula(rng, p):
    """A formula that uses each of the first p names, and one or two of them again."""
    names = [*rng.permutation(NAMES[:p]), *rng.choice(NAMES[:p], rng.integers(p == 1, 3))]
    terms = [f"({rng.uniform(0.5, 1.5):.2f} * {name} + {rng.normal(0, 0.4):.2f})" for name in names]
    while len(terms) > 1:
        a, b = (terms.pop(rng.integers(len(terms))) for _ in range(2))
        form = _FORMS[rng.integers(len(_FORMS))]
        terms.append(form.format(a=a, b=b, c=round(rng.normal(), 2)))
    return terms[0]


def as_function(text):
    """Python's own reading of a test's formula, as a function of one array per endpoint."""

    class Elementwise(ast.NodeTransformer):
        def visit_BoolOp(self, node):
            self.generic_visit(node)
            operator = ast.BitAnd() if isinstance(node.op, ast.And) else ast.BitOr()
            return functools.reduce(lambda a, b: ast.BinOp(a, operator, b), node.values)

    syntax = ast.fix_missing_locations(Elementwise().visit(ast.parse(text, mode="eval")))
    code = compile(syntax, "formula", "eval")
    return lambda *columns: eval(code, {**_FUNCTIONS, **dict(zip(NAMES, columns, strict=False))})


def random_covariance(rng, p):
    loadings = rng.normal(size=(p, p + 1)) * np.exp(rng.normal(0, 0.3, size=(p, 1)))
    return loadings @ loadings.T / (p + 1) + 0.02 * np.eye(p)


def random_covariances(rng, p, looks):
    """Covariances that shrink in every direction but change shape, ending near the unit scale."""
    base, shares = random_covariance(rng, p), rng.dirichlet(np.full(looks, 3.0))
    gains = [s * np.linalg.inv(0.7 * base + 0.3 * random_covariance(rng, p)) for s in shares]
    sigmas = np.linalg.inv(np.cumsum(gains, axis=0))
    return (sigmas + sigmas.transpose(0, 2, 1)) / 2
