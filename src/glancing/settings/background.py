"""The background gas as the fits see it: one P_t, and each gas's ⟨σv⟩ with its source.

Gas i, with the share x_i of the density, has the share w_i = x_i ⟨σv⟩_i / Σ x ⟨σv⟩ of the
collisions. Then P_t = Σ w_i P_t,i.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from glancing.errors import InputError
from glancing.inference.results.tables import TransferTable
from glancing.remarks import Code, Remarks, remark
from glancing.scattering.freezing import freeze_out
from glancing.scattering.pairs import MOT_DEPTHS, Pair, find_pair
from glancing.scattering.species import Species, gas_species
from glancing.scattering.transfer import Transfer, mix
from glancing.scattering.universal import (
    HIGHEST_CUT,
    TEMPERATURE_EXPONENT,
    u_d_times_rate,
    universal_curve,
)
from glancing.settings.gases import Gas
from glancing.settings.keys import Settings
from glancing.trap.evolution import CollisionModel

#: How far the universal values are from quantum scattering, taken as standard uncertainties.
#: For Rb + Ar, P_t is up to 6.4% low and ⟨σv⟩ 8% low (docs/scattering.md). For Rb + H2, ⟨σv⟩ is
#: 42% above the 3.574e-15 m³/s of Shen and others, 2023, doi:10.1088/1367-2630/acd46e.
_UNIVERSAL_SHAPE_ERROR, _UNIVERSAL_RATE_ERROR, _LIGHT_GAS_ERROR = 0.064, 0.08, 0.42
_LIGHT_GAS_U = 5.0  #: He, H2 and their isotopes are lighter than this
_COMMON_GASES = ("H2", "H2O", "CO", "CO2", "CH4", "N2", "He", "Ar")


class GasComponent(NamedTuple):
    """One gas of the background."""

    name: str
    share: float  #: of the density
    rate: float  #: ⟨σv⟩ in m³/s
    error: float | None  #: its relative uncertainty, if known
    source: str
    exponent: float  #: ⟨σv⟩ goes as the gas's temperature to this power
    origin: str  #: it is equal for the values of ⟨σv⟩ that have one error; see `_origin`


def mean_rate(components: Sequence[GasComponent]) -> float:
    """The ⟨σv⟩ of a mixture, in m³/s."""
    return sum(gas.share * gas.rate for gas in components)


def _is_light(gas: Gas) -> bool:
    """Whether the gas feels the wall and the well, which the universal P_t knows nothing of."""
    return gas.species is not None and (
        gas.species.mass_u < _LIGHT_GAS_U or gas.species.formula == "Ne"
    )


def _universal_error(gas: Gas, heavy: float) -> float:
    assert gas.u_d
    of_u_d = (gas.u_d.uncertainty or 0.0) / gas.u_d.value
    return math.hypot(of_u_d, _LIGHT_GAS_ERROR if _is_light(gas) else heavy)


def _transfer_error(gas: Gas, table: TransferTable) -> float | None:
    if gas.kind == "universal":
        return _universal_error(gas, _UNIVERSAL_SHAPE_ERROR)
    if not gas.interaction or gas.interaction.accuracy is None:
        return None
    # The transfers go as 1/⟨σv⟩, so a user's value that is far from the potential's tells of them.
    computed = table.rate_coefficient_m3_per_s
    assert computed
    apart = abs(math.log(gas.given_rate.value / computed)) if gas.given_rate else 0.0
    return max(gas.interaction.accuracy, apart)


def _shared_error(gas: Gas) -> float:
    """The relative uncertainty that P_t and ⟨σv⟩ have from one source."""
    if gas.given_rate and not gas.u_d_from_rate:
        return 0.0
    if gas.kind == "universal" and gas.u_d:
        return (gas.u_d.uncertainty or 0.0) / gas.u_d.value
    return (gas.interaction and gas.interaction.accuracy) or 0.0


def _built_in(gas: Gas) -> Pair | None:
    """The built-in pair, if that is the gas's potential."""
    if not (gas.sensor and gas.species and gas.interaction):
        return None
    pair = find_pair(gas.sensor, gas.species)
    return pair if pair and gas.interaction.potential == pair.potential else None


def _pair_name(gas: Gas) -> str:
    """Isotopes have one potential."""
    return f"{gas.sensor.formula if gas.sensor else 'sensor'} + {gas.name}"


def _origin(gas: Gas) -> str:
    """The pair and the theory behind a P_t. Its error is the same at any temperature."""
    if gas.interaction:
        return f"{_pair_name(gas)}, {gas.interaction.source or 'the given potential'}"
    return f"{_pair_name(gas)}, {gas.table.name if gas.table else f'U_d from {gas.u_d_source}'}"


