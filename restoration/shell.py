"""Commands as a user can paste them, into a POSIX shell or into PowerShell."""

import re
import shlex
import sys
from collections.abc import Iterable

_PLAIN = re.compile(r"--[\w-]+=?|(?!-)[\w./:\\-]+|-\w", re.ASCII)
_LIVE = re.compile('[$`"“”„]|\\\\$')  # what double quotes do not tame
_SINGLE_QUOTES = re.compile("['‘’‚‛]")  # PowerShell takes the curly ones for straight


def command_line(words: Iterable[str]) -> str:
    """For this machine."""
    return for_windows(words) if sys.platform == "win32" else shlex.join(words)


def for_windows(words: Iterable[str]) -> str:
    """For PowerShell. The Command Prompt takes it too, unless it has single quotes or a %NAME%."""
    quoted: list[str] = []
    for word in words:
        if not word and quoted and quoted[-1].startswith("--"):  # Windows PowerShell drops an empty word
            quoted[-1] += "="
        elif _PLAIN.fullmatch(word):
            quoted.append(word)
        elif _LIVE.search(word):
            quoted.append("'" + _SINGLE_QUOTES.sub(r"\g<0>\g<0>", word) + "'")
        else:
            quoted.append(f'"{word}"')
    return " ".join(quoted)
