"""Formulas as MathML, which browsers draw themselves. Sphinx's default fetches a script in every page."""

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger
from sphinx.writers.html5 import HTML5Translator

_BLOCK = '<div style="overflow-x: auto; padding: 0.5em 0">{}</div>'


def _write(translator: HTML5Translator, node: nodes.Element) -> None:
    as_block = isinstance(node, nodes.math_block)
    for formula in node.astext().split("\n\n"):
        try:
            drawn = tex2mathml(formula, as_block=as_block)
        except MathError as error:
            getLogger(__name__).warning("cannot draw the formula %r: %s", formula, error, location=node)
        else:
            translator.body.append(_BLOCK.format(drawn) if as_block else drawn)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_write, None), (_write, None))
