"""Grids, strips and shafts among contacts that are numbered through, told apart by geometry.

A device's contacts have consecutive numbers, and nearly always count along its rows. So the
sequence is first cut into straight lines. Lines that each lie one row's distance beside the one
before make a grid, and a line by itself is a strip or a shaft. An array that is numbered in some
other order has few lines, and is taken as a whole.

Arrays of indices stand for lines and devices. Distances are judged against the contacts' own
spacing, so neither the unit nor the origin matters.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from wavesim.geometry.surface import component_labels
from wavesim.head.mapped_sensors import (
    MAX_LINK,
    MIN_GRID_CONTACTS,
    MIN_ROWS,
    is_sheet,
    linked_pieces,
    spacing,
)

#: The share of the spacing by which a contact may miss its place in a grid. Projection onto the
#: brain moves real contacts by up to a third, and at a half the next place would be as near.
_TOLERANCE = 0.35
#: Parts of a grid that are numbered separately continue each other to within this share.
_SEAM_TOLERANCE = 0.15
#: A line bends by less than 45° at a contact.
_MIN_STRAIGHTNESS = np.cos(np.radians(45))
#: A step of this many spacings skips a place.
_MAX_STEP = 1.6
#: Rows lie at most this many times as far apart as the contacts within them, or as near.
_MAX_ASPECT = 2.1
#: Contacts count along rows if at least this share of them lie in lines.
_MIN_SHARE_IN_LINES = 0.7


@dataclass(frozen=True, eq=False)
class NumberedContacts:
    """Contacts in the order of their numbers."""

    points: np.ndarray
    numbers: np.ndarray

    def devices(self) -> list[np.ndarray]:
        """Split the contacts into devices. Each contact is in exactly one."""
        everything = np.arange(len(self.points))
        in_lines = sum(map(len, self._lines(everything)))
        if in_lines < _MIN_SHARE_IN_LINES * len(everything):
            pieces = linked_pieces(self.points)
            if any(is_sheet(self.points[piece]) for piece in pieces):
                return pieces
        stacks = self._stacks()
        blocks = [self._trimmed(rows) for rows in stacks]
        is_free = np.ones(len(everything), bool)
        grids = []
        for index in np.argsort([-len(block) for block in blocks], kind="stable"):
            if len(stacks[index]) > 1 and is_free[blocks[index]].all():
                grid = self._completed(blocks[index], stacks[index], blocks, is_free)
                if is_sheet(self.points[grid]):
                    grids.append(grid)
                    is_free[grid] = False
        others = [part for block in blocks if len(part := block[is_free[block]]) >= MIN_ROWS]
        is_free[np.concatenate([everything[:0], *others])] = False
        strays = np.flatnonzero(is_free)
        others += np.split(strays, np.flatnonzero(np.diff(strays) > 1) + 1) if len(strays) else []
        return sorted([*self._joined_at_seams(grids), *others], key=min)

    def _lines(self, contacts: np.ndarray) -> list[np.ndarray]:
        """Find the straight, evenly spaced runs of three or more among these contacts."""
        points = self.points[contacts]
        steps = np.diff(points, axis=0)
        lengths = np.linalg.norm(steps, axis=1)
        counts = np.diff(self.numbers[contacts]).clip(1)
        starts = [0]
        for index, step in enumerate(steps):
            nearby = slice(max(index - 2, 0), index + 3)
            pitch = np.median(lengths[nearby] / counts[nearby])
            is_short = 0 < lengths[index] <= (counts[index] - 1 + _MAX_STEP) * pitch
            heading = points[index] - points[max(starts[-1], index - 2)]
            is_straight = (
                heading @ step >= _MIN_STRAIGHTNESS * np.linalg.norm(heading) * lengths[index]
            )
            if not (is_short and is_straight):
                starts.append(index + 1)
        return [line for line in np.split(contacts, starts[1:]) if len(line) >= MIN_ROWS]

    def _pitch(self, line: np.ndarray) -> float:
        """Measure the distance between neighbours in a line, of which some may be missing."""
        lengths = np.linalg.norm(np.diff(self.points[line], axis=0), axis=1)
        is_next = np.diff(self.numbers[line]) <= 1
        return float(np.median(lengths[is_next]) if is_next.any() else lengths.min())

    def _filled(self, line: np.ndarray) -> np.ndarray:
        """Give the places along a line, with those of its missing contacts."""
        points = self.points[line]
        counts = np.rint(np.linalg.norm(np.diff(points, axis=0), axis=1) / self._pitch(line))
        counts = np.minimum(counts, np.diff(self.numbers[line])).clip(1)
        along = np.r_[0, np.cumsum(counts)]
        places = np.arange(along[-1] + 1)
        return np.column_stack([np.interp(places, along, values) for values in points.T])

    def _gaps(self, line: np.ndarray, row: np.ndarray) -> np.ndarray:
        """Measure how far each place of the shorter of two lines is from the longer."""
        shorter, longer = sorted((self._filled(line), self._filled(row)), key=len)
        return KDTree(longer).query(shorter)[0]

    @cached_property
    def _all_lines(self) -> list[np.ndarray]:
        return self._lines(np.arange(len(self.points)))

    @cached_property
    def _aspect(self) -> float:
        """The distance between rows, over that within them. Few grids are other than square."""
        pairs = zip(self._all_lines[1:], self._all_lines, strict=False)
        ratios = np.array([np.median(self._gaps(a, b)) / self._pitch(a) for a, b in pairs])
        ratios = ratios[(ratios > 1 / _MAX_ASPECT) & (ratios < _MAX_ASPECT)]
        square = ratios[np.abs(ratios - 1) < _TOLERANCE]
        chosen = square if len(square) >= MIN_ROWS - 1 else ratios
        return float(np.median(chosen)) if len(chosen) else 1.0

    def _stacks(self) -> list[list[np.ndarray]]:
        """Gather the lines that follow each other as the rows of one device."""
        stacks: list[list[np.ndarray]] = []
        for line in self._all_lines:
            if stacks and self._is_next_row(line, stacks[-1]):
                stacks[-1].append(line)
            else:
                stacks.append([line])
        return stacks

    def _is_next_row(self, line: np.ndarray, rows: list[np.ndarray]) -> bool:
        pitch = float(np.median([self._pitch(row) for row in rows[-MIN_ROWS:]]))
        if abs(np.log(self._pitch(line) / pitch)) > np.log(1 + _TOLERANCE):
            return False
        row_length = max(np.ptp(self.numbers[row]) + 1 for row in (*rows, line))
        row_distance = self._aspect * (pitch + self._pitch(line)) / 2
        # A row with a misplaced contact is two lines, so the last line but one is tried too.
        for back, row in enumerate(rows[:-3:-1]):
            skipped = (self.numbers[line[0]] - self.numbers[row[-1]] - 1) // row_length
            expected = {1} if back else {skipped, skipped + 1} & {*range(1, MIN_ROWS + 1)}
            gaps = self._gaps(line, row) / row_distance
            if any(np.mean(np.abs(gaps - count) < _TOLERANCE) > 2 / 3 for count in expected):
                return not self._folds(line, rows[: len(rows) - back])
        return False

    def _folds(self, line: np.ndarray, rows: list[np.ndarray]) -> bool:
        """Whether a line turns back over the rows before it, or down round their edge."""
        if len(rows) < 2:
            return False
        last, before = rows[-1], rows[-2]
        along = self.points[last[-1]] - self.points[last[0]]
        along /= np.linalg.norm(along)

        def across(start: np.ndarray, end: np.ndarray) -> np.ndarray:
            _, nearest = KDTree(self.points[start]).query(self.points[end])
            step = np.median(self.points[end] - self.points[start[nearest]], axis=0)
            return step - (step @ along) * along

        earlier, later = across(before, last), across(last, line)
        sizes = np.linalg.norm([earlier, later], axis=1)
        is_one_row = sizes[0] < 0.5 * self._aspect * self._pitch(last)
        return bool(not is_one_row and earlier @ later < 0.5 * sizes.prod())

    def _trimmed(self, rows: list[np.ndarray]) -> np.ndarray:
        """Join rows, without a strip that happens to continue the first or the last of them."""
        contacts = np.concatenate(rows)
        if len(rows) < MIN_ROWS:
            return contacts
        numbers = self.numbers[contacts]
        last_length = max(np.ptp(self.numbers[row]) + 1 for row in rows[:-1])
        first_length = max(np.ptp(self.numbers[row]) + 1 for row in rows[1:])
        is_after = numbers >= self.numbers[rows[-1][0]] + last_length
        is_before = numbers <= self.numbers[rows[0][-1]] - first_length
        return contacts[~(is_after | is_before)]

    def _joined_at_seams(self, blocks: list[np.ndarray]) -> list[np.ndarray]:
        """Join blocks that continue each other exactly, as a large grid's quarters do."""
        seams = [
            (first, second)
            for second in range(len(blocks))
            for first in range(second)
            if self._share_a_seam(blocks[first], blocks[second])
        ]
        firsts, seconds = np.array(seams, int).reshape(-1, 2).T
        labels = component_labels(firsts, seconds, len(blocks)).tolist() if blocks else []
        return [
            np.concatenate(
                [block for block, own in zip(blocks, labels, strict=True) if own == label]
            )
            for label in dict.fromkeys(labels)
        ]

    def _share_a_seam(self, first: np.ndarray, second: np.ndarray) -> bool:
        ours, theirs = self.points[first], self.points[second]
        if not (is_sheet(ours) and is_sheet(theirs)):
            return False
        pitch = spacing(ours)
        distances, nearest = KDTree(ours).query(theirs)
        is_facing = distances < _MAX_STEP * pitch
        # The contact behind the facing one of `ours` lies where the step across the seam says.
        behind = 2 * ours[nearest[is_facing]] - theirs[is_facing]
        misses = KDTree(ours).query(behind)[0] / pitch
        steps = np.abs(distances[is_facing] / pitch - 1)
        fits = (steps < _SEAM_TOLERANCE) & (misses < _TOLERANCE)
        is_alike = abs(spacing(theirs) / pitch - 1) < _SEAM_TOLERANCE
        return bool(is_alike and fits.sum() >= MIN_ROWS and fits.mean() > 2 / 3)

    def _completed(
        self,
        block: np.ndarray,
        rows: list[np.ndarray],
        blocks: list[np.ndarray],
        is_free: np.ndarray,
    ) -> np.ndarray:
        """Add the contacts that fit no row of a block, but belong to it by number and by place.

        The less regular the block's own rows are, the farther from it they may lie.
        """
        steps = np.concatenate(
            [np.linalg.norm(np.diff(self.points[row], axis=0), axis=1) for row in rows]
        )
        pitch = float(np.median(steps))
        irregularity = np.median(np.abs(steps / pitch - 1))
        reach = (
            max(self._aspect, 1)
            * pitch
            * min(1 + _SEAM_TOLERANCE + 6 * irregularity, 2 - _TOLERANCE)
        )
        row_length = max(np.ptp(self.numbers[row]) + 1 for row in rows)
        within = np.flatnonzero(is_free[block.min() : block.max() + 1]) + block.min()
        members = within[
            KDTree(self.points[block]).query(self.points[within])[0] <= MAX_LINK * pitch
        ]
        for way, end in ((1, block.max()), (-1, block.min())):
            start = end + way
            while 0 <= start < len(is_free) and is_free[start]:
                part = self._part_from(start, way, blocks, is_free)
                facing = part[np.abs(self.numbers[part] - self.numbers[part[0]]) < row_length]
                edge = members[np.abs(self.numbers[members] - self.numbers[end]) < 2 * row_length]
                distances = KDTree(self.points[edge]).query(self.points[facing])[0]
                is_beside = (distances < reach) & (distances > _TOLERANCE * pitch)
                is_level = _heights(self.points[facing], self.points[members]) < pitch
                is_alike = len(part) == 1 or spacing(self.points[part]) > (1 - _TOLERANCE) * pitch
                if is_alike and np.mean(is_beside & is_level) > 0.5:
                    members = np.union1d(members, np.arange(end, part[-1] + way, way))
                    end = part[-1]
                elif len(part) > 1 or distances[0] > MAX_LINK * pitch:
                    break
                start = part[-1] + way  # A lone contact waits for what follows it.
        return members[is_free[members]]

    def _part_from(
        self, start: int, way: int, blocks: list[np.ndarray], is_free: np.ndarray
    ) -> np.ndarray:
        """Give the block or the line that starts at a contact, going one way, or else itself."""
        for block in blocks:
            if start == block[::way][0]:
                return block[::way]
        onward = np.arange(start, len(is_free)) if way > 0 else np.arange(start + 1)
        lines = self._lines(onward[is_free[onward]])
        return next((line[::way] for line in lines if start in line), np.array([start]))


def _heights(points: np.ndarray, sheet: np.ndarray) -> np.ndarray:
    """Measure how far each point is from the plane of the sheet's nearest contacts."""
    _, nearest = KDTree(sheet).query(points, k=min(MIN_GRID_CONTACTS, len(sheet)))
    centres = sheet[nearest].mean(axis=1)
    normals = np.linalg.svd(sheet[nearest] - centres[:, None]).Vh[:, -1]
    return np.abs(np.vecdot(points - centres, normals))
