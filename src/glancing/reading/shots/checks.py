"""The shots of a file: leaving out those that lack a value, and refusing impossible ones."""

from collections.abc import Sequence

import numpy as np

from glancing.inference.results.measurement import Axis
from glancing.reading.cells import rounded
from glancing.reading.formats.table import Table
from glancing.reading.messages import listing, quote, setting
from glancing.reading.roles import BASE_UNITS, CUTS, SIGNALS, Series, rivals
from glancing.reading.roles.request import Request, naming
from glancing.remarks import Code, Remark, remark

_AGREEMENT = 0.0051  # two ways to the fraction may differ by its rounding to two decimals
FIX = "correct it, or write NaN to leave the shot out"


class ShotList:
    """The values of one file's series, row by row, each traceable to its cell."""

    def __init__(
        self,
        table: Table,
        series: list[Series],
        parts: Sequence[dict[str, np.ndarray]],
        request: Request,
        signal_unit: str,
    ) -> None:
        self.table, self.series, self.request = table, series, request
        self.values = {
            role: rounded(np.column_stack([part[role] for part in parts]).ravel())
            for role in parts[0]
        }
        shots = np.arange(len(table) * len(series), dtype=np.int32)
        self.row, self.group = np.divmod(shots, len(series))
        self.facts: list[str] = []  #: how the file was understood
        self.remarks: list[Remark] = []
        self.sha256: str | None = None  #: of the bytes that were read, if it is a file
        self.signal_unit = signal_unit
        self.axes: dict[str, Axis] = {}  #: by role
        self.clock: Sequence[int] = ()  #: its columns
        #: A bad value is refused in a shot that is ``judged``, and makes any other ``spoilt``.
        self.judged, self.spoilt = np.ones(shots.size, bool), np.zeros(shots.size, bool)
        self.is_cloud = False  #: whether ``loaded`` and ``survived`` only give a ratio

    def refuse(self, wrong: np.ndarray, role: str, cause: str) -> None:
        """Raise an error for the first shot that is ``wrong``."""
        self.spoilt |= wrong
        if (wrong := wrong & self.judged).any():
            shot = int(wrong.argmax())
            row, column = int(self.row[shot]), self.series[self.group[shot]].columns.get(role)
            if column is None:
                raise self.table.error(f"the {role} in the header {cause}")
            cell = quote(self.table.row(row)[column.position])
            raise self.table.error(f"{cell} {cause}", row, column.position)

    def places(self, shots: np.ndarray) -> str:
        """Where these shots are in the file."""
        lines = np.unique(self.table.lines[self.row[shots]])
        return f"{self.table.row_word} {listing(lines.tolist(), 30)}"

    def keep(self, shots: np.ndarray) -> None:
        """Leave out the others."""
        if not shots.all():
            self.values = {role: values[shots] for role, values in self.values.items()}
            self.row, self.group = self.row[shots], self.group[shots]
            self.judged, self.spoilt = self.judged[shots], self.spoilt[shots]

    def drop_copies(self) -> None:
        """Cells that are merged over several rows share a setting, but are one measurement."""

        def copied(roles: Sequence[str]) -> np.ndarray:
            is_copy = np.zeros(self.row.size, bool)
            for group, one in enumerate(self.series):
                own = {column.position for role, column in one.columns.items() if role in roles}
                lines = [line for line, position in self.table.copies if position in own]
                is_copy |= (self.group == group) & np.isin(self.table.lines[self.row], lines)
            return is_copy

        if self.table.copies:
            self.keep(~copied(SIGNALS))
            cause = "is merged over several shots; give each its own, or add `uncertainty: none`"
            self.refuse(copied(["uncertainty"]), "uncertainty", f"{cause} to `columns`")

    def drop_incomplete(self) -> None:
        """Leave out shots with a missing value, and say which."""
        if "loaded" in self.values and "survived" not in self.values:  # a fraction with its trials
            share = self.values["recapture_fraction"]
            outside = (share < 0) | (share > 1)
            self.refuse(outside, "recapture_fraction", f"is outside 0 to 1; {FIX}")
            self.values["survived"] = np.rint(share * self.values["loaded"])
        missing = np.logical_or.reduce([np.isnan(values) for values in self.values.values()])
        if "loaded" in self.values and self.request.threshold is None:
            # An empty shot needs no other value, and is counted later.
            missing &= (self.values["loaded"] != 0) | np.isnan(self.values.get("hold_time", 0.0))
            np.nan_to_num(self.values["survived"], copy=False)
        if missing.all():
            empty = [role for role, values in self.values.items() if np.isnan(values).all()]
            cause = f"has no {listing(empty)}" if empty else "lacks a value"
            raise self.table.error(f"every row {cause}; fill in or remove the empty columns")
        if missing.any():
            count, places = int(missing.sum()), self.places(missing)
            self.remarks.append(
                remark(Code.SHOTS_INCOMPLETE, count=count, total=missing.size, places=places)
            )
        self.keep(~missing)

    def apply_given(self) -> None:
        """Add the values that hold for the whole file, unless its columns say otherwise."""
        for role, value in self.request.given.items():
            whole = np.full(self.row.size, rounded(np.array([value]))[0])
            cause = (
                f"conflicts with the {value:g} {BASE_UNITS[role]} given for the whole file; "
                "remove one of them"
            )
            for other in rivals(role):
                if other in self.values:
                    differs = (self.values[other] != whole) | (other != role)
                    self.refuse(differs & ~np.isnan(self.values[other]), other, cause)
            self.values[role] = whole
            self.facts.append(f"{role} {value:g} {BASE_UNITS[role]} for the whole file")

    def check_ranges(self) -> None:
        """Refuse values that no experiment gives."""
        for role, values in self.values.items():
            if role in CUTS:
                self.refuse(values < 0, role, f"is negative; {FIX}")
            if role == "v_mot":
                self.refuse(abs(values) < 1e-100, role, f"is zero, so there is no ratio; {FIX}")
            if role == "uncertainty":
                without = naming(self.table, self.request, absent="uncertainty")
                self.refuse(values <= 0, role, f"is not positive; {FIX}, or add {without}")

    @np.errstate(all="ignore")
    def fraction(self) -> np.ndarray:
        """The fraction or the signal. If there are several ways to it, they must agree."""
        values, ways = self.values, {}
        if "signal" in values:
            return values["signal"]
        if "loaded" in values:
            ways["counts"] = "survived", values["survived"] / values["loaded"]
        if "recapture_fraction" in values:
            ways["fractions"] = "recapture_fraction", values["recapture_fraction"]
        if "v_mt" in values:
            ways["voltages"] = "v_mt", values["v_mt"] / values["v_mot"]
        kind, (role, fraction) = next(iter(ways.items()))
        for other, ratio in ways.values():
            cause = f"disagrees with the {kind}; choose one of them with the setting `columns`"
            self.refuse(abs(ratio - fraction) > _AGREEMENT, other, cause)
        if kind == "fractions":
            cause = (
                "is far outside 0 to 1; if these are percentages, add (%) to the header or "
                f"{setting(units={**self.request.units, role: '%'})}; if they are a signal in "
                f"another unit, add {self._as_signal()}; for a failed shot, write NaN"
            )
        else:
            fix = "check the units and the order of the two, or write NaN for a failed shot"
            below = "V_MOT" if role == "v_mt" else "the number loaded"
            cause = f"over {below} is far outside 0 to 1; {fix}"
        self.refuse((fraction > 2) | (fraction < -0.5), role, cause)
        if "uncertainty" in values:
            cause = "is too large for the uncertainty of a fraction; check its unit"
            self.refuse(values["uncertainty"] > 1, "uncertainty", cause)
        return rounded(fraction)

    def _as_signal(self) -> str:
        if self.series[0].fixed:
            return setting(units={**self.request.units, "signal": "a.u."})
        position = self.series[0].columns["recapture_fraction"].position
        return naming(self.table, self.request, signal=position)
