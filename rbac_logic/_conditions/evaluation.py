"""A condition, ready to be asked about requests."""

from .compiling import Inputs as Inputs
from .compiling import Test, truth_of
from .syntax import Comparison, Constant, Field, Like, Node, Path, children, levels, written


class Condition:
    """`evaluate(inputs)` is True, False, or None for unknown. Equal if the texts are."""

    __slots__ = ("evaluate", "reads", "text", "texts", "tree")

    def __init__(self, tree: Node) -> None:
        nodes = [node for level in levels(tree) for node in level]
        fields = {node.name for node in nodes if isinstance(node, Field)}
        roots = {node.steps[0] for node in nodes if isinstance(node, Path)}
        constants = [node.value for node in nodes if isinstance(node, Constant)]
        self.tree = tree
        self.text = written(tree)
        self.reads = frozenset(fields | roots)
        # A whole number can stand for a name too.
        self.texts = frozenset(str(value) for value in constants if type(value) in (str, int))
        self.evaluate: Test = truth_of(tree)

    def doubts(self, inputs: Inputs) -> list[str]:
        """Why it is unknown; nothing if it is not."""
        from .doubts import doubts

        return list(dict.fromkeys(doubts(self.tree, inputs)))

    def tells_apart(self, first: str, second: str) -> bool:
        """Whether it has one of the names, or a pattern that matches only one."""
        likes = (node for level in levels(self.tree) for node in level if isinstance(node, Like))
        return not self.texts.isdisjoint((first, second)) or any(
            like.pattern.matches(first) != like.pattern.matches(second) for like in likes
        )

    @property
    def tests_user(self) -> bool:
        """Whether knowing the user can settle any of it, with no attributes."""
        nodes = (node for level in levels(self.tree) for node in level)
        return any(
            any(
                type(part) is Field and part.name == "user"
                for each in levels(node)
                for part in each
            )
            for node in nodes
            if isinstance(node, Comparison | Like)
            and not any(isinstance(side, Path) for side in children(node))
        )

    def __eq__(self, other: object) -> bool:
        return self.text == other.text if isinstance(other, Condition) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        return f"<Condition {self.text}>"
