"""Sphinx's settings. The source is the top folder, so that the pages' links also work as Markdown."""

import inspect
import re

from pygments.lexers import PythonLexer, TextLexer

import imblab

project = "imblab"
author = "The imblab developers"
release = imblab.__version__
html_show_copyright = False

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "docs/index"
include_patterns = [
    "README.md",
    "CHANGELOG.md",
    "docs/*.md",
    "docs/*.rst",
    "config/README.md",
    "resources/README.md",
]
# Sphinx would otherwise search the environment and the results for pages.
exclude_patterns = [".*", "results*", "site"]

myst_enable_extensions = ["html_image"]
myst_heading_anchors = 3
# Dashes only, since typographic quotes would change what users type.
smartquotes_action = "D"

default_role = "literal"
autodoc_default_options = {"members": True, "inherited-members": "Exception, BaseException"}
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"imblab {release}"
html_extra_path = ["index.html"]


def add_navigation(app, name, source):
    """Makes the sidebar from the lists of the first page, with one part for each heading."""
    if name != root_doc:
        return
    for part in source[0].split("\n## ")[1:]:
        links = re.findall(r"^- \[(.+?)\]\((.+?)\)", part, re.MULTILINE)
        entries = "\n".join(f"{title} <{path}>" for title, path in links)
        caption = part.splitlines()[0]
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def skip_attributes(app, what, name, member, skip, options):
    """A class's docstring lists its attributes, so only its methods get entries of their own."""
    return skip or not inspect.isfunction(member)


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.add_lexer("snakemake", PythonLexer)
    app.connect("source-read", add_navigation)
    app.connect("autodoc-skip-member", skip_attributes)
