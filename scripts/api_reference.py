"""Write docs/api.md from the signatures and docstrings of the package's public names.

    scripts/run python scripts/api_reference.py

It parses the sources of the installed package, so the page is the same on every Python version.
"""

import ast
import re
import textwrap
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from pathlib import Path

PAGE = Path(__file__).resolve().parent.parent / "docs" / "api.md"
PUBLIC_MODULES = ("filo2x", "filo2x.plot")  # the page describes the names in their `__all__`
SHOWN_BASES = ("BackgroundCall",)  # private classes whose methods are listed with their subclasses
INTRODUCTION = """\
# API reference

This page describes the whole public interface: the names in `filo2x` and in `filo2x.plot`. All
other modules are private. `scripts/api_reference.py` writes the page from the docstrings, which
`help()` shows too. To change the page, edit a docstring and run that script."""
ALIAS_INTRODUCTION = """\
## Type aliases

The signatures above use these short names for types. They are not part of the public interface.
`Array` stands for a NumPy array or anything that converts to one, and `Frame` for a pandas or
Polars data frame."""


@cache
def source_of(module: str) -> str:
    """Return the source text of a module or a package of filo2x, given its dotted name."""
    path = Path(str(files("filo2x")), *module.split(".")[1:])
    return (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_text("utf-8")


@cache
def definitions_in(module: str) -> dict[str, ast.stmt]:
    """Return, by name, a module's top-level definitions and its imports from filo2x."""
    tree = ast.parse(source_of(module))
    definitions: dict[str, ast.stmt] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and str(node.module).startswith("filo2x."):
            definitions |= {alias.name: node for alias in node.names}
    for node in tree.body:
        match node:
            case ast.FunctionDef(name) | ast.ClassDef(name) | ast.AnnAssign(ast.Name(name)):
                definitions[name] = node
            case ast.Assign([ast.Name(name)]):
                definitions[name] = node
    return definitions


def find(module: str, name: str) -> tuple[str, ast.stmt | None]:
    """Follow a name's imports, and return its module and definition; None if not in filo2x."""
    node = definitions_in(module).get(name)
    return find(str(node.module), name) if isinstance(node, ast.ImportFrom) else (module, node)


def public_members(node: ast.ClassDef) -> Iterator[tuple[str, ast.stmt]]:
    """Yield the name and definition of a class's `__init__` and its public fields and methods."""
    for member in node.body:
        match member:
            case ast.FunctionDef(name) | ast.AnnAssign(ast.Name(name)):
                if name == "__init__" or not name.startswith("_"):
                    yield name, member


def signature(module: str, node: ast.stmt) -> str:
    """Return a definition's source lines with no body. A class keeps its fields and `__init__`."""
    lines = source_of(module).splitlines()
    if not isinstance(node, ast.FunctionDef | ast.ClassDef):
        return "\n".join(lines[node.lineno - 1 : node.end_lineno])
    first_line = min(part.lineno for part in [node, *node.decorator_list])
    text = "\n".join(lines[first_line - 1 : node.body[0].lineno - 1])
    text = re.sub(r":(\s*#.*)*\s*\Z", "", text)  # the last colon, and any comment after it
    text = text.removeprefix("@lists_options\n")  # It only changes what `help` shows.
    if isinstance(node, ast.ClassDef):
        for name, member in public_members(node):
            if name == "__init__":
                text += f"\n\n{signature(module, member)}"
            elif isinstance(member, ast.AnnAssign):
                text += f"\n{signature(module, member)}"
    return text


def docstring_blocks(node: ast.FunctionDef | ast.ClassDef) -> Iterator[str]:
    """Yield a docstring's paragraphs as Markdown. A section such as `Args:` becomes a list."""
    for paragraph in (ast.get_docstring(node) or "").split("\n\n"):
        title, _, body = paragraph.partition(":\n")
        body = textwrap.dedent(body)
        if title in ("Args", "Attributes", "Raises"):
            yield "**Arguments**" if title == "Args" else f"**{title}**"
            yield re.sub(r"^(\S+): ", r"- `\1`: ", body, flags=re.M)
        elif title in ("Returns", "Yields"):
            yield from (f"**{title}**", body)
        elif paragraph:
            yield paragraph


def section(heading: str, module: str, node: ast.stmt) -> Iterator[str]:
    """Yield the Markdown blocks that describe one definition, and those of a class's methods."""
    yield heading
    # The tests would run a block that is marked as Python.
    yield f"```text\n{textwrap.dedent(signature(module, node))}\n```"
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        yield from docstring_blocks(node)
    if isinstance(node, ast.ClassDef):
        for home, class_node in with_shown_bases(module, node):
            for name, member in public_members(class_node):
                if isinstance(member, ast.FunctionDef) and name != "__init__":
                    yield from section(f"### {node.name}.{name}", home, member)


def with_shown_bases(module: str, node: ast.ClassDef) -> Iterator[tuple[str, ast.ClassDef]]:
    """Yield the module and the definition of a class, and of its bases in `SHOWN_BASES`."""
    yield module, node
    for name in (ast.unparse(base).partition("[")[0] for base in node.bases):
        home, base_node = find(module, name)
        if name in SHOWN_BASES and isinstance(base_node, ast.ClassDef):
            yield home, base_node


def type_aliases(module: str, text: str) -> Iterator[str]:
    """Yield the source of each type alias that a module's text names, and of those they name."""
    for word in re.findall(r"(?<![\w.])[A-Z]\w+", text):
        home, node = find(module, word)
        if isinstance(node, ast.AnnAssign) and ast.unparse(node.annotation) == "TypeAlias":
            yield signature(home, node).replace(": TypeAlias", "")
            yield from type_aliases(home, ast.unparse(node).partition("=")[2])


def public_definitions() -> Iterator[tuple[str, str, ast.stmt]]:
    """Yield each public name as users write it after `filo2x.`, its module and its definition."""
    for public_module in PUBLIC_MODULES:
        listing = definitions_in(public_module)["__all__"]
        assert isinstance(listing, ast.Assign)
        for name in ast.literal_eval(listing.value):
            module, node = find(public_module, name)
            assert node is not None, f"{public_module} does not import {name}"
            yield f"{public_module}.{name}".removeprefix("filo2x."), module, node


def category(name: str, node: ast.stmt) -> str:
    """Return the title under which the page's contents list a public name."""
    if name.startswith("plot."):
        return "Plots"
    if isinstance(node, ast.ClassDef):
        is_error = any(
            ast.unparse(base).endswith(("Error", "Exception", "Interrupt")) for base in node.bases
        )
        return "Exceptions" if is_error else "Classes"
    return "Functions" if isinstance(node, ast.FunctionDef) else "Classes"


def page_text() -> str:
    """Return the whole text of docs/api.md."""
    contents, sections, aliases = [], list[str](), set[str]()
    for title in ("Functions", "Classes", "Exceptions", "Plots"):
        links = []
        for name, module, node in public_definitions():
            if category(name, node) == title:
                links.append(f"[`{name}`](#{name.lower().replace('.', '')})")
                blocks = list(section(f"## {name}", module, node))
                code = "\n".join(block for block in blocks if block.startswith("```text"))
                sections += blocks
                aliases.update(type_aliases(module, code))
        contents.append(f"- {title}: {', '.join(links)}")
    alias_block = "\n".join(["```text", *sorted(aliases), "```"])
    page = [INTRODUCTION, "\n".join(contents), *sections, ALIAS_INTRODUCTION, alias_block]
    return "\n\n".join(page) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page_text(), "utf-8")
