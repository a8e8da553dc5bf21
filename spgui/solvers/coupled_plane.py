"""The half-space above a good conductor's plane, as a slot's mouth sees it where k_y couples the polarisations.

Lengths are in half-widths. With h = ik ẑ × H, Leontovich's condition on the plane is E = −δh. The unknown is
f = E + δh on z = 0, which vanishes off the mouth. With φ_j = b_j / w from `edge_basis`, its functions are

    electric, j = 0      (f_x, f_y) = (φ_1, 0)
    electric, j > 0      (w, k_y) φ_j                             a gradient, so it has no H_z
    magnetic, j > 0      (0, 1) φ_j(w (1 + δ)) √(1 − δ²q²)        q² = w² − κ²

The magnetic field enters the metal and the electric field does not. So the magnetic functions are those of a perfect
conductor whose faces have receded by δ, and both kinds are singular in the right place.

Shapes are written with P waves, N summed orders, J values of j, and V incident fields. A matrix is (P, J, kind, J,
kind), and the magnetic function 0 is void.
"""

from typing import NamedTuple

import numpy as np

from spgui.model.arrays import Complexes, Integers, Reals
from spgui.solvers import edge_basis
from spgui.solvers.metal_skin import skin_depth
from spgui.solvers.modal import Orders
from spgui.solvers.problem import E, H, Waves, real_product
from spgui.solvers.slot_sums import order_tail, taper_ratio

MAGNETIC, ELECTRIC = 0, 1


class Setting(NamedTuple):
    """All that the sums over orders and modes take from a wave, beside α. Each is (P, 1)."""

    k_squared: Reals
    kappa_squared: Reals
    across: Reals  # k_y
    skin: Complexes  # δ

    @classmethod
    def of(cls, width: float, waves: Waves, epsilon: Complexes) -> "Setting":
        """For a slot of that width in periods."""
        k, kappa, across = (each[:, None] * width / 2 for each in (waves.k, waves.kappa, waves.across))
        return cls(k**2, kappa**2, across, skin_depth(k, epsilon[:, None]))

    def of_waves(self, rows: Integers) -> "Setting":
        """That of some of them."""
        return Setting(*(each[rows] for each in self))


class _Weights(NamedTuple):
    """What multiplies two functions' φ in one order's term, by their kinds. `first` is the electric function 0."""

    first_first: Complexes
    first_electric: Complexes
    first_magnetic: Complexes
    electric: Complexes
    mixed: Complexes
    magnetic: Complexes

    @classmethod
    def of(cls, setting: Setting, w: Complexes | Reals, decay: Complexes | Reals) -> "_Weights":
        """For orders with the wavenumber w along x, that decay upward at the rate q."""
        across, (direct, of_curl) = setting.across, _admittance(setting, decay)
        once, twice = receded(setting.skin**2 * decay**2)
        return cls(
            direct - of_curl * across**2,
            direct * w,
            of_curl * across * w * once,
            direct * (w**2 + across**2),
            direct * across * once,
            (direct - of_curl * w**2) * twice,
        )


def _admittance(setting: Setting, decay: Complexes | Reals) -> tuple[Complexes, Complexes]:
    """The two factors of an order's −h = direct · f − of_curl · c (c · f), with c = (−k_y, w)."""
    direct = 1 / (decay - setting.skin * setting.k_squared)
    return setting.k_squared * direct, direct / (1 + setting.skin * decay)


def receded(squared: Complexes) -> tuple[Complexes, Complexes]:
    """A magnetic function's factor √(1 − δ²q²) and its square, from δ²q². The first is kept bounded."""
    return 1 / (1 + squared / 2), 1 - squared


