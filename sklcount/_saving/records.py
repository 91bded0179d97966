"""Private records as plain dicts, so that no pickle names their classes."""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

#: The key under which a dict says which record it stands for.
TAG = "__record__"

State = dict[str, Any]
Visit = Callable[[Any], Any]
_Class = TypeVar("_Class", bound=type)

_LEAVES = frozenset({type(None), bool, int, float, str, np.ndarray})
_CLASSES: dict[str, type] = {}
_LAYOUTS: dict[type, tuple[str, tuple[str, ...]]] = {}


def record(tag: str) -> Callable[[_Class], _Class]:
    """Let a dataclass or a named tuple be saved.

    The tag and the names of the fields are part of the saved format. The name and the
    module of the class are not, and a field with a default may be added at any time.
    """

    def register(cls: _Class) -> _Class:
        if _CLASSES.setdefault(tag, cls).__qualname__ != cls.__qualname__:
            raise ValueError(f"The tag {tag!r} already belongs to {_CLASSES[tag]}.")
        _CLASSES[tag], _LAYOUTS[cls] = cls, (tag, _field_names(cls))
        return cls

    return register


def to_plain(value: Any) -> Any:
    """`value` with each record as a tagged dict. Other objects save themselves."""

    def convert(node: Any, visit: Visit) -> Any:
        if layout := _LAYOUTS.get(type(node)):
            tag, names = layout
            return {TAG: tag, **{name: visit(getattr(node, name)) for name in names}}
        return visit_items(node, visit)

    return rebuild(value, convert)


def from_plain(value: Any) -> Any:
    """The inverse of `to_plain`."""

    def convert(node: Any, visit: Visit) -> Any:
        node = visit_items(node, visit)
        if type(node) is dict and TAG in node:
            return _CLASSES[node.pop(TAG)](**node)
        return node

    return rebuild(value, convert)


def rebuild(value: Any, convert: Callable[[Any, Visit], Any]) -> Any:
    """Convert a tree, whose nodes `convert` descends. Shared nodes stay shared."""
    converted: dict[int, tuple[Any, Any]] = {}

    def visit(node: Any) -> Any:
        if type(node) in _LEAVES:
            return node
        if id(node) not in converted:
            # Keeping the node alive keeps its id from being used again.
            converted[id(node)] = node, convert(node, visit)
        return converted[id(node)][1]

    return visit(value)


def visit_items(node: Any, visit: Visit) -> Any:
    """A new dict, list or tuple of the visited items. Anything else stays as it is."""
    if type(node) is dict:
        return {key: visit(item) for key, item in node.items()}
    if type(node) in (list, tuple):
        return type(node)(map(visit, node))
    return node


def _field_names(cls: Any) -> tuple[str, ...]:
    if dataclasses.is_dataclass(cls):
        return tuple(field.name for field in dataclasses.fields(cls) if field.init)
    return tuple(cls._fields)
