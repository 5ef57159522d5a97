"""Quicker versions of the parts of moto that take most of a DynamoDB call's time.

For each UpdateItem, moto parses the expression twice, copies its tree, walks that ten times, and
copies the item twice. These versions give the same results, and a test compares the two.
"""

# moto's trees and items have no types to speak of.
# ruff: noqa: ANN401

import functools
import importlib
from collections.abc import Callable
from typing import Any

from moto.dynamodb.models.dynamo_type import DynamoType, Item, LimitedSizeDict
from moto.dynamodb.parsing import expressions, validators

ast_nodes: Any = importlib.import_module("moto.dynamodb.parsing.ast_nodes")
PLAIN_DEEPCOPY = vars(validators)["deepcopy"]
PARSER = vars(expressions)["UpdateExpressionParser"]
SCALARS = {"S", "N", "B", "BOOL", "NULL"}


# moto's nodes are abstract classes, for which `isinstance` is slow.
is_kind: Callable[[type, Any], bool] = functools.cache(issubclass)


def copy_tree(node: Any, parent: object = None) -> Any:
    if not is_kind(type(node), ast_nodes.Node):
        return node if isinstance(node, str | int) else PLAIN_DEEPCOPY(node)
    copied = object.__new__(type(node))
    vars(copied).update(vars(node), parent=parent)
    if node.children is not None:
        copied.children = [copy_tree(child, copied) for child in node.children]
    return copied


def find_clauses(node: Any, kinds: list[type]) -> list[Any]:
    found = []
    for child in node.children or ():
        if type(child) in kinds:
            found.append(child)
        elif is_kind(type(child), (ast_nodes.Expression, ast_nodes.UpdateExpressionFunction)):
            found += find_clauses(child, kinds)
    return found


def find_first_match(kind: type, kinds: tuple[type, ...]) -> type | None:
    return next((other for other in kinds if issubclass(kind, other)), None)


first_match: Callable[[type, Any], type | None] = functools.cache(find_first_match)


def traverse(traverser: Any, root: Any) -> Any:
    """Replaces each node that the traverser has a function for, from the leaves up."""
    functions = traverser._processing_map()
    kinds, before_child = tuple(functions), traverser.pre_processing_of_child

    def visit(node: Any, position: int) -> Any:
        parent = node.parent
        for index, child in enumerate(node.children or ()):
            before_child(node, index)
            if is_kind(type(child), ast_nodes.Node):
                visit(child, index)
        if kind := first_match(type(node), kinds):
            node = functions[kind](node)
            node.parent = parent
            if parent:
                parent.children[position] = node
        return node

    return visit(root, -1) if is_kind(type(root), ast_nodes.Node) else root


def copy_value(value: Any) -> Any:
    if type(value) is not DynamoType or value.type not in SCALARS:
        return PLAIN_DEEPCOPY(value)
    copied = object.__new__(DynamoType)
    copied.type, copied.value = value.type, value.value
    return copied


def copy_item(item: Item, _memo: object) -> Item:
    copied = object.__new__(type(item))
    copied.hash_key, copied.range_key = copy_value(item.hash_key), copy_value(item.range_key)
    copied.attrs = LimitedSizeDict.__new__(LimitedSizeDict)
    dict.update(copied.attrs, {name: copy_value(value) for name, value in item.attrs.items()})
    return copied


SHORTCUTS: list[tuple[object, str, object]] = [
    # Only a copy of a parsed tree is ever changed, so the tree can serve every call.
    (PARSER, "make", functools.lru_cache(1024)(PARSER.make)),
    (validators, "deepcopy", copy_tree),
    (ast_nodes.Node, "find_clauses", find_clauses),
    (ast_nodes.DepthFirstTraverser, "traverse", traverse),
    (Item, "__deepcopy__", copy_item),
]
