"""What a surveyor's description of a shot says: its codes, and the marks that start lines."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

BEGIN, END, CLOSE = "begin", "end", "close"
_MARKS = {
    **dict.fromkeys(("B", "BEG", "BEGIN", "ST", "START", "JST"), BEGIN),
    **dict.fromkeys(("E", "END", "JEND"), END),
    **dict.fromkeys(("CLO", "CLS", "CLOSE"), CLOSE),
}
_SIGNED_MARK = re.compile(r"(?<=\s)([+-])7(?!\S)")
"""Carlson's marks: +7 begins a line and -7 ends it."""
_BETWEEN_WORDS = re.compile(r"[\s/,;|+&*]+")
_ATTACHED_MARK = re.compile(rf"(.+)[-._]({'|'.join(_MARKS)})")
_NUMBERED = re.compile(r"(.*[^-._\d])[-._]?(\d{1,9})|(.+)[-._](\d{1,9})")


@dataclass
class Code:
    """One code on one shot. "EP2 BEG" is the code EP, in string 2, with a begin mark."""

    name: str
    string: int | None = None
    marks: set[str] = field(default_factory=set)


def parsed(
    descriptions: Iterable[str], lines: Collection[str] = (), clutter: Collection[str] = ()
) -> dict[str, list[Code]]:
    """The codes in each distinct description. Those that the user named are taken as spelt."""
    named = {*lines, *clutter}
    words = {text: _words(text, named) for text in dict.fromkeys(descriptions)}
    firsts = (
        next((w for w in said if w in named or w not in _MARKS), "") for said in words.values()
    )
    features = {*lines, *(_code(word, named).name for word in firsts)} - {*clutter}
    return {text: _codes(said, named, features) for text, said in words.items()}


def _words(description: str, named: Collection[str]) -> list[str]:
    words: list[str] = []
    description = _SIGNED_MARK.sub(lambda mark: "BEG" if mark[1] == "+" else "END", description)
    for word in filter(None, _BETWEEN_WORDS.split(description.upper())):
        attached = None if word in named else _ATTACHED_MARK.fullmatch(word)
        words += attached.groups() if attached else [word]
    return words


def _code(word: str, named: Collection[str]) -> Code:
    numbered = None if word in named else _NUMBERED.fullmatch(word)
    if numbered is None:
        return Code(word)
    name, string = filter(None, numbered.groups())
    return Code(name, int(string))


def _codes(words: list[str], named: Collection[str], features: set[str]) -> list[Code]:
    """A mark belongs to the feature before it or, if a mark comes first, to the code after it.

    A word that never comes first only qualifies a feature, as GND does in "XS GND END".
    """
    codes: list[Code] = []
    feature, waiting = None, set[str]()
    marks_lead = bool(words) and words[0] in _MARKS and words[0] not in named
    for word in words:
        if word in _MARKS and word not in named:
            (feature.marks if feature and not marks_lead else waiting).add(_MARKS[word])
        elif feature is not None and word not in named and _numbers(word, feature, codes[-1]):
            feature.string = int(word)
        else:
            codes.append(_code(word, named))
            codes[-1].marks, waiting = waiting, set()
            feature = codes[-1] if codes[-1].name in features else feature
    if feature is not None:
        feature.marks |= waiting
    return codes


def _numbers(word: str, feature: Code, last: Code) -> bool:
    """Whether the word is the number of the feature's string, as in "EP 2"."""
    return feature is last and feature.string is None and bool(re.fullmatch(r"\d{1,9}", word))
