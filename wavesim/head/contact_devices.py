"""Which contacts make one grid, strip or shaft: by their table, their names and their geometry."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from wavesim.errors import InputError, listed
from wavesim.formats.contact_labels import ContactLabel
from wavesim.formats.contact_names import split_name
from wavesim.head.contact_rows import NumberedContacts
from wavesim.head.mapped_sensors import MIN_ROWS, is_sheet, linked_pieces, spacing

Key = TypeVar("Key", bound=Hashable)
#: The part of a stem that counts a grid's rows: its last number, or else its last letter.
_ROW = (re.compile(r"(.*?)(\d{1,6})(\D*)"), re.compile(r"(.*)([a-z])(\W*)", re.IGNORECASE))


@dataclass(frozen=True, eq=False)
class Device:
    """A grid, a strip or a shaft, or contacts that belong to none."""

    #: What the notes call it, and what ``grid`` accepts.
    name: str
    #: The names of the first and the last contact, as in ``G1-G64``.
    span: str
    #: Indices into the contacts' names.
    contacts: np.ndarray
    is_grid: bool


def by_stem(names: Sequence[str]) -> dict[str, np.ndarray]:
    """Gather the contacts' indices by their names without the last number."""
    return _gathered(range(len(names)), lambda contact: split_name(names[contact]).stem)


