"""The saved format: public classes whose state is a version and plain data."""

from sklcount._saving import format_1
from sklcount._saving.public import Saved, publish
from sklcount._saving.records import record

__all__ = ["Saved", "publish", "record"]

format_1.serve_old_modules()
