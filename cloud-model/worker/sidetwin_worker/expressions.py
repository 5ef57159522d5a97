"""Quicker versions of the parts of moto that take most of an UpdateItem's time.

moto parses the expression twice for every call, copies the tree with `deepcopy`, and walks it ten
times. These versions give the same results, and the tests compare the two.
"""

import functools
from typing import Any

from moto.dynamodb.parsing import validators
from moto.dynamodb.parsing.ast_nodes import DepthFirstTraverser, Node
from moto.dynamodb.parsing.expressions import UpdateExpressionParser  # type: ignore[attr-defined]

PLAIN_DEEPCOPY = vars(validators)["deepcopy"]


@functools.cache
def is_kind(kind: type, kinds: type | tuple[type, ...]) -> bool:
    """moto's nodes are abstract classes, for which `isinstance` is slow."""
    return issubclass(kind, kinds)


def copy_tree(node: Any, parent: object = None) -> Any:
    if not is_kind(type(node), Node):
        return node if isinstance(node, str | int) else PLAIN_DEEPCOPY(node)
    copied = object.__new__(type(node))
    vars(copied).update(vars(node), parent=parent)
    if node.children is not None:
        copied.children = [copy_tree(child, copied) for child in node.children]
    return copied


def traverse(traverser: Any, root: Any) -> Any:
    kinds = traverser.nodes_to_be_processed()

    def visit(node: Any, position: int) -> Any:
        parent = node.parent
        for index, child in enumerate(node.children or ()):
            traverser.pre_processing_of_child(node, index)
            if is_kind(type(child), Node):
                visit(child, index)
        if is_kind(type(node), kinds):
            node = traverser.process(node)
            node.parent = parent
            if parent:
                parent.children[position] = node
        return node

    return visit(root, -1) if is_kind(type(root), Node) else root


# Only a copy of a parsed tree is ever changed, so the tree can serve every call.
SHORTCUTS: list[tuple[object, str, object]] = [
    (UpdateExpressionParser, "make", functools.lru_cache(1024)(UpdateExpressionParser.make)),
    (validators, "deepcopy", copy_tree),
    (DepthFirstTraverser, "traverse", traverse),
]
