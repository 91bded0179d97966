"""How the parts of a fit or a forecast are spread over joblib's workers."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from sklcount._parallel import repeat_warnings, run_each

Result = TypeVar("Result")


class Workers(NamedTuple):
    """The estimator's `n_jobs` and `progress`. Parts never depend on their number."""

    n_jobs: int | None = None
    progress: bool | str = False

    def map(
        self,
        title: str,
        task: Callable[..., Result],
        n_parts: int,
        arguments: Callable[[int], tuple[Any, ...]],
    ) -> list[Result]:
        """The result of each part, whose `arguments` are made only when it starts."""
        n_jobs, progress = self
        outcomes = run_each(
            task,
            range(n_parts),
            arguments,
            n_jobs=n_jobs if n_parts > 1 else 1,
            progress=progress,
            title=title,
            raises=True,
        ).values()
        repeat_warnings(outcomes, stacklevel=4)
        return [outcome.value for outcome in outcomes]
