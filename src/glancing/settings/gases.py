"""Turn the settings into a recipe for each gas's table of P_t. Nothing is computed here."""

from dataclasses import dataclass
from pathlib import Path

from glancing.errors import InputError
from glancing.reading.potentials import read_potential
from glancing.remarks import Code, remark
from glancing.scattering.interaction import Interaction
from glancing.scattering.pairs import builtin_interaction, find_pair, not_built_in
from glancing.scattering.species import Species, gas_species, sensor_species
from glancing.scattering.universal import c6_rate_coefficient, measured_u_d, u_d_times_rate
from glancing.settings.keys import QUANTITIES, Settings
from glancing.storage.digests import file_digest
from glancing.units import Quantity, parse_quantity

ASSUMED_GAS = "H2"  #: most of what a baked chamber holds
KINDS = ("universal", "scattering")


@dataclass(frozen=True)
class Gas:
    """One gas of the background, and where its P_t comes from."""

    sensor: Species | None
    species: Species | None
    share: float  #: of the density
    temperature: float  #: K
    tolerance: float
    u_d: Quantity | None  #: mK; also known beside another P_t, for comparison
    u_d_source: str
    given_rate: Quantity | None  #: the user's ⟨σv⟩ in m³/s
    interaction: Interaction | None = None
    table: Path | None = None
    assumed: bool = False  #: the settings name no gas
    u_d_from_rate: bool = False  #: U_d is the one that the user's ⟨σv⟩ implies

    @property
    def name(self) -> str:
        """The gas's formula."""
        return self.species.name if self.species else "gas"

    @property
    def kind(self) -> str:
        """``universal``, ``scattering`` or ``table``."""
        if self.interaction:
            return "scattering"
        return "table" if self.table else "universal"

    def content(self) -> dict[str, object]:
        """All that the table depends on, but for the code."""
        if self.interaction:
            potential = self.interaction.content()
            return {"potential": potential, "K": self.temperature, "tolerance": self.tolerance}
        if self.table:
            return {"sha256": file_digest(self.table)}
        return {"u_d_mK": self.u_d and self.u_d.value}

    def context(self) -> list[object]:
        """What the stages after the table use, beside the table itself."""
        about = self.interaction and self.interaction.model_dump(
            include={"source", "accuracy", "notes"}
        )
        rate = self.given_rate if self.share < 1 else None  # it weights the gases of a mixture
        return [
            self.share,
            self.temperature,
            self.u_d,
            self.u_d_source,
            rate,
            about,
            self.table and self.table.name,
            self.assumed,
        ]


def _for_gas(settings: Settings, key: str, name: str | None) -> str | None:
    """A key's value for one gas. In a mixture it may be a mapping from gas to value."""
    value = getattr(settings, key)
    names = list(settings.gas) if isinstance(settings.gas, dict) else [settings.gas]
    if isinstance(value, dict):
        by_gas = {gas_species(gas).name: text for gas, text in value.items()}
        if strangers := set(by_gas) - set(names):
            raise InputError(f"{key} names {min(strangers)}, which is not in `gas`")
        return by_gas.get(str(name))
    if value and len(names) > 1 and value not in KINDS:
        raise InputError(f"in a mixture, give {key} for each gas: {{{names[0]}: {value}}}")
    return value


def _quantity_for_gas(settings: Settings, key: str, name: str | None) -> Quantity | None:
    text = _for_gas(settings, key, name)
    return parse_quantity(text, QUANTITIES[key]) if text else None


