"""The configuration of the manual's site, which `make docs` builds with Sphinx."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from fundsim.version import VERSION

project = "fundsim"
release = VERSION
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_heading_anchors = 4
smartquotes = False  # they would change the quotation marks of values that are to be typed
default_role = "literal"  # docstrings mark code with single backticks, as Markdown does
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "groupwise"
napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"fundsim {VERSION}"
html_show_search_summary = False  # a browser does not let a local page fetch the excerpts
html_copy_source = html_show_copyright = False