def _component(gas: Gas, table: TransferTable) -> GasComponent | None:
    """The gas's ⟨σv⟩: the user's, else that of scattering, else the one that U_d implies."""
    if gas.given_rate:
        rate, uncertainty = gas.given_rate
        error = None if uncertainty is None else uncertainty / rate
        source = "given in the settings"
    elif gas.interaction:
        assert table.rate_coefficient_m3_per_s
        rate, error = table.rate_coefficient_m3_per_s, gas.interaction.accuracy
        source = (
            f"quantum scattering at {gas.temperature:g} K on "
            f"{gas.interaction.source or 'the given potential'}"
        )
    elif gas.kind == "universal" and gas.u_d and gas.sensor and gas.species:
        rate = u_d_times_rate(gas.sensor, gas.species, gas.temperature) / gas.u_d.value
        error = _universal_error(gas, _UNIVERSAL_RATE_ERROR)
        source = (
            f"implied by U_d = {gas.u_d.value:.3g} mK from {gas.u_d_source}, so the C6 term alone"
        )
    else:
        return None
    pair = _built_in(gas)
    exponent = pair.temperature_exponent(gas.temperature) if pair else TEMPERATURE_EXPONENT
    origin = f"{_pair_name(gas)}, as given" if gas.given_rate else _origin(gas)
    return GasComponent(gas.name, gas.share, rate, error, source, exponent, origin)


@lru_cache(maxsize=16)
def _universal_transfer(u_d: float) -> Transfer:
    return Transfer(*universal_curve(u_d))


@lru_cache(maxsize=32)
def _rough(sensor: Species, gas: str, kelvin: float) -> tuple[Transfer, float] | None:
    """P_t and ⟨σv⟩ of a built-in pair, unless its gas is frozen."""
    pair = find_pair(sensor, gas_species(gas))
    if not pair or freeze_out(gas_species(gas), kelvin):
        return None
    return pair.rough_transfer(sensor, kelvin), pair.rough_rate(kelvin)


