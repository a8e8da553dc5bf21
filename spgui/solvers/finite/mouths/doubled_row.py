"""A long row of equal mouths, of which only sums over whole stretches and the mouths near its ends are wanted.

Its cost grows as log N, but for one small product for each stretch. Shapes are those of `sections`. Waves and
coefficients are divided by the incident waves' advance exp(iαn) from the row's first mouth to their own first.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spgui.model.arrays import Complexes, Integers, Reals
from spgui.solvers.finite.mouths.sections import Sections, Step, applied, doubled, join, split


class DoubledRow:
    """`count` mouths as sections of 2^rank, one for each binary digit of the count and the longest first."""

    def __init__(self, mouth: Sections, count: int, across: Complexes, alpha: Reals, *, symmetric: bool) -> None:
        self._count, self._alpha = count, alpha
        self._doublings: list[Step] = []  # by the rank of the halves
        self._to_shorter: dict[int, Complexes] = {}  # by rank: the junction of a digit's section with all that follows
        section, shorter = mouth, None
        for rank in range(count.bit_length()):
            phase = np.exp(1j * alpha * 2**rank)
            if count >> rank & 1:
                if shorter is None:
                    shorter = section
                else:
                    shorter, self._to_shorter[rank] = join(section, shorter.moved(phase), across)
            if count >> (rank + 1):
                section, junction = (
                    doubled(section, phase, across) if symmetric else join(section, section.moved(phase), across)
                )
                self._doublings.append(Step(junction, 2**rank, phase, doubling=True))
        assert shorter is not None
        self.whole = shorter

    def _parts(self, junction: Complexes, entering: Complexes, rank: int) -> tuple[Complexes, Complexes]:
        first, second = split(junction, entering)
        second *= np.exp(-1j * self._alpha * 2**rank)[:, None, None, None]
        return first, second

    def _digits(self, entering: Complexes) -> Iterator[tuple[int, Complexes]]:
        """Each digit's rank, and the waves (K, 1, 2Q, 1, R) that enter its section."""
        rest = entering[:, None, :, None]
        for rank, junction in reversed(self._to_shorter.items()):
            own, rest = self._parts(junction, rest, rank)
            yield rank, own
        yield (self._count & -self._count).bit_length() - 1, rest

    def _halved(self, waves: Complexes, ranks: range, digits: dict[int, Complexes]) -> Complexes:
        """From the waves that enter some sections, the last among them, to those of their parts of the last rank."""
        for rank in ranks:
            halves = np.stack(self._parts(self._doublings[rank].junction, waves, rank), axis=4)
            waves = halves.reshape(*waves.shape[:3], -1, waves.shape[4])
            if rank in digits:
                waves = np.concatenate([waves, digits[rank]], axis=3)
        return waves

    def stretches(self, answer: Complexes, entering: Complexes, rank: int, start: float) -> "Stretches":
        """The solution for the waves (K, 2Q, R) that enter the row, whose first mouth is at x = `start`."""
        digits, top = dict(self._digits(entering)), len(self._doublings)
        waves = self._halved(digits[top], range(top - 1, rank - 1, -1), digits)
        near_ends = self._halved(waves[:, :, :, [0, -1]], range(rank - 1, -1, -1), digits)
        left_over = {own: each for own, each in digits.items() if own < rank}
        at_ends = applied(answer, near_ends)[:, 0].transpose(0, 3, 2, 1)
        return Stretches(self._count, start, self._alpha, answer, self._doublings[:rank], waves, left_over, at_ends)


