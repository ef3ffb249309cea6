"""Sphinx settings."""

import dataclasses

from sphinx.application import Sphinx

import geomkit

project = "geomkit"
release = geomkit.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
exclude_patterns = ["_build"]
default_role = "code"
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the overloads say less to a reader than the docstrings do


def drop_attributes(_app: object, _what: str, _name: str, kind: object, *rest: object) -> None:
    """A result's docstring lists its fields for `help()`, and autodoc lists them again itself."""
    _options, lines = rest
    if dataclasses.is_dataclass(kind) and "Attributes:" in lines:
        del lines[lines.index("Attributes:") : lines.index("Examples:")]


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", drop_attributes, priority=400)  # before Napoleon
