"""The comparison itself tells a break from an addition."""

import pytest
from release.compare import ANY, AT_LEAST, AT_MOST, SIGNATURE, breaks


def call(parameters):
    return {SIGNATURE: parameters.split()}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"a": {"b": ANY}}, {"a": {}}),
        ({"a": {"b": "number"}}, {"a": ANY}),
        ({"verdict": None}, {"verdict": "pass"}),
        (1.0, 1.001),
        (1, True),
        ([1], [1, 2]),
        ({AT_LEAST: ["a"]}, {AT_LEAST: ["b"]}),
        ({AT_MOST: ["a"]}, {AT_MOST: ["a", "b"]}),
        (call("a b"), call("b a")),
        (call("a"), call("b")),
        (call("a"), call("a /")),
        (call("a"), call("* a")),
        (call("a=1"), call("a=2")),
        (call("a=1"), call("a")),
        (call("a"), call("a * b")),
        (call("a b=1"), call("a c=1 b=1")),
        (call("a *more"), call("a b=1 *more")),
        (call("a **more"), call("a")),
    ],
)
def test_a_break_is_found(old, new):
    assert breaks(old, new)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"a": ANY}, {"a": {"b": 1}, "c": 2}),
        (1, 1.000001),
        ({AT_LEAST: ["a"]}, {AT_LEAST: ["b", "a"]}),
        ({AT_MOST: ["a"]}, {AT_MOST: []}),
        (call("a"), call("a=1 b=2 * c=3 **more")),
        (call("a / *more"), call("b / *others")),
        (call("* a=1 b=2"), call("* b=2 a=1")),
    ],
)
def test_an_addition_is_no_break(old, new):
    assert breaks(old, new) == []