@dataclass(frozen=True)
class Background:
    """The gases of one dataset, with their tables."""

    gases: Sequence[Gas]
    tables: Sequence[TransferTable]

    @cached_property
    def components(self) -> list[GasComponent] | None:
        """Each gas's ⟨σv⟩, or None if one is unknown."""
        components = list(filter(None, map(_component, self.gases, self.tables)))
        return components if len(components) == len(self.gases) else None

    @property
    def weights(self) -> list[float]:
        """Each gas's share of the collisions."""
        if len(self.gases) == 1:
            return [1.0]
        if not (components := self.components):
            raise InputError(
                "a mixture needs the ⟨σv⟩ of each gas: set `sensor`, and `rate_coefficient` for "
                "a gas whose P_t is a table"
            )
        rates = np.array([component.share * component.rate for component in components])
        return list(rates / rates.sum())

    @property
    def transfer(self) -> Transfer:
        """P_t of a collision with any of the gases."""
        return mix([table.transfer for table in self.tables], self.weights)

    @property
    def universal(self) -> Transfer | None:
        """The universal P_t of the same gases, if their U_d is known."""
        known = [_universal_transfer(gas.u_d.value) for gas in self.gases if gas.u_d]
        return mix(known, self.weights) if len(known) == len(self.gases) else None

    @property
    def transfer_error(self) -> float | None:
        """The relative uncertainty of P_t's energy scale, if it is known."""
        total = 0.0
        for gas, table, weight in zip(self.gases, self.tables, self.weights, strict=True):
            if (error := _transfer_error(gas, table)) is None:
                return None
            total += weight * error
        return total

    @property
    def transfer_error_from_rate(self) -> float:
        """The share by which all transfers shrink if ⟨σv⟩ is one standard uncertainty higher.

        It is the part of `transfer_error` that has the same cause, since U_d goes as 1/⟨σv⟩.
        """
        return sum(w * _shared_error(gas) for gas, w in zip(self.gases, self.weights, strict=True))

    def deep_loss_error(self, depth: float) -> float:
        """The relative uncertainty of the share of the collisions that eject at a depth in mK.

        It comes from the wall and the well of a built-in potential, which decide the large
        transfers, and is independent of `transfer_error`. It fades as the trap gets shallow.
        """
        error, ejected = 0.0, 0.0
        for gas, table, weight in zip(self.gases, self.tables, self.weights, strict=True):
            kept, in_mot = table.transfer.cdf([depth, MOT_DEPTHS[0]])
            ejected += weight * (1 - kept)
            if pair := _built_in(gas):
                error += weight * (1 - kept) * pair.deep_accuracy * min(kept / in_mot, 1) ** 2
        return float(error / ejected) if ejected > 0 else 0.0

    @property
    def assumed(self) -> bool:
        """Whether the settings name no gas, so that H2 stands for it."""
        return any(gas.assumed for gas in self.gases)

    def other_gases(self) -> dict[str, tuple[Transfer, float]]:
        """Rough values of P_t and ⟨σv⟩ (m³/s) for the other gases that a vacuum often holds.

        A ⟨σv⟩ that the user gives holds whatever the gas is.
        """
        first = self.gases[0]
        sensor, kelvin, given = first.sensor, first.temperature, first.given_rate
        if not sensor:
            return {}
        present = {gas.species.formula for gas in self.gases if gas.species}
        others = {}
        for name in (*_COMMON_GASES, sensor.formula):
            if name not in present and (rough := _rough(sensor, name, kelvin)):
                others[name] = rough[0], given.value if given else rough[1]
        return others

    @property
    def origin(self) -> str:
        """It is equal for the datasets whose P_t have one error."""
        return " and ".join(map(_origin, self.gases))

    @property
    def description(self) -> str:
        """Where P_t comes from."""
        parts = []
        for gas in self.gases:
            if gas.kind == "universal" and gas.u_d:
                origin = f"universal, U_d = {gas.u_d.value:.3g} mK from {gas.u_d_source}"
            else:
                origin = f"the table {gas.table.name}" if gas.table else "quantum scattering"
            parts.append(f"{gas.name} at {gas.temperature:g} K: {origin}")
        return "; ".join(parts)

    def warnings(self, model: CollisionModel) -> Remarks:
        """What a user should know about this P_t."""
        warnings = []
        for gas, table in zip(self.gases, self.tables, strict=True):
            if gas.kind == "universal" and _is_light(gas):
                warnings.append(remark(Code.UNIVERSAL_IS_POOR, gas=gas.name))
            if gas.interaction:
                warnings += [remark(Code.POTENTIAL_CAVEAT, note=x) for x in gas.interaction.notes]
            if gas.species and (frozen := freeze_out(gas.species, gas.temperature)):
                warnings.append(frozen)
            if model.delta is not None and gas.table and _ends_before(table, 4 * model.hold_depth):
                end = table.energy[-1]
                warnings.append(remark(Code.TABLE_ENDS_EARLY, table=gas.table.name, energy_mK=end))
        return tuple(warnings)

    def model(self, cuts: np.ndarray, settings: Settings) -> CollisionModel:
        """The collision model for data with these cuts in mK, with the paper's kinematics."""
        top = highest_cut(cuts, settings, self.gases)
        for gas, table in zip(self.gases, self.tables, strict=True):
            if gas.table and _ends_before(table, top):
                raise InputError(
                    f"{gas.table}: P_t ends at {table.energy[-1]:g} mK, below the "
                    f"highest cut, {top:g} mK; extend it, with zeros if it vanishes there"
                )
        depth = settings.quantity("hold_depth")
        return CollisionModel(self.transfer, max(depth.value, top) if depth else top)


def _ends_before(table: TransferTable, energy: float) -> bool:
    """Whether a table stops short of ``energy`` while its density still matters."""
    matters = table.density[-1] > 1e-3 * table.density.max()
    return bool(table.energy[-1] < energy * (1 - 1e-6) and matters)


def highest_cut(cuts: np.ndarray, settings: Settings, gases: Sequence[Gas]) -> float:
    """The highest cut in mK, which must suit the hold depth and the universal polynomial."""
    top, depth = float(cuts.max()), settings.quantity("hold_depth")
    if math.isnan(top):
        if not depth:
            raise InputError("the file has no cut, so Γ needs the trap's depth: set `hold_depth`")
        top = depth.value
    if depth and top > depth.value * (1 + 1e-3):
        raise InputError(f"the cut at {top:g} mK is above hold_depth, {depth.value:g} mK")
    for gas in gases:
        if gas.kind == "universal" and gas.u_d and top > HIGHEST_CUT * gas.u_d.value * (1 + 1e-9):
            raise InputError(
                f"the cut at {top:g} mK is beyond the range of the universal polynomial, which "
                f"ends at {HIGHEST_CUT:g} U_d = {HIGHEST_CUT * gas.u_d.value:g} mK; check the "
                "cut's unit, or use scattering, a potential or a table as `transfer`"
            )
    return top
