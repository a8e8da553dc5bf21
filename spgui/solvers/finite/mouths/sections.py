"""A row of mouths as a two-port for the Q waves that run each way along the plane between them.

Two sections join into one of the same kind, by Redheffer's star product. So N equal mouths take about log₂ N joins, and
N unequal ones N. Each join also keeps how the waves at its junction follow from those that enter the joined section;
going back down the joins then gives the waves that arrive at every mouth. A mouth's *answer* is the matrix from
those, and from the incident waves, to its coefficients.

Matrices have the shape (K, sections, ·, ·). Arriving waves are stacked: those from the left, then those from the right.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from spgui.model.arrays import Complexes, Reals
from spgui.solvers.cancel import checkpoint
from spgui.solvers.finite.mouths.rectangle import in_quarters


@dataclass(frozen=True)
class Sections:
    """What leaves each section, between the outer edges of its first and last mouth."""

    left: Complexes  # (K, S, Q, Q): the reflection of waves that come from the left
    right: Complexes
    through: Complexes  # from left to right; by reciprocity, its transpose is that from right to left
    sent_left: Complexes  # (K, S, Q, R): what the incident waves alone send out
    sent_right: Complexes

    @classmethod
    def of_mouths(cls, sent: Complexes, over_mouths: Complexes) -> Self:
        """From what each sends (K, S, 2Q, 2Q + R) for arriving waves, and the waves' travel (K, S, Q) over it."""
        count = over_mouths.shape[-1]
        to_left, to_right = sent[:, :, :count], sent[:, :, count:]
        return cls(
            left=to_left[..., :count],
            right=to_right[..., count : 2 * count],
            through=to_right[..., :count] + over_mouths[..., None] * np.eye(count),
            sent_left=to_left[..., 2 * count :],
            sent_right=to_right[..., 2 * count :],
        )

    def closed(self, over_row: Complexes, echo: Complexes, arriving: Complexes) -> tuple[Complexes, Complexes]:
        """The waves (K, 2Q, R) that enter a whole row and those that its grooves send out, between ends with an `echo`.

        `arriving` would enter without the grooves, and `over_row` (K, Q, 1) is the travel from end to end.
        """
        scattered = self.through[:, 0] - over_row * np.eye(over_row.shape[1])
        answer = in_quarters(self.left[:, 0], scattered.swapaxes(1, 2), scattered, self.right[:, 0])
        sent = np.concatenate([self.sent_left[:, 0], self.sent_right[:, 0]], axis=1)
        entering = np.linalg.solve(np.eye(echo.shape[-1]) - echo @ answer, arriving + echo @ sent)
        return entering, answer @ entering + sent

    def __getitem__(self, chosen: slice) -> Self:
        return type(self)(*(array[:, chosen] for array in vars(self).values()))

    def of_problem(self, number: int, waves: int) -> Self:
        """Those of one of the K problems, with its first `waves` only."""
        rows = slice(number, number + 1)
        matrices = (each[rows, :, :waves, :waves] for each in (self.left, self.right, self.through))
        return type(self)(*matrices, *(each[rows, :, :waves] for each in (self.sent_left, self.sent_right)))

    def followed_by(self, others: "Sections") -> Self:
        """Both lists of sections, in turn."""
        pairs = zip(vars(self).values(), vars(others).values(), strict=True)
        return type(self)(*(np.concatenate(pair, axis=1) for pair in pairs))

    def moved(self, phase: Complexes) -> Self:
        """The same further downstream, where the incident waves have the `phase` (K, R)."""
        factor = phase[:, None, None]
        return type(self)(self.left, self.right, self.through, self.sent_left * factor, self.sent_right * factor)


