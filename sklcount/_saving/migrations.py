"""From the plain state of an older format to that of the newest."""

from collections.abc import Callable
from typing import Any

from sklcount._saving import format_1
from sklcount._saving.records import TAG, State, Visit, rebuild, visit_items

#: Entry k takes a public class and its state in format k to its state in format k + 1.
MIGRATIONS: dict[int, Callable[[type, State], State]] = {1: format_1.migrate}


def format_version() -> int:
    """The format in which objects are saved."""
    return max(MIGRATIONS) + 1


def migrate(cls: type, state: State, version: int) -> State:
    """The state of an object of `cls`, saved in format `version`, in the newest format."""
    if version > (newest := format_version()):
        raise ValueError(
            f"This {cls.__name__} was saved in format {version}, and this sklcount reads "
            f"up to format {newest}. Upgrade sklcount."
        )
    for step in range(version, newest):
        state = MIGRATIONS[step](cls, state)
    return state


def change_records(state: State, tag: str, change: Callable[[State], None]) -> State:
    """A copy of `state` in which `change` has edited each record with this tag."""

    def convert(node: Any, visit: Visit) -> Any:
        node = visit_items(node, visit)
        if type(node) is dict and node.get(TAG) == tag:
            change(node)
        return node

    return rebuild(state, convert)
