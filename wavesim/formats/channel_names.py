"""One spelling for the many ways that software writes an electrode's name."""

import re
import unicodedata

_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_DECORATION = re.compile(r"^eeg[\s_:-]+(?=\S)|[\s_-]+(ref|le|ar|avg)$|\.+$")


def canonical(name: str) -> str:
    """``Fc5.``, ``EEG FC5-REF`` and ``fc5-le`` all give ``fc5``; ``T3`` gives ``t7``."""
    bare = _DECORATION.sub("", in_ascii(name).strip().casefold())
    return _OLD_NAMES.get(bare, bare)


def in_ascii(name: str) -> str:
    """As FIF files need it: without accents, and with other letters as their code."""
    decomposed = unicodedata.normalize("NFKD", name)
    bare = "".join(c for c in decomposed if not unicodedata.combining(c))
    return "".join(c if c.isascii() else f"u{ord(c):04x}" for c in bare)