def tail_matrix(orders: Orders, setting: Setting) -> Complexes:
    """The orders beyond the taper.

    Between magnetic functions the integral runs along real w (1 + δ). The mixed terms fall so fast with w that the
    first order in that stretch will do.
    """
    tails, skin = order_tail(orders.count - 1, E, orders.start, orders.span), setting.skin
    w, shrunk = tails[0].w, tails[0].w / (1 + skin)
    weights = _Weights.of(setting, w, np.sqrt(w**2 - setting.kappa_squared))
    magnetic = _Weights.of(setting, shrunk, np.sqrt(shrunk**2 - setting.kappa_squared)).magnetic
    magnetic *= taper_ratio(shrunk, w, orders.start, orders.span) / (1 + skin)
    plain = np.zeros((orders.count, len(w)))
    plain[1::2], plain[2::2] = tails[0].vectors, tails[1].vectors
    slopes = edge_basis.stretch_slopes(plain, w)

    def with_magnetic(functions: Reals, values: Complexes, own: slice) -> Complexes:
        weighted = values[:, None] * functions
        return weighted @ plain[own].T + skin[..., None] * (weighted @ slopes[own].T)

    matrix = np.zeros((len(skin), orders.count, 2, orders.count, 2), complex)
    odd, even = slice(1, None, 2), slice(2, None, 2)
    for tail, own in zip(tails, (odd, even), strict=True):
        for kind, values in ((MAGNETIC, magnetic), (ELECTRIC, weights.electric)):
            matrix[:, own, kind, own, kind] = tail(values.real) + 1j * tail(values.imag)
        matrix[:, own, ELECTRIC, own, MAGNETIC] = mixed = with_magnetic(plain[own], weights.mixed, own)
        matrix[:, own, MAGNETIC, own, ELECTRIC] = mixed.swapaxes(1, 2)
    matrix[:, 0, ELECTRIC, 0, ELECTRIC] = weights.first_first @ plain[1] ** 2
    rows = (
        with_magnetic(plain[1], weights.first_magnetic, even)[:, 0],
        weights.first_electric * plain[1] @ plain[even].T,
    )
    for kind, row in zip((MAGNETIC, ELECTRIC), rows, strict=True):
        matrix[:, 0, ELECTRIC, even, kind] = matrix[:, even, kind, 0, ELECTRIC] = row
    return 2 / (np.pi * orders.width[0]) * matrix


