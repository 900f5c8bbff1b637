"""YAML 1.2 as plain data that remembers the line of every key. It never builds objects."""

import io
import re
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

from ruamel.yaml import YAML, MappingNode, Node, SequenceNode, YAMLError
from ruamel.yaml.error import StreamMark

from wavesim.errors import InputError, Key

MOST_VALUES = 100_000
DEEPEST = 32
_STANDARD = "tag:yaml.org,2002:"


@dataclass
class Document:
    """Dicts, lists and scalars, and where each came from."""

    data: Any
    #: The file's name; empty for data from Python.
    name: str = ""
    places: dict[Key, str] = field(default_factory=dict)

    def locate(self, error: InputError) -> InputError:
        """The error with the place of its key, or of the nearest key above that was typed."""
        above = (error.key[:length] for length in range(len(error.key), 0, -1))
        where = next((self.places[key] for key in above if key in self.places), self.name)
        return InputError(error.cause, error.key, error.where or where)


def parse_yaml(text: str, name: str) -> Document:
    """Parse one document. Aliases are expanded, within `MOST_VALUES` and `DEEPEST`."""
    yaml = YAML(typ="safe", pure=True)
    document = Document(None, name)
    count = 0

    def place(mark: StreamMark | None) -> str:
        return f"{name}, line {mark.line + 1}" if mark else name

    def plain(node: Node, key: Key) -> object:
        nonlocal count
        count += 1
        where = place(node.start_mark)
        tag = str(node.tag).removeprefix(_STANDARD)
        if count > MOST_VALUES or len(key) > DEEPEST:
            limits = f"{MOST_VALUES:,} values, nested {DEEPEST} deep"
            cause = f"with aliases expanded, this is over the limit of {limits}."
            raise InputError(cause, where=where)
        if isinstance(node, MappingNode) and tag == "map":
            return mapping(node, key)
        if isinstance(node, SequenceNode) and tag == "seq":
            for i, item in enumerate(node.value):
                document.places[*key, i] = place(item.start_mark)
            return [plain(item, (*key, i)) for i, item in enumerate(node.value)]
        if isinstance(node.value, str) and tag in ("str", "timestamp", "value", "merge"):
            return node.value
        if isinstance(node.value, str) and tag in ("int", "float", "bool", "null"):
            try:
                return yaml.constructor.construct_object(node)
            except (ValueError, KeyError, IndexError):
                raise InputError(f"'{node.value[:40]}' is not a valid {tag}.", key, where) from None
        raise InputError(f"the tag '{tag}' is not allowed. Write a plain value.", key, where)

    def mapping(node: Node, key: Key) -> dict[str, object]:
        merged: dict[str, object] = {}
        own: dict[str, object] = {}
        for label, value in node.value:
            where = place(label.start_mark)
            if not isinstance(label.value, str):
                raise InputError("a key must be a single word.", key, where)
            if label.value == "<<":
                sources = value.value if isinstance(value, SequenceNode) else [value]
                for source in sources:
                    entries = plain(source, key)
                    if not isinstance(entries, dict):
                        raise InputError("'<<' must merge a group of keys.", key, where)
                    merged = entries | merged
                continue
            word = label.value.strip()
            entry = (*key, word)
            if word in own:
                raise InputError("this key appears twice. Remove one.", entry, where)
            document.places[entry] = where
            own[word] = plain(value, entry)
        return merged | own

    try:
        if _bracket_depth(text) > 8 * DEEPEST:  # The parser would take very long to say so.
            raise RecursionError
        root = yaml.compose(text)
        document.data = None if root is None else plain(root, ())
    except YAMLError as error:
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        if "'\\t'" in problem:
            problem = "a tab is used where YAML needs spaces"
        elif ":\N{NO-BREAK SPACE}" in text:
            problem += " (a colon is followed by a no-break space, where YAML needs a plain one)"
        where = place(getattr(error, "problem_mark", None))
        raise InputError(f"not valid YAML: {problem}.", where=where) from None
    except RecursionError:
        raise InputError(f"is nested more than {DEEPEST} deep.", where=name) from None
    return document


def _bracket_depth(text: str) -> int:
    brackets = re.findall(r"[][{}]", text)
    depths = accumulate(1 if bracket in "[{" else -1 for bracket in brackets)
    return max(depths, default=0)


def dump_yaml(data: object, block: bool = False) -> str:
    """YAML text with the keys in their order. Unless ``block``, innermost groups take one line."""
    yaml = YAML(typ="safe", pure=True)
    yaml.width = 100
    yaml.default_flow_style = False if block else None
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.representer.ignore_aliases = lambda _: True
    text = io.StringIO()
    yaml.dump(data, text)
    return text.getvalue()
