"""A gas's recipe to its table of P_t."""

from dataclasses import replace
from pathlib import Path

from glancing.inference.results.tables import TransferTable
from glancing.reading.transfer_tables import read_transfer_table
from glancing.scattering.transfer import Transfer
from glancing.scattering.universal import universal_curve
from glancing.settings.gases import Gas
from glancing.storage.cache import cached
from glancing.storage.digests import table_digest


def tabulate_transfer(gas: Gas, cache: Path | None = None) -> TransferTable:
    """Compute a table, or take it from this process's earlier ones or from the cache folder."""
    return cached(cache, table_digest(gas.content()), TransferTable, lambda: _compute(gas))


def _compute(gas: Gas) -> TransferTable:
    if gas.interaction:
        from glancing.scattering.thermal import scattering_table  # numba is slow to import

        scattered = scattering_table(gas.interaction, gas.temperature, gas.tolerance)
        return replace(
            _table(gas, scattered.transfer),
            rate_coefficient_m3_per_s=scattered.rate_coefficient,
            rate_coefficient_relative_error=scattered.rate_error,
            density_relative_error=scattered.transfer_error,
        )
    if gas.table:
        return _table(gas, read_transfer_table(gas.table))
    assert gas.u_d
    universal = Transfer(*universal_curve(gas.u_d.value))
    return replace(_table(gas, universal), u_d_mK=gas.u_d.value)


def _table(gas: Gas, transfer: Transfer) -> TransferTable:
    return TransferTable(
        kind=gas.kind,
        energy=transfer.energy,
        density=transfer.density,
        cumulative=transfer.cumulative,
    )
