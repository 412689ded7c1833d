"""Sphinx's configuration. The source folder is the repository, whose README is the front page."""

import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

project = html_title = "rdmdl-lab"
extensions = ["myst_parser", "sphinx_copybutton"]

root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*/*.md"]
exclude_patterns = [".*", "build", "outputs"]
nitpicky = True
smartquotes = False  # It would turn --flag into a dash.

myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_digits = False
myst_heading_anchors = 4

html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = html_show_copyright = html_use_index = False
html_show_search_summary = False  # Browsers do not let a page that is a file fetch others.
html_math_renderer = "mathml"


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """Make the sidebar from the README's table of pages, so that there is only one list."""
    if page != root_doc:
        return
    table = source[0].partition("\n## Documentation\n")[2]
    for caption, links in re.findall(r"^\| (.+?) \| (\[.+) \|$", table, re.MULTILINE):
        pages = "\n".join(re.findall(r"\]\((.+?)\)", links))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"


def write_formula(translator: HTML5Translator, node: nodes.Element) -> None:
    """Write LaTeX as MathML, which browsers typeset without a script or a network."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    # The converter leaves out the thin spaces that TeX puts around a function's name.
    latex = re.sub(r"(\\(?:log_2|ln|tanh))", r"\\,\1\\,", node.astext())
    translator.body.append(convert(latex, display=display))
    raise nodes.SkipNode


def write_index(app: Sphinx, error: Exception | None) -> None:
    """Web servers look for ``index.html``."""
    if error is None:
        Path(app.outdir, "index.html").write_bytes(Path(app.outdir, "README.html").read_bytes())


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
    app.connect("source-read", add_navigation)
    app.connect("build-finished", write_index)