class Plane:
    """The orders that are summed term by term, under the beam's wave and those that come in along the wanted orders.

    Those have an H_y or an E_y of 1/q, which stays regular as the order grazes. So V = 1 + 2O for O wanted orders.
    """

    def __init__(self, orders: Orders, setting: Setting) -> None:
        self._orders, self._setting, waves = orders, setting, orders.waves
        self._w = (waves.alpha[:, None] + 2 * np.pi * orders.numbers) * orders.width[:, None] / 2
        self.loss_scale = setting.kappa_squared / setting.k_squared * 2 / orders.width[:, None]  # from Im E* · h
        self._decay = -1j * orders.normal
        plain = edge_basis.for_polarisation(orders.transforms, E, orders.count - 1)
        self._plain = plain.transpose(1, 0, 2)  # φ_j from j = 1, (P, J − 1, N)
        self._stretched = edge_basis.stretched(plain, orders.transforms, self._w, setting.skin).transpose(1, 0, 2)

        # Only the orders that come in or travel carry power, and the wanted ones are among them.
        incoming = orders.column(np.hstack([0 * waves.orders[:, :1], waves.orders]))
        self._carries = self._decay.real == 0
        np.put_along_axis(self._carries, incoming, True, axis=1)
        self._open = np.argsort(~self._carries, axis=1, kind="stable")[:, : self._carries.sum(axis=1).max()]
        self._incoming = self._open[:, :, None] == incoming[:, None]  # (P, open, 1 + O)
        self._open_w, self._open_decay = (self._at_open(each) for each in (self._w, self._decay))
        self._functions = self._open_functions()
        self._beam = waves.drive[:, :, None] * self._incoming[:, None, :, 0]  # H_y and E_y, (P, 2, open)
        self._on_bare_plane = self._bare_currents()

    def _at_open(self, values: Complexes) -> Complexes:
        return np.take_along_axis(values, self._open, axis=1)

    def _open_functions(self) -> Complexes:
        """f_x and f_y of each function in the orders that carry power, shape (P, 2 · open, 2J)."""
        wave = np.arange(len(self._open))[:, None]
        plain, stretched = self._plain[wave, :, self._open], self._stretched[wave, :, self._open]
        found = np.zeros((len(wave), 2, self._open.shape[1], self._orders.count, 2), complex)
        found[:, 0, :, 0, ELECTRIC] = plain[..., 0]
        found[:, 0, :, 1:, ELECTRIC] = plain * self._open_w[..., None]
        found[:, 1, :, 1:, ELECTRIC] = plain * self._setting.across[..., None]
        found[:, 1, :, 1:, MAGNETIC] = stretched * receded((self._setting.skin * self._open_decay) ** 2)[0][..., None]
        return found.reshape(len(wave), -1, 2 * self._orders.count)

    def _bare_currents(self) -> Complexes:
        """The h of each incident field on a plane with no slot, shape (P, 2, open, V)."""
        setting, decay, along_wanted = self._setting, self._open_decay[..., None], self._incoming[..., 1:]
        h_y = np.concatenate([decay * self._beam[:, H, :, None], along_wanted, 0 * along_wanted], axis=2)
        e_y = np.concatenate([decay * self._beam[:, E, :, None], 0 * along_wanted, along_wanted], axis=2)
        ik, tilt = 1j * np.sqrt(setting.k_squared)[..., None], (setting.across * self._open_w)[..., None]
        e_x = -(tilt * e_y + ik * decay * h_y) / setting.kappa_squared[..., None]
        h_x = -(tilt * h_y - ik * decay * e_y) / setting.kappa_squared[..., None]
        load = (setting.skin * setting.k_squared)[..., None]
        factor = 2 * _admittance(setting, self._open_decay)[1][:, None, :, None]
        return factor * np.stack([load * e_x - ik * h_y, load * e_y + ik * h_x], axis=1)

    def _admitted(self, fields: Complexes) -> Complexes:
        """−h from f, both (P, 2, open, V)."""
        direct, of_curl = (each[:, None, :, None] for each in _admittance(self._setting, self._open_decay))
        turned = np.stack(np.broadcast_arrays(-self._setting.across, self._open_w), axis=1)[..., None]
        return direct * fields - of_curl * turned * (turned * fields).sum(axis=1, keepdims=True)

    def add_to(self, matrix: Complexes) -> None:
        """Add these orders' part of the mouth's equations."""
        weights = _Weights(*(each * self._orders.share for each in _Weights.of(self._setting, self._w, self._decay)))
        plain, stretched = self._plain, self._stretched.swapaxes(1, 2)
        first = plain[:, 0]

        def tested(values: Complexes, functions: Complexes) -> Complexes:
            return real_product(plain, np.multiply(values[..., None], functions, order="C"))

        matrix[:, 1:, ELECTRIC, 1:, ELECTRIC] += tested(weights.electric, plain.swapaxes(1, 2))
        matrix[:, 1:, ELECTRIC, 1:, MAGNETIC] += (mixed := tested(weights.mixed, stretched))
        matrix[:, 1:, MAGNETIC, 1:, ELECTRIC] += mixed.swapaxes(1, 2)
        matrix[:, 1:, MAGNETIC, 1:, MAGNETIC] += self._stretched @ (weights.magnetic[..., None] * stretched)
        matrix[:, 0, ELECTRIC, 0, ELECTRIC] += (weights.first_first * first**2).sum(axis=1)
        with_electric = tested(weights.first_electric, first[..., None])[..., 0]
        with_magnetic = ((weights.first_magnetic * first)[:, None] @ stretched)[:, 0]
        for kind, row in ((MAGNETIC, with_magnetic), (ELECTRIC, with_electric)):
            matrix[:, 0, ELECTRIC, 1:, kind] += row
            matrix[:, 1:, kind, 0, ELECTRIC] += row

    def drives(self) -> Complexes:
        """The right-hand sides, (P, 2J, V)."""
        return self._functions.swapaxes(1, 2) @ self._on_bare_plane.reshape(*self._functions.shape[:2], -1)

    def scattered(self, mouth: Complexes) -> tuple[Complexes, Reals]:
        """From the coefficients (P, 2J, V): the beam's wanted amplitudes (P, polarisation, O), and each loss (P, V).

        The loss is the flux down through z = 0, on the scale on which an order carries γ|r|² with γ per period.
        """
        setting, k = self._setting, np.sqrt(self._setting.k_squared)
        unknown = (self._functions @ mouth).reshape(*self._on_bare_plane.shape[:3], -1)
        current = self._on_bare_plane[..., : mouth.shape[2]] - self._admitted(unknown)
        field = unknown - setting.skin[..., None, None] * current
        flux = (field.conj() * current).imag.sum(axis=1) * self._at_open(self._carries)[..., None]
        outgoing = np.stack([1j * current[:, 0, :, 0] / k, field[:, 1, :, 0]], axis=1) - self._beam
        amplitudes = outgoing @ self._incoming[..., 1:] * self._orders.to_left_edge()[:, None]
        return amplitudes, flux.sum(axis=1) * self.loss_scale
