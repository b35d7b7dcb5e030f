#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""Finds the mutants of a C file, and writes a version of the file that contains them all."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from clang.cindex import Cursor, CursorKind, Diagnostic, Index  # type: ignore

OPERATORS = {
    "<": ["<="], "<=": ["<"], ">": [">="], ">=": [">"], "==": ["!="], "!=": ["=="],
    "+": ["-"], "-": ["+"], "*": ["+"], "/": ["*"], "%": ["/"], "&": ["|"], "|": ["&"],
    "+=": ["-=", "="], "-=": ["+="], "|=": ["="],
}

# The start and end of a piece of the source, and the text that replaces it.
Edit = tuple[int, int, str]


@dataclass
class Mutant:
    # The function, the source line and the change. Unlike a line number, this survives other edits.
    name: str
    line: int
    body: str
    number: int = 0


@dataclass
class Function:
    file: str
    name: str
    start: int
    end: int
    mutants: list[Mutant] = field(default_factory=list)
    number: int = 0


def span(node: Cursor) -> tuple[int, int]:
    return node.extent.start.offset, node.extent.end.offset


def statements(node: Cursor, children: list[Cursor]) -> list[Cursor]:
    """Returns the children that are statements, as opposed to conditions or operands."""
    if node.kind == CursorKind.COMPOUND_STMT:
        return children
    if node.kind == CursorKind.IF_STMT:
        return children[1:]
    if node.kind in (CursorKind.FOR_STMT, CursorKind.WHILE_STMT, CursorKind.CASE_STMT,
                     CursorKind.DEFAULT_STMT):
        return children[-1:]
    return []


def binary_edits(source: str, left: Cursor, right: Cursor) -> Iterator[Edit]:
    start, end = span(left)[1], span(right)[0]
    operator = source[start:end].strip()
    if operator in ("&&", "||"):
        # Leaves out each operand in turn. An operand that is itself a chain is left to the recursion.
        for operand in (left, right):
            if operand.kind != CursorKind.BINARY_OPERATOR or operator not in source[slice(*span(operand))]:
                yield *span(operand), "true" if operator == "&&" else "false"
    if operator == "=" and source[span(right)[0]] == "!":
        yield *span(right), "true"
        yield *span(right), "false"
    for replacement in OPERATORS.get(operator, []):
        start = source.index(operator, start)
        yield start, start + len(operator), replacement


def node_edits(source: str, node: Cursor) -> Iterator[Edit]:
    children = list(node.get_children())
    start, end = span(node)
    text = source[start:end]

    for child in statements(node, children):
        is_jump = child.kind in (CursorKind.BREAK_STMT, CursorKind.CONTINUE_STMT)
        is_work = child.kind.is_expression() and child.kind != CursorKind.CSTYLE_CAST_EXPR
        if is_jump or is_work:
            yield *span(child), ""

    if node.kind in (CursorKind.IF_STMT, CursorKind.CONDITIONAL_OPERATOR):
        yield *span(children[0]), "true"
        yield *span(children[0]), "false"
    elif node.kind in (CursorKind.WHILE_STMT, CursorKind.DO_STMT):
        yield *span(children[0 if node.kind == CursorKind.WHILE_STMT else 1]), "false"
    elif node.kind == CursorKind.CASE_STMT:
        yield start, source.index(":", start) + 1, ""
    elif node.kind in (CursorKind.BINARY_OPERATOR, CursorKind.COMPOUND_ASSIGNMENT_OPERATOR):
        yield from binary_edits(source, *children)
    elif node.kind == CursorKind.UNARY_OPERATOR and text.startswith("!"):
        yield start, start + 1, ""
    elif node.kind == CursorKind.UNARY_OPERATOR and re.fullmatch(r"-E[A-Z]+", text):
        yield start, end, "0"
    elif node.kind == CursorKind.INTEGER_LITERAL and text.isdigit():
        yield start, end, str(int(text) + 1)
    elif node.kind == CursorKind.INTEGER_LITERAL and text in ("true", "false"):
        yield start, end, "false" if text == "true" else "true"
    elif node.kind == CursorKind.INIT_LIST_EXPR:
        for child in children:
            if source[span(child)[0]] == ".":
                yield *span(list(child.get_children())[-1]), "{0}"


def describe(source: str, edit: Edit) -> str:
    """Shows an edit within its source line, as `before [old => new] after`."""
    start, end, replacement = edit
    before = source[source.rfind("\n", 0, start) + 1:start]
    after = source[end:source.index("\n", end)]
    return " ".join(f"{before}[{source[start:end]} => {replacement}]{after}".split())


def find_functions(path: Path) -> list[Function]:
    source = path.read_text("ascii")
    unit = Index.create().parse(str(path), ["-xc", "-std=gnu11"])
    for diagnostic in unit.diagnostics:
        if diagnostic.severity >= Diagnostic.Error:
            raise SystemExit(f"run: {diagnostic}")

    functions = []
    for node in unit.cursor.get_children():
        if node.kind != CursorKind.FUNCTION_DECL or not node.is_definition():
            continue
        if node.location.file.name != str(path):
            continue
        body = list(node.get_children())[-1]
        function = Function(path.name, node.spelling, *span(body))
        seen: Counter[str] = Counter()
        for edit in sorted({edit for part in body.walk_preorder() for edit in node_edits(source, part)}):
            start, end, replacement = edit
            name = f"{function.name}: {describe(source, edit)}"
            seen[name] += 1
            function.mutants.append(Mutant(
                name if seen[name] == 1 else f"{name} #{seen[name]}",
                source.count("\n", 0, start) + 1,
                source[function.start:start] + replacement + source[end:function.end]))
        functions.append(function)
    return functions


def with_all_mutants(path: Path, functions: list[Function]) -> str:
    """Gives each function one body per mutant. mutant_runner.c chooses a body at run time."""
    source = path.read_text("ascii")
    for function in reversed(functions):
        bodies = "".join(f"if (chosen_mutant == {m.number}) {m.body} else " for m in function.mutants)
        source = (f"{source[:function.start]}{{ function_reached[{function.number}] = 1; {bodies}"
                  f"{source[function.start:function.end]} }}{source[function.end:]}")
    return f"extern int chosen_mutant;\nextern char function_reached[];\n{source}"