def join(first: Sections, second: Sections, across: Complexes) -> tuple[Sections, Complexes]:
    """Join each pair over a gap, whose travel is `across` (K, S, Q).

    Also returns the junction (K, S, 2Q, 2Q + R). From the waves that enter the pair, followed by the R incident ones,
    it gives those that enter the second from the left and then those that enter the first from the right.
    """
    checkpoint()
    count, rows, columns = across.shape[-1], across[..., None], across[..., None, :]
    # What comes back over the gap, from: a wave that leaves the first, one from the far right, and the incident ones.
    returning = rows * np.concatenate(
        [second.left * columns, second.through.swapaxes(-1, -2), second.sent_left], axis=-1
    )
    leaving = first.right @ returning
    all_bounces = np.linalg.inv(_identity(count) - leaving[..., :count])
    leaving[..., :count] = first.through
    leaving[..., 2 * count :] += first.sent_right
    rightward = all_bounces @ leaving
    leftward = returning[..., :count] @ rightward
    leftward[..., count:] += returning[..., count:]
    rightward *= rows

    out_right, out_left = second.through @ rightward, first.through.swapaxes(-1, -2) @ leftward
    joined = Sections(
        left=first.left + out_left[..., :count],
        right=second.right + out_right[..., count : 2 * count],
        through=out_right[..., :count],
        sent_left=first.sent_left + out_left[..., 2 * count :],
        sent_right=second.sent_right + out_right[..., 2 * count :],
    )
    return joined, np.concatenate([rightward, leftward], axis=-2)


def doubled(section: Sections, phase: Complexes, across: Complexes) -> tuple[Sections, Complexes]:
    """`join` for a section that is its own mirror image, and its copy where the incident waves have the `phase`.

    The waves from the right then do what those from the left do, which halves the work.
    """
    checkpoint()
    count, rows, phase = across.shape[-1], across[..., None], phase[:, None, None]
    bounce, returning = rows * section.left, section.sent_left * (rows * phase)
    leaving = np.concatenate([rows * section.through, rows * section.sent_right + bounce @ returning], axis=-1)
    rightward = np.linalg.solve(_identity(count) - bounce @ bounce, leaving)
    leftward = bounce @ rightward
    leftward[..., count:] += returning

    out_right, out_left = section.through @ rightward, section.through @ leftward
    reflection = section.left + out_left[..., :count]
    joined = Sections(
        left=reflection,
        right=reflection,
        through=out_right[..., :count],
        sent_left=section.sent_left + out_left[..., count:],
        sent_right=section.sent_right * phase + out_right[..., count:],
    )
    junction = np.empty((*bounce.shape[:2], 2 * count, count + leaving.shape[-1]), complex)
    for own, mirrored, place in (
        (rightward, leftward, junction[:, :, :count]),
        (leftward, rightward, junction[:, :, count:]),
    ):
        np.concatenate([own[..., :count], mirrored[..., :count], own[..., count:]], axis=-1, out=place)
    return joined, junction


_identity = functools.lru_cache(maxsize=32)(np.eye)


def split(junction: Complexes, entering: Complexes) -> tuple[Complexes, Complexes]:
    """From the waves (K, S, 2Q, copies, R) that enter pairs to those that enter their first and second parts."""
    half, inside = entering.shape[2] // 2, applied(junction, entering)
    first = np.concatenate([entering[:, :, :half], inside[:, :, half:]], axis=2)
    inside[:, :, half:] = entering[:, :, half:]
    return first, inside


def applied(answer: Complexes, entering: Complexes) -> Complexes:
    """The answer (K, S, rows, 2Q + R) to waves (K, S, 2Q, copies, R) and the incident ones: (K, S, rows, copies, R)."""
    size = entering.shape[2]
    found = answer[..., :size] @ entering.reshape(*entering.shape[:3], -1)
    found = found.reshape(*found.shape[:3], *entering.shape[3:])
    found += answer[..., None, size:]
    return found


def _by_copy(answer: Complexes, factor: Complexes, entering: Complexes) -> Complexes:
    """The answer (K, rows, 2Q + R) to waves (K, 2Q, copies, R), times a `factor` (K, R, rows): (K, R, copies, rows).

    The result may be large, so all else is done to the two small matrices whose product it is.
    """
    count, size, copies, incident = entering.shape
    causes = np.ones((count, incident, copies, size + 1), complex)
    causes[..., :size] = entering.transpose(0, 3, 2, 1)
    effects, by_cause = np.empty((count, incident, size + 1, answer.shape[1]), complex), answer.swapaxes(1, 2)
    np.multiply(by_cause[:, None, :size], factor[:, :, None], out=effects[:, :, :size])
    np.multiply(by_cause[:, size:], factor, out=effects[:, :, size])
    return causes @ effects


