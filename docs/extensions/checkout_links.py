"""Links that leave docs/, such as to the examples, lead to the checkout's own files and folders."""

import os
from pathlib import Path

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx


def _relink(app: Sphinx, page: nodes.document) -> None:
    folder = Path(app.env.docname).parent
    for link in list(page.findall(pending_xref)):
        if link["reftype"] != "myst":
            continue
        # MyST takes an existing .md file for a page, and names it without its ending.
        is_page = link.get("refdomain") == "doc"
        name = f"{link['reftarget']}.md" if is_page else folder / link["reftarget"]
        target = (app.srcdir / name).resolve()
        if target.exists() and not target.is_relative_to(app.srcdir):
            address = Path(os.path.relpath(target, app.outdir / folder)).as_posix()
            link.replace_self(nodes.reference("", "", *link.children, refuri=address))


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _relink)
