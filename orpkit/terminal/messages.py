"""Exit statuses, and text that is safe to write to a terminal."""

import re
import sys
from typing import TextIO

FAILED_CHECK, BAD_INPUT, INTERNAL_FAULT, NO_RESULT, INTERRUPTED = 1, 2, 3, 4, 130
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def write(text: str, stream: TextIO) -> None:
    """Control characters, and letters that the stream cannot encode, are shown as escapes."""
    encoding = stream.encoding or "utf-8"
    safe = _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)
    print(safe.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def tell(message: str) -> None:
    write(message, sys.stderr)