@dataclass(frozen=True, eq=False)
class Implant:
    """All the contacts of one participant."""

    names: Sequence[str]
    points: np.ndarray
    labels: Mapping[str, ContactLabel]

    def devices(self, among: Sequence[bool] | None = None) -> list[Device]:
        """Split the contacts into devices, in the order of their first contacts.

        ``among`` says which contacts were recorded. The others only help to find the devices.
        """
        parts = [part for stated in self._stated_parts() for part in self._split(stated)]
        parts = self._with_split_grids(parts)
        if among is not None:
            parts = [kept for part in parts if len(kept := part[np.array(among)[part]])]
        parts = sorted(map(np.sort, parts), key=min)
        devices = [
            Device(self._name(part), self._range(part), part, self._is_grid(part)) for part in parts
        ]
        counts = Counter(device.name.casefold() for device in devices)
        return [
            device
            if device.name and counts[device.name.casefold()] == 1
            else replace(device, name=device.span)
            for device in devices
        ]

    def grid(self, devices: Sequence[Device], wanted: str | None = None) -> Device:
        """Choose the largest grid, or the one that the user calls ``wanted``."""
        candidates = devices if wanted is None else self._called(wanted, devices)
        if grids := [device for device in candidates if device.is_grid]:
            return max(grids, key=lambda grid: len(grid.contacts))
        others = [device.name for device in devices if device.is_grid]
        advice = (
            f"The grids are {listed(others)}."
            if others
            else "If some of them are one grid, give its first and last contact as 'grid', as in "
            f"'{self._range(np.arange(len(self.names)))}'."
        )
        raise InputError(
            f"the contacts ({listed(device.name for device in candidates)}) make no grid of three "
            "rows or more. A strip or a shaft has no map, and cannot tell a wave's direction or "
            f"speed. {advice}"
        )

    def _label(self, contact: int) -> ContactLabel:
        return self.labels.get(self.names[contact], ContactLabel())

    def _stem(self, contact: int) -> str:
        return split_name(self.names[contact]).stem

    def _may_be_in_a_grid(self, contact: int) -> bool:
        return self._label(contact).shape not in ("strip", "depth")

    def _is_grid(self, part: np.ndarray) -> bool:
        return self._may_be_in_a_grid(part[0]) and is_sheet(self.points[part])

    def _stated_parts(self) -> list[np.ndarray]:
        """Keep apart the groups, the shapes and the hemispheres that the table states."""

        def stated(contact: int) -> tuple[str, str]:
            label = self._label(contact)
            return label.group, "" if self._may_be_in_a_grid(contact) else label.shape

        parts: list[np.ndarray] = []
        for part in _gathered(range(len(self.names)), stated).values():
            sides = _gathered(part, lambda contact: self._label(contact).hemisphere)
            parts += [part] if "" in sides else sides.values()
        return parts

    def _split(self, part: np.ndarray) -> list[np.ndarray]:
        """Split contacts that the table does not tell apart."""
        stems = list(_gathered(part, self._stem).values())
        if self._is_stated_as_one_grid(part, len(stems)):
            pieces = [part[piece] for piece in linked_pieces(self.points[part])]
            if sum(map(self._is_grid, pieces)) == 1:
                return pieces
        pieces = [piece for stem in stems for piece in self._by_geometry(stem)]
        return self._pooled(pieces, lambda piece: _family_and_row(self._stem(piece[0]))[0])

    def _is_stated_as_one_grid(self, part: np.ndarray, stem_count: int) -> bool:
        """Trust a group, unless it is the only one: then it may be the amplifier's."""
        label = self._label(part[0])
        is_typed = all(self._label(contact).shape == "grid" for contact in part)
        on_the_cortex = (each for each in self.labels.values() if each.shape != "depth")
        has_other_groups = len({each.group for each in on_the_cortex} - {""}) > 1
        return bool(label.group) and (is_typed or (has_other_groups and stem_count == 1))

    def _by_geometry(self, part: np.ndarray) -> list[np.ndarray]:
        numbers = self._numbers(part)
        order = np.argsort(numbers, kind="stable")
        contacts = NumberedContacts(self.points[part[order]], numbers[order])
        return [part[order[device]] for device in contacts.devices()]

    def _numbers(self, part: np.ndarray) -> np.ndarray:
        """Number contacts through, row after row if each row has a stem of its own."""
        own = [split_name(self.names[contact]).number for contact in part]
        if None in own:
            return np.arange(len(part))
        numbers = np.array(own)
        stems = _gathered(range(len(part)), lambda index: self._stem(part[index]))
        if len(stems) == 1 or len(np.unique(numbers)) == len(numbers):
            return numbers
        families, rows = zip(*map(_family_and_row, stems), strict=True)
        ranks = rows if len(set(families)) == 1 else range(len(stems))
        row_length = np.ptp(numbers) + 1
        for rank, indices in zip(ranks, stems.values(), strict=True):
            numbers[indices] += rank * row_length
        return numbers

    def _pooled(
        self, parts: list[np.ndarray], key: Callable[[np.ndarray], Hashable | None]
    ) -> list[np.ndarray]:
        """Look for grids across the parts that are no grids themselves, and share a key."""
        loose = [index for index, part in enumerate(parts) if not self._is_grid(part)]
        grids = []
        for shared, indices in _gathered(loose, lambda index: key(parts[index])).items():
            if shared is not None and len(indices) > 1:
                pool = np.sort(np.concatenate([parts[index] for index in indices]))
                found = filter(self._is_grid, self._by_geometry(pool))
                grids += [grid for grid in found if self._row_count(grid, parts) >= MIN_ROWS]
        taken = [contact for grid in grids for contact in grid]
        rest = (part[~np.isin(part, taken)] for part in parts)
        return [*grids, *(part for part in rest if len(part))]

    def _row_count(self, grid: np.ndarray, parts: list[np.ndarray]) -> int:
        """Count the rows that these parts at least give a grid. Two crossing shafts give two."""
        return sum(1 + self._is_wide(part) for part in parts if np.isin(part, grid).any())

    def _is_wide(self, part: np.ndarray) -> bool:
        """Whether it has more contacts than one row of its length can hold."""
        length = np.linalg.norm(np.ptp(self.points[part], axis=0))
        return bool(len(part) > MIN_ROWS and len(part) * spacing(self.points[part]) > 1.5 * length)

    def _with_split_grids(self, parts: list[np.ndarray]) -> list[np.ndarray]:
        """Put together a grid whose groups are its cables or rows, or whose names say nothing."""

        def cable(part: np.ndarray) -> str | None:
            label = self._label(part[0])
            if label.shape == "grid":
                return ""
            is_cable = label.group and self._may_be_in_a_grid(part[0]) and self._is_wide(part)
            return self._stem(part[0]) if is_cable else None

        def unlabelled(part: np.ndarray) -> str | None:
            is_free = not self._label(part[0]).group and self._may_be_in_a_grid(part[0])
            return "" if is_free else None

        parts = self._pooled(parts, cable)
        return parts if any(map(self._is_grid, parts)) else self._pooled(parts, unlabelled)

    def _name(self, part: np.ndarray) -> str:
        groups = {self._label(contact).group for contact in part}
        stems = set(map(self._stem, part))
        families = {_family_and_row(stem)[0].strip(" _-'") for stem in stems}
        shared = (names.pop() for names in (groups - {""}, stems, families) if len(names) == 1)
        return next(shared, "")

    def _range(self, part: np.ndarray) -> str:
        numbers = self._numbers(part)
        first, last = self.names[part[numbers.argmin()]], self.names[part[numbers.argmax()]]
        return first if len(part) == 1 else f"{first}-{last}"

    def _called(self, wanted: str, devices: Sequence[Device]) -> list[Device]:
        """Find devices by their name, group or stem, or by one of their contacts' names."""
        word = wanted.strip().casefold()
        spellings: list[Callable[[Device], Iterable[str]]] = [
            lambda device: [device.name],
            lambda device: (self._label(contact).group for contact in device.contacts),
            lambda device: map(self._stem, device.contacts),
            lambda device: (self.names[contact] for contact in device.contacts),
        ]
        for spelling in spellings:
            if found := [each for each in devices if word in map(str.casefold, spelling(each))]:
                return found
        if (chosen := self._within(word)) is not None:
            chosen = np.intersect1d(chosen, np.concatenate([each.contacts for each in devices]))
            return [Device(wanted, wanted, chosen, is_sheet(self.points[chosen]))]
        names = listed(device.name for device in sorted(devices, key=lambda d: not d.is_grid))
        raise InputError(f"no contact is named so. There are {names}.", ("grid",))

    def _within(self, word: str) -> np.ndarray | None:
        """Find the contacts of a range such as ``G1-G32``, ``G1-32`` or ``G1 to G32``."""
        indices = {name.casefold(): index for index, name in enumerate(self.names)}
        for mark in re.finditer(r"\s+to\s+|\s*[-–]\s*", word):
            start, end = word[: mark.start()], word[mark.end() :]
            first = indices.get(start)
            last = indices.get(end, indices.get(start.rstrip("0123456789") + end))
            if first is None or last is None:
                continue
            if self._stem(first) != self._stem(last):
                return np.arange(min(first, last), max(first, last) + 1)
            part = by_stem(self.names)[self._stem(first)]
            numbers = self._numbers(part)
            low, high = sorted(numbers[part == end][0] for end in (first, last))
            return part[(numbers >= low) & (numbers <= high)]
        return None


def _family_and_row(stem: str) -> tuple[str, int]:
    """Split ``G_B`` into ``G_`` and the code of B, and ``R2C`` into ``RC`` and 2."""
    for pattern in _ROW:
        if found := pattern.fullmatch(stem):
            before, row, after = found.groups()
            return before + after, int(row) if row.isdigit() else ord(row.lower()[0])
    return stem, 0


def _gathered(indices: Iterable[int], key: Callable[[int], Key]) -> dict[Key, np.ndarray]:
    gathered: dict[Key, list[int]] = {}
    for index in indices:
        gathered.setdefault(key(index), []).append(index)
    return {shared: np.array(members) for shared, members in gathered.items()}
