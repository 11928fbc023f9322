"""The collision terms for real orbits under an RF knife, which many datasets can share."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from glancing.errors import InputError
from glancing.inference.results.tables import TracedOrbits
from glancing.reading.sources import Source
from glancing.scattering.species import sensor_species
from glancing.settings.background import Background
from glancing.settings.gases import Gas, resolve_gases
from glancing.settings.keys import Settings
from glancing.stages.ingest_data import ingest
from glancing.stages.inputs import Inputs
from glancing.storage.cache import cached
from glancing.storage.digests import code_digest, digest, table_digest
from glancing.trap.knife import KnifeSetup
from glancing.trap.quadrupole import Quadrupole, Release, Thermal

#: A cloud that is not described is sampled around this share of the depth as its temperature,
#: which is the paper's. Any other f_0 is a reweighting of it.
_USUAL_TEMPERATURE = 1 / 54


def knife_setup(
    settings: Settings, hold_depth: float, temperature: float | None = None
) -> KnifeSetup:
    """The trap, the cloud and the knife. ``temperature`` (mK) is that of a thermal cloud."""
    gravity, sweep = settings.gravity, settings.quantity("knife_time")
    if not (settings.sensor and gravity and sweep):
        raise InputError("real orbits need the atom's mass: set `sensor`")
    width, released = settings.quantity("loading_width"), settings.quantity("atom_temperature")
    cloud = (
        Release(width.value, released.value)
        if width and released
        else Thermal(temperature or _USUAL_TEMPERATURE * hold_depth)
    )
    trap = Quadrupole(sensor_species(settings.sensor).mass_kg, gravity.value)
    return KnifeSetup(trap, cloud, sweep.value, hold_depth)


def _setup(files: Sequence[Source], settings: Settings) -> KnifeSetup | None:
    """The data is read only if the depth has to come from its highest cut."""
    if not (settings.follows_orbits and files):
        return None
    stated = settings.quantity("hold_depth")
    depth = stated.value if stated else float(ingest(files, settings).cut.max())
    return None if np.isnan(depth) else knife_setup(settings, depth)


def _key(setup: KnifeSetup, gases: Sequence[Gas]) -> str:
    mixture = []
    if len(gases) > 1:  # these decide each gas's share of the collisions
        mixture = [(gas.share, gas.given_rate, gas.temperature) for gas in gases]
    tables = [table_digest(gas.content()) for gas in gases]
    return digest(setup, tables, mixture, code_digest("stages.trace_orbits"))


def orbits_key(files: Sequence[Source], settings: Settings, gases: Sequence[Gas]) -> str | None:
    """The digest of all that a dataset's orbits depend on, or None if it needs none."""
    setup = _setup(files, settings) if gases else None
    return setup and _key(setup, gases)


def _compute(setup: KnifeSetup, background: Background) -> TracedOrbits:
    from glancing.trap.knife_sampling import trace  # numba is slow to import

    traced = trace(setup, background.transfer)
    total_energy, largest_magnetic_energy = traced.examples
    return TracedOrbits(
        atoms=traced.atoms,
        step=traced.step,
        energy_drift=traced.drift,
        sampling_error=traced.error,
        edges=traced.orbits.edges,
        matrices=traced.orbits.matrices,
        variant=np.array(list(traced.variants)),
        changes=np.array(list(traced.variants.values()), dtype=np.float32),
        deviations=traced.deviations.astype(np.float32),
        total_energy=total_energy,
        largest_magnetic_energy=largest_magnetic_energy,
    )


def trace_orbits(inputs: Inputs, cache: Path | None = None) -> TracedOrbits | None:
    """Trace the orbits, or take them from an earlier call or from the cache folder.

    The result is None if the settings describe no RF knife in a quadrupole.
    """
    if not (setup := _setup(inputs.files, inputs.settings)):
        return None
    gases = resolve_gases(inputs.settings)

    def compute() -> TracedOrbits:
        return _compute(setup, Background(gases, [inputs.table(gas) for gas in gases]))

    return cached(cache, _key(setup, gases), TracedOrbits, compute)
