"""Users' text in LaTeX: it stays text, it needs no package, and two names never look the same."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache

from anyascii import anyascii
from more_itertools import constrained_batches

# LaTeX reads these from UTF-8 by itself. Left out of the Latin blocks are the letters that it lacks or prints as others.
_NATIVE = {*map(chr, range(0xA1, 0x180)), *"ȘșȚț\u2013—\u2018\u2019“”„†€"} - set("\xadÐĦħĲĳĸĿŀŉŦŧ\u017f")
_ONLY_IN_T1 = "ĄąĘęĮįŲųðÞþĐđŊŋ«»„"
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
"""Those that math mode has. The others look like Latin letters."""
_MARK = "†"

_SPELLINGS = (
    {letter: letter for letter in map(chr, range(0x20, 0x7F))}
    | {letter: f"\\{letter}" for letter in "#$%&_{}"}
    # Braces prevent ligatures such as --, and keep [ and * from being read as arguments of \\.
    | {letter: f"{{{letter}}}" for letter in "[]*-"}
    | {letter: letter if letter.isalpha() else f"{{{letter}}}" for letter in _NATIVE}
    | {letter: rf"{{\fontencoding{{T1}}\selectfont {letter}}}" for letter in _ONLY_IN_T1}
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "'": r"\textquotesingle{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",
    }
)


@cache
def _spelled(letter: str) -> str:
    """A character that pdflatex cannot print is shown as its code point."""
    if letter in _GREEK:
        name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
        return rf"\ensuremath{{\{name.lower() if letter.islower() else name.title()}}}"
    return _SPELLINGS.get(letter) or rf"\ensuremath{{\langle}}U+{ord(letter):04X}\ensuremath{{\rangle}}"


def _is_printed(letter: str) -> bool:
    return letter in _SPELLINGS or letter in _GREEK


def escaped(text: str) -> str:
    """For text mode. TeX would join two spaces into one, and in T1 two commas into a quotation mark."""
    spelled = re.sub("(?<=,),", "{,}", "".join(map(_spelled, text)))
    return re.sub("(?<= ) ", r"\\textvisiblespace{}", spelled)


@cache
def _letter_width(letter: str) -> int:
    if not _is_printed(letter):
        return 62
    if letter in " !'(),-.:;I[]fijlrst":
        return 4
    if letter in "MWŴm#%@ÆŒ—¼½¾©®":
        return 11
    return 6 if letter in "0123456789abcdeghknopquvxyz" else 8


def text_width(text: str) -> int:
    """In points, rounded up from Computer Modern at 10 pt. TeX does not break formulas or cells, so we must."""
    return sum(map(_letter_width, text))


def parts_of(word: str, width: int) -> list[str]:
    """Cut into pieces of at most this width."""
    return list(map("".join, constrained_batches(word, width, get_len=_letter_width, strict=False)))


def lines_of(text: str, width: int) -> list[str]:
    """Broken after spaces, and within a word only if that is too wide. They are not yet escaped."""
    words = (part for word in re.split("(?<= )", text) for part in parts_of(word, width))
    lines = constrained_batches(words, width, get_len=text_width, strict=False)
    return ["".join(line).removesuffix(" ") for line in lines]


class StandIns:
    """Gives a short, numbered stand-in to each name that is wider than `widest`, or that pdflatex cannot print.

    A stand-in starts with the name in Latin letters, as in lopatka†1. `given` has them by their names.
    """

    def __init__(self, widest: int) -> None:
        self._widest = widest
        self.given: dict[str, str] = {}

    def __call__(self, name: str) -> str:
        if text_width(name) <= self._widest and all(map(_is_printed, name)) and _MARK not in name:
            return name
        if name not in self.given:
            start = "".join(parts_of(anyascii(name), self._widest // 2)[:1])
            self.given[name] = f"{' '.join(start.split())}{_MARK}{len(self.given) + 1}"
        return self.given[name]

    def within(self, text: str, names: Iterable[str]) -> str:
        """The text with these names replaced, as in the name of a row."""
        replaced = sorted((name for name in names if self(name) != name), key=len, reverse=True)
        return (
            re.sub("|".join(map(re.escape, replaced)), lambda found: self(found[0]), text)
            if replaced
            else text
        )