def _default_u_d(
    sensor: Species, gas: Species, temperature: float, rate: Quantity | None
) -> tuple[Quantity | None, str]:
    """U_d in mK and its source: the paper's, else what the user's ⟨σv⟩ or else C6 implies."""
    if u_d := measured_u_d(sensor, gas, temperature):
        return u_d, "the paper's table"
    product = u_d_times_rate(sensor, gas, temperature)
    if rate:
        return rate.times(product / rate.value**2), "`rate_coefficient`"
    if pair := find_pair(sensor, gas):
        value = product / c6_rate_coefficient(pair.c6, gas, temperature)
        error = 0.4 * pair.c6_accuracy * value  # ⟨σv⟩ ∝ C6^0.4
        return Quantity(value, error), f"C6 = {pair.c6:g} a.u."
    return None, ""


def _potential_for(path: Path, sensor: Species | None, gas: Species | None) -> Interaction:
    """Read a potential, and give it the dataset's isotopes."""
    interaction = read_potential(path)
    stated = sensor_species(interaction.sensor), gas_species(interaction.gas)
    update = {}
    for key, in_file, wanted in zip(("sensor", "gas"), stated, (sensor, gas), strict=True):
        if wanted and wanted.formula != in_file.formula:
            raise InputError(
                f"{path}: its {key} is {in_file.name}, but the data's is {wanted.name}"
            )
        if wanted and wanted.name != wanted.formula:
            update[key] = wanted.name
    return interaction.model_copy(update=update)


def _unknown(sensor: Species | None, gas: Species | None) -> InputError:
    """Say what to supply where there is no P_t."""
    if sensor and gas:
        return InputError(
            f"no U_d is known and {not_built_in(sensor, gas)}. Set `rate_coefficient` to its ⟨σv⟩, "
            "or set `u_d`, or set `transfer` to a potential or a table"
        )
    return InputError(remark(Code.NEEDS_SENSOR))


def _resolve(settings: Settings, name: str | None, share: float) -> Gas:
    sensor = sensor_species(settings.sensor) if settings.sensor else None
    temperature = settings.temperature.value
    u_d = _quantity_for_gas(settings, "u_d", name)
    rate = _quantity_for_gas(settings, "rate_coefficient", name)
    transfer = _for_gas(settings, "transfer", name)
    assumed = bool(sensor and not (name or u_d) and transfer in (None, *KINDS))
    species = gas_species(name or ASSUMED_GAS) if name or assumed else None
    if transfer is None:
        built_in = sensor and species and find_pair(sensor, species)
        transfer = "scattering" if built_in and not u_d else "universal"

    interaction, table, source = None, None, "the settings"
    if transfer == "scattering":
        if not (sensor and species):
            raise InputError("transfer: scattering needs `sensor` and `gas`")
        interaction = builtin_interaction(sensor.name, species.name, temperature)
    elif transfer != "universal":
        path = Path(transfer)
        if not path.is_file():
            raise InputError(f"transfer: {transfer!r} is not universal, scattering or a file")
        if path.suffix.lower() in (".yaml", ".yml"):
            interaction = _potential_for(path, sensor, species)
            sensor = sensor or sensor_species(interaction.sensor)
            species = species or gas_species(interaction.gas)
        else:
            table = path
    from_rate = False
    if not u_d and sensor and species:
        implying = rate if transfer == "universal" else None
        from_rate = bool(implying) and not measured_u_d(sensor, species, temperature)
        u_d, source = _default_u_d(sensor, species, temperature, implying)
    if transfer == "universal" and not u_d:
        raise _unknown(sensor, species)
    return Gas(
        sensor=sensor,
        species=species,
        share=share,
        temperature=temperature,
        tolerance=settings.scattering_tolerance,
        u_d=u_d,
        u_d_source=source,
        given_rate=rate,
        interaction=interaction,
        table=table,
        assumed=assumed,
        u_d_from_rate=from_rate,
    )


def resolve_gases(settings: Settings) -> list[Gas]:
    """The gases of a dataset: one, or several for a mixture."""
    shares = {name: share.value for name, share in sorted(settings.shares.items())}
    total = sum(shares.values())
    named = [_resolve(settings, name, share / total) for name, share in shares.items()]
    return named or [_resolve(settings, None, 1.0)]
