"""Sphinx's settings. The pages are plain Markdown, which must read well without Sphinx too."""

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml

import mwspc

project = "mwspc"
release = mwspc.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

default_role = "literal"  # as backticks are in Markdown
# Several names often share one description, which only this style keeps together.
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style")]
autodoc_default_options = {"members": True, "inherited-members": "BaseException,Mapping"}
autodoc_typehints = "none"  # spelled out, they would bury the descriptions

html_theme = "furo"
html_title = f"mwspc {release}"
html_show_copyright = False
html_math_renderer = "mathml"


def as_mathml(translator, node):
    """Browsers draw MathML themselves, so the formulas show without a network."""
    mathml = tex2mathml(node.astext(), isinstance(node, nodes.math_block))
    # Without a little room, tall formulas get a scroll bar.
    translator.body.append(mathml.replace("<math ", '<math style="padding-block: 0.3em" '))
    raise nodes.SkipNode


def without_constructors(app, kind, name, item, options, signature, returned):
    """Only charts are made by their users. The other classes are results, or errors."""
    is_made_here = kind in ("class", "exception") and not name.endswith("Chart")
    return ("", None) if signature and is_made_here else None


def setup(app):
    app.add_html_math_renderer("mathml", (as_mathml, None), (as_mathml, None))
    app.connect("autodoc-process-signature", without_constructors)
