"""A reader's messages without their advice on what to write in a scenario. Fields replace that."""

import re

_SENTENCE_END = re.compile(r"(?<=[.?]) (?=[A-Z])")
_LAST_CLAUSE = re.compile(
    r",? (?:or set|or write|or name|unless) [a-z_.]+ (?:=|to|gives|says)\W.*", re.DOTALL
)
_SYNTAX = re.compile(
    r"\w = |\[[a-z_.]+\]|\b[Ss]et [a-z_.]+ to\b|^Leave out a role|^A column's role|^Name one\."
)
_KEY_NAMED = re.compile(r"\b([a-z_]+)(?:\.\w+)? = |\b[Ss]et (?:\w+\.)?([a-z_]+) to\b")


def without_syntax(message: str) -> str:
    """Give the sentences of a message that can be understood without knowing scenario files."""
    sentences = (_LAST_CLAUSE.sub(".", each) for each in _SENTENCE_END.split(message))
    first, *others = sentences
    kept = [each for each in others if not _SYNTAX.search(each)]
    return " ".join([first.replace(" = ", " "), *kept])


def keys_named(message: str) -> set[str]:
    """Give the keys that a message asks the user to set."""
    return {one or other for one, other in _KEY_NAMED.findall(message)}
