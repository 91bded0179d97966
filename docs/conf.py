"""Build the site: sphinx-build -W docs build/site"""

import importlib
import inspect
import pkgutil
from pathlib import Path

import sklcount

project, release = "sklcount", sklcount.__version__
author = copyright = "The sklcount developers"

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
myst_heading_anchors = 3
myst_enable_extensions = ["deflist"]
default_role = "literal"

html_theme, html_title = "furo", "sklcount"
html_static_path, html_css_files = ["_static"], ["site.css"]
html_show_sourcelink = False

autodoc_typehints = "none"  # the docstrings give the types, in words
autodoc_member_order = "groupwise"
autosummary_generate = False
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"


def _is_ours(value):
    return getattr(value, "__module__", "").startswith("sklcount")


def _public_names(module):
    own = (name for name, value in vars(module).items() if _is_ours(value))
    return getattr(module, "__all__", None) or [name for name in own if name[0] != "_"]


def _entry(name, value):
    if inspect.isfunction(value):
        return f".. autofunction:: {name}\n"
    if inspect.isclass(value):
        return f".. autoclass:: {name}\n   :members:\n   :inherited-members:\n"
    return f".. py:data:: {name}\n\n   ``{value!r}``\n"


def _page(module):
    """A table of a module's public objects, and then the docstring of each."""
    objects = {name: getattr(module, name) for name in _public_names(module)}
    title = module.__name__
    lines = [title, "=" * len(title), "", f".. automodule:: {title}", ""]
    if listed := [name for name, value in objects.items() if callable(value)]:
        lines += [".. autosummary::", "   :nosignatures:", ""]
        lines += [*(f"   {name}" for name in listed), ""]
    if not objects:  # a module of constants, each under its comment
        lines.insert(4, "   :members:")
    return "\n".join([*lines, *(_entry(*item) for item in objects.items())])


def _write_reference(app):
    names = (module.name for module in pkgutil.iter_modules(sklcount.__path__))
    public = ["sklcount", *(f"sklcount.{name}" for name in names if name[0] != "_")]
    folder = Path(app.srcdir) / "reference"
    folder.mkdir(exist_ok=True)
    for name in public:
        page = _page(importlib.import_module(name))
        (folder / f"{name}.rst").write_text(page, "utf-8")


def _skip_foreign(app, what, name, member, skip, options):
    """Members that another library wrote are documented there."""
    function = getattr(member, "fget", None) or getattr(member, "fn", member)
    return skip or (what == "class" and not _is_ours(function))


def setup(app):
    app.connect("builder-inited", _write_reference)
    app.connect("autodoc-skip-member", _skip_foreign)
