"""The site of `make docs`, for Sphinx. Its source is the whole checkout, so that relative links hold."""

import inspect
import re
import shutil
import sys
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version as installed
from pathlib import Path
from types import ModuleType
from typing import Any

from docutils import nodes
from pygments.lexers.special import TextLexer
from sphinx import addnodes
from sphinx.application import Sphinx
from typer.main import get_command

from smcc_training.cli import app as smcc

DOCS = Path(__file__).parent
sys.path.append(str(DOCS.parent / "scripts"))
from public import public_members, public_modules  # noqa: E402

TUTORIALS = ("train", "method", *sorted(page.stem for page in DOCS.glob("tutorials/*.md")))
NAVIGATION = {
    "Start here": ["primer", *(f"tutorials/{name}" for name in dict.fromkeys(TUTORIALS))],
    "Train": ["environment", "live", "training", "cluster", "tools"],
    "Compare": ["methods", "evaluation", "report", "heuristics", "solvers"],
    "Schedule a plant": ["formats", "moving-casts", "planner"],
    "Figures": ["results", "live-results", "paper", "benchmarks"],
    "Reference": ["api", "commands", "../CHANGELOG"],
    "Work on the code": ["../CONTRIBUTING", "architecture"],
}

project = html_title = "smcc-env"
release = installed(project)
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "docs/**"]
exclude_patterns = [".*", "runs"]  # Sphinx would walk through them, though no page is there.
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
smartquotes = False
highlight_language = "none"

default_role = "literal"  # Docstrings write code in single backticks, as Markdown does.
add_module_names = False
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_custom_sections = [("Attributes", "params_style")]
maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = html_css_files = ["site.css"]
html_show_copyright = html_copy_source = False
html_show_search_summary = False  # A page that is opened as a file may not fetch the others.


@cache
def homes() -> dict[str, list[ModuleType]]:
    """Return the modules that describe each public name. One that only repeats a name is left out."""
    found: dict[str, list[ModuleType]] = {}
    for module in public_modules():
        for name in module.__all__:
            if not any(getattr(other, name) is getattr(module, name) for other in found.setdefault(name, [])):
                found[name].append(module)
    return found


def reference_page(module: ModuleType) -> Iterator[str]:
    """Yield the paragraphs of a module's page. Its constants are described by its own docstring."""
    yield f"{module.__name__}\n{'=' * len(module.__name__)}"
    yield f".. automodule:: {module.__name__}"
    if repeated := [f"`{name}`" for name in module.__all__ if module not in homes()[name]]:
        yield f"This module also exports {', '.join(repeated)}."
    for name in (name for name in module.__all__ if module in homes()[name]):
        if inspect.isclass(thing := getattr(module, name)):
            yield f".. autoclass:: {name}"
            for member, own in public_members(thing).items():
                yield f"   .. auto{'method' if inspect.isfunction(own) else 'property'}:: {member}"
        elif callable(thing):
            yield f".. autofunction:: {name}"


def command_reference() -> Iterator[str]:
    """Yield a section for each command, with what its `--help` says."""
    group: Any = get_command(smcc)
    for name, command in group.commands.items():
        context = command.make_context(f"smcc {name}", [], resilient_parsing=True)
        yield f"\n## smcc {name}\n\n{inspect.cleandoc(command.help)}\n"
        yield f"```sh\nsmcc {name} {' '.join(command.collect_usage_pieces(context))}\n```\n"
        yield "| argument | meaning |\n|---|---|"
        for usage, meaning in filter(None, (each.get_help_record(context) for each in command.params)):
            meaning = re.sub(r"[*<\[_]", r"\\\g<0>", meaning)
            yield "| " + " | ".join(cell.replace("|", r"\|") for cell in (f"`{usage}`", meaning)) + " |"


def contents(pages: list[str], *options: str) -> str:
    return "\n".join(["\n```{toctree}", *options, "", *pages, "```"])


def write_reference(app: Sphinx) -> None:
    shutil.rmtree(folder := DOCS / "reference", ignore_errors=True)
    folder.mkdir()
    for module in public_modules():
        (folder / f"{module.__name__}.rst").write_text("\n\n".join(reference_page(module)) + "\n", "utf-8")


def complete_page(app: Sphinx, page: str, source: list[str]) -> None:
    """Add what only the site has, so that the files stay plain Markdown."""
    if page == root_doc:
        for caption, pages in NAVIGATION.items():
            source[0] += contents([f"docs/{each}" for each in pages], ":hidden:", f":caption: {caption}")
    elif page == "docs/api":
        source[0] += contents([f"reference/{each.__name__}" for each in public_modules()], ":titlesonly:")
    elif page == "docs/commands":
        source[0] += "\n".join(command_reference())


def hide_colons(app: Sphinx, kind: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """Keep Napoleon from taking all before a colon for the type of a property or a result."""
    for index, line in enumerate(lines):
        if lines[index - 1] == "Returns:" if index else kind == "property":
            lines[index] = line.replace(":", "\N{RATIO}")


def restore_colons(app: Sphinx, kind: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    lines[:] = (line.replace("\N{RATIO}", ":") for line in lines)


def link_public_names(app: Sphinx, tree: nodes.document) -> None:
    """Link code such as `Schedule` to the reference. Plain words such as `sweep` have other meanings too."""
    for code in list(tree.findall(nodes.literal)):
        name, linked = (
            code.astext(),
            isinstance(code.parent, nodes.reference | addnodes.pending_xref | nodes.title),
        )
        if len(modules := homes().get(name, ())) == 1 and re.search("[A-Z_]", name) and not linked:
            target = f"{modules[0].__name__}.{name}"
            code.replace_self(
                addnodes.pending_xref("", code.deepcopy(), refdomain="py", reftype="obj", reftarget=target)
            )


def write_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("builder-inited", write_reference)
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-docstring", hide_colons, priority=400)  # Napoleon has 500.
    app.connect("autodoc-process-docstring", restore_colons, priority=600)
    app.connect("doctree-read", link_public_names)
    app.connect("build-finished", write_index)
