"""`make texts`: finds what the source says, and brings the gettext catalogs into step with it.

A new code or phrase gets an empty entry, for you to fill in. One that is no longer said is dropped.
"""

import ast
import re
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.pofile import write_po

from ryokin_cli.tree import paragraphs_of
from ryokin_messages.message import FOLDER, LANGUAGES, texts_in
from testbed.interface import commands

ROOT = Path(__file__).parent.parent
SOURCES = [path for folder in ("shared", "services") for path in sorted((ROOT / folder).rglob("*.py"))]
# Codes that are put together at run time, as in f"obstacles.{kind}".
FAMILIES = (
    "change.",
    "command.",
    "hold.",
    "name.",
    "obstacles.",
    "per.",
    "pydantic.",
    "script.",
    "statements.",
    "store.",
    "store_name.",
)


def calls_of(*names):
    """The text that each call is given first, and the call."""
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            is_it = isinstance(node, ast.Call) and getattr(node.func, "id", None) in names
            if is_it and node.args and isinstance(node.args[0], ast.Constant):
                yield node.args[0].value, node


def codes():
    said = {code for code, _ in calls_of("Message")}
    return said | {code for _, code in texts_in("en") if code.startswith(FAMILIES)}


def phrases():
    """What the front ends say for themselves: in their source, their templates and their help."""
    found = {english for english, _ in calls_of("Phrase", "say", "tell")}
    for template in (ROOT / "services/ryokin_console/templates").iterdir():
        found.update(re.findall(r'\bt\("([^"]+)"', template.read_text("utf-8")))
    for _, command in commands():
        found.update(paragraphs_of(command.help))
        found.update(parameter.help.partition(" [RYOKIN_")[0] for parameter in command.params)
    return found


def write_catalog(language, texts, names):
    """`texts` go by front end and name. A front end's own text for a code is kept beside the plain one."""
    catalog = Catalog(locale=language, fuzzy=False)
    for name in names:
        for front_end in (None, "cli", "console"):
            if front_end is None or (front_end, name) in texts:
                catalog.add(name, texts.get((front_end, name), ""), context=front_end).flags.clear()
    with (FOLDER / f"{language}.po").open("wb") as file:
        file.write(
            f'msgid ""\nmsgstr ""\n"Language: {language}\\n"\n"Content-Type: text/plain; charset=utf-8\\n"\n\n'.encode()
        )
        write_po(file, catalog, width=120, omit_header=True)


if __name__ == "__main__":
    for language in LANGUAGES:
        write_catalog(language, texts_in(language), sorted(codes()) + ([] if language == "en" else sorted(phrases())))
