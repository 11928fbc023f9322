"""What a plan promises."""

import numpy as np

from glancing.inference.model.effects import EFFECTS
from glancing.inference.results.values import Value
from glancing.remarks.wording import RATE_SYMBOLS
from glancing.report.terminal.rows import Paragraph, in_full
from glancing.report.words.text import listed, percent
from glancing.stages.plan_shots import ShotPlan
from glancing.units import rounded

_NOTABLE = 0.08  #: a hold time is named if it has this share of the shots


def _errors(value: Value) -> str:
    if value.limit or not value.value:
        return f"an upper limit of {value.limit:.2g} 1/s"
    total, statistical = (percent(x / value.value) for x in (value.total, value.statistical))
    return f"{total} in total, {statistical} statistical"


def _where(plan: ShotPlan) -> str:
    times, counts = np.unique(plan.hold_time, return_counts=True)
    shares = counts / counts.sum()
    notable = [
        f"{x:.0%} at {time:g} s" for time, x in zip(times, shares, strict=True) if x >= _NOTABLE
    ]
    spread = f"hold times from {times[0]:g} to {times[-1]:g} s"
    return f"{spread}, with {listed(notable)}" if notable else spread


def plan_text(plan: ShotPlan) -> str:
    """Any advice that is worth more than the plan comes first."""
    rows = []
    if plan.pilot_misfits:
        rows.append(Paragraph("warning", "The model does not fit the pilot, so this may not hold."))
    if better := plan.better:
        remedies = listed([EFFECTS[key].remedy for key in better.keys])
        keys = listed([f"`{key}`" for key in better.keys])
        words = (
            f"No plan gains as much as {remedies}. With {keys} stated, the pilot's own design "
            f"gives {_errors(better.expected)}."
        )
        rows.append(Paragraph("first", words))
    count = f"{len(plan.hold_time):,} in {plan.duration / 3600:.3g} h, shuffled"
    rows += [
        Paragraph("shots", f"{count}; {_where(plan)}"),
        Paragraph("this plan", f"{RATE_SYMBOLS[plan.rate_name]}: {_errors(plan.expected)}"),
        Paragraph("the pilot", f"repeated for as long: {_errors(plan.if_repeated)}"),
    ]
    if plan.atoms:
        rows.append(
            Paragraph("assumed", f"a shot loads {rounded(plan.atoms)} atoms, as a row of the pilot")
        )
    return in_full(rows)


def plan_numbers(plan: ShotPlan) -> dict[str, object]:
    """The same for a program."""
    return {
        "shots": len(plan.hold_time),
        "duration_s": plan.duration,
        f"{plan.rate_name}_per_s": plan.expected.value,
        "uncertainty_per_s": plan.expected.statistical,
        "total_uncertainty_per_s": plan.expected.total,
        "pilot_uncertainty_per_s": plan.if_repeated.statistical,
        "pilot_total_uncertainty_per_s": plan.if_repeated.total,
        "measure_first": plan.better.keys if plan.better else [],
    }