@dataclass(frozen=True)
class Step:
    """One join of an equal row: a section of `length` mouths, followed by its own copy or by one more mouth."""

    junction: Complexes
    length: int
    phase: Complexes  # (K, R) of the incident waves over that length
    doubling: bool

    def answer(self, of_first: Complexes, of_mouth: Complexes) -> Complexes:
        """That of the joined section, (K, 1, mouths × count, 2Q + R), from those of its parts."""
        size = self.junction.shape[2]
        half, of_second = size // 2, of_first if self.doubling else of_mouth
        first = of_first[..., half:size] @ self.junction[:, :, half:]
        first[..., :half] += of_first[..., :half]
        first[..., size:] += of_first[..., size:]
        second = of_second[..., :half] @ self.junction[:, :, :half]
        second[..., half:size] += of_second[..., half:size]
        second[..., size:] += of_second[..., size:] * self.phase[:, None, None]
        return np.concatenate([first, second], axis=2)


class EqualRow:
    """`count` copies of one mouth, a period apart. The row is doubled, and then lengthened by one where need be.

    A `symmetric` mouth is its own mirror image.
    """

    def __init__(
        self, mouth: Sections, count: int, across: Complexes, alpha: Reals, *, symmetric: bool = False
    ) -> None:
        self._count, self._alpha = count, alpha
        self._steps: list[Step] = []
        self.whole, length = mouth, 1
        for digit in bin(count)[3:]:
            for doubling in (True, False)[: 1 + int(digit)]:
                phase = np.exp(1j * alpha * length)
                if doubling and symmetric:
                    self.whole, junction = doubled(self.whole, phase, across)
                else:
                    self.whole, junction = join(self.whole, (self.whole if doubling else mouth).moved(phase), across)
                self._steps.append(Step(junction, length, phase, doubling))
                length += length if doubling else 1

    def coefficients(self, answer: Complexes, entering: Complexes) -> Complexes:
        """From a mouth's answer (K, 1, count, 2Q + R) and the entering waves (K, 2Q, R): (K, R, mouths, count).

        The incident waves' advance in phase since the first mouth is taken out. The answer is carried up to sections of
        about √(NR/count) mouths, and the waves down to those, so that one product gives nearly all the coefficients.
        """
        balance = 2 * self._count * self._alpha.shape[1] / answer.shape[2]
        short = [step for step in self._steps if (2 * step.length) ** 2 <= balance]
        of_section = functools.reduce(lambda known, step: step.answer(known, answer), short, answer)
        found = np.empty((*self._alpha.shape, self._count, answer.shape[2]), complex)
        waves, starts = entering[:, None, :, None], np.zeros(1, int)  # of the copies of the section that is next split
        for step in reversed(self._steps[len(short) :]):
            waves, second = split(step.junction, waves)
            second *= np.exp(-1j * self._alpha * step.length)[:, None, None, None]
            if step.doubling:
                waves, starts = np.concatenate([waves, second], axis=3), np.concatenate([starts, starts + step.length])
            else:
                found[:, :, starts + step.length] = applied(answer, second)[:, 0].transpose(0, 3, 2, 1)
        within = np.arange(of_section.shape[2] // answer.shape[2])
        phase = np.exp(-1j * self._alpha[..., None] * within).repeat(answer.shape[2], axis=2)
        by_section = _by_copy(of_section[:, 0], phase, waves[:, 0])
        found[:, :, starts[:, None] + within] = by_section.reshape(*by_section.shape[:3], len(within), -1)
        return found


class UnequalRow:
    """Any mouths, with `gaps` between them. Neighbours are joined in pairs, again and again."""

    def __init__(self, mouths: Sections, gaps: Reals, across: Callable[[Reals], Complexes]) -> None:
        self._junctions: list[Complexes] = []
        self.whole = mouths
        while len(gaps):
            paired = 2 * len(gaps[::2])
            joined, junction = join(self.whole[:paired:2], self.whole[1:paired:2], across(gaps[::2]))
            self._junctions.append(junction)
            self.whole, gaps = joined.followed_by(self.whole[paired:]), gaps[1::2]

    def coefficients(self, answers: Complexes, entering: Complexes) -> Complexes:
        """As for an equal row, but from each mouth's own answer, and with all phases left in."""
        waves = entering[:, None, :, None]
        for junction in reversed(self._junctions):
            pairs = junction.shape[1]
            parts = np.stack(split(junction, waves[:, :pairs]), axis=2).reshape(len(waves), -1, *waves.shape[2:])
            waves = np.concatenate([parts, waves[:, pairs:]], axis=1)
        return applied(answers, waves)[:, :, :, 0].transpose(0, 3, 1, 2)