@dataclass(frozen=True)
class Stretches:
    """A solved row, in stretches of equal `length`. It gives the envelope: coefficients over exp(i Re α x)."""

    _count: int
    _start: float
    _alpha: Reals | Complexes  # (K, R)
    _answer: Complexes  # of one mouth
    _doublings: list[Step]  # from a mouth up to a stretch
    _waves: Complexes  # (K, 1, 2Q, stretches, R) that enter each whole one
    _left_over: dict[int, Complexes]  # by rank, those that enter the shorter sections after them
    _near_ends: Complexes  # (K, R, mouths, count) the coefficients in the first stretch, and from the last whole one on

    @property
    def length(self) -> int:
        """In mouths."""
        return int(2 ** len(self._doublings))

    def _to_envelope(self, mouths: Integers) -> Complexes:
        """The factors (K, R, mouths) for those with these numbers."""
        return np.exp(-1j * self._alpha.real * self._start)[..., None] * np.exp(-self._alpha.imag[..., None] * mouths)

    def at_ends(self) -> list[Complexes]:
        """The envelope (B, length, count) of the first mouths, and of the last."""
        first, last = np.arange(self.length), np.arange(-self.length, 0)
        return [
            (self._near_ends[:, :, own] * self._to_envelope(own % self._count)[..., None]).reshape(
                self._alpha.size, self.length, -1
            )
            for own in (first, last)
        ]

    def _weighted(self, weights: Reals | Complexes) -> Complexes:
        """A mouth's answer with I rows for each incident wave in turn, from their weights (K, R, I, count)."""
        return weights.reshape(len(weights), 1, -1, weights.shape[3]) @ self._answer

    def transforms(self, weights: Complexes, k_x: Complexes) -> Complexes:
        """Σ weights · envelope × exp(i(Re α − k_x)n) over the mouths n = 0, 1, … of each stretch.

        `weights` is (K, R, I, count) and `k_x` is (K, R, I). The result (K, R, I, stretches) has one more stretch for
        the mouths that are left over.
        """
        summed = [self._weighted(weights)]  # the answer of a section of each rank
        for step in self._doublings:
            first, second = np.split(step.answer(summed[-1], self._answer), 2, axis=2)
            summed.append(first + second * np.exp(-1j * k_x * step.length).reshape(len(k_x), 1, -1, 1))
        left_over, start = np.zeros((*k_x.shape, 1), complex), 0
        for rank, waves in self._left_over.items():
            advance = np.exp(1j * (self._alpha[..., None] - k_x) * start)[..., None]
            left_over += _of_own_wave(summed[rank], waves) * advance
            start += 2**rank
        sums = np.concatenate([_of_own_wave(summed[-1], self._waves), left_over], axis=3)
        return sums * self._to_envelope(self.length * np.arange(sums.shape[3]))[:, :, None]

    def of_each_mouth(self, weights: Reals | Complexes) -> Complexes:
        """weights · envelope, shape (B, I, mouths), in single precision and but for a phase common to all."""
        problems, incident, rows, _ = weights.shape
        answer = functools.reduce(
            lambda known, step: step.answer(known, known), self._doublings, self._weighted(weights)
        )
        answer = answer.reshape(problems, self.length, incident, rows, -1).transpose(0, 2, 3, 1, 4)
        answer = answer * np.exp(-1j * self._alpha[..., None] * np.arange(self.length))[:, :, None, :, None]
        by_stretch = _of_own_wave(
            answer.astype(np.complex64).reshape(problems, 1, -1, answer.shape[4]), self._waves.astype(np.complex64)
        )
        whole = self.length * by_stretch.shape[3]
        found = np.empty((problems, incident, rows, self._count), np.complex64)
        found[..., :whole] = (
            by_stretch.reshape(*found.shape[:3], self.length, -1).swapaxes(3, 4).reshape(*found.shape[:3], -1)
        )
        found[..., -self.length :] = weights @ self._near_ends[:, :, -self.length :].swapaxes(2, 3)
        if np.iscomplexobj(self._alpha):
            found *= np.exp(-self._alpha.imag[..., None, None] * np.arange(self._count))
        return found.reshape(-1, rows, self._count)


def _of_own_wave(answer: Complexes, entering: Complexes) -> Complexes:
    """`applied` for an answer that has I rows for each incident wave in turn: (K, R, I, copies)."""
    problems, _, size, _, incident = entering.shape
    by_wave = answer.reshape(problems, incident, -1, size + incident)
    return (
        by_wave[..., :size] @ entering[:, 0].transpose(0, 3, 1, 2)
        + np.einsum("krir->kri", by_wave[..., size:])[..., None]
    )
