"""Fill in a remark's sentence. Beside those of `str.format`, a template may use these formats:

{x:concise}   a value with its uncertainty, as 0.646(3)
{x:symbol}    the name of a rate: Γ, or the loss rate
{x:and}       keys of the settings, as `a` and `b`; likewise {x:or}
{x:list}      phrases, as a, b or c
"""

from collections.abc import Mapping
from string import Formatter
from typing import Any

from glancing.remarks.codes import Code
from glancing.units import concise

RATE_SYMBOLS = {"gamma": "Γ", "loss_rate": "the loss rate"}


class _Formatter(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec == "concise":
            return concise(*value)
        if format_spec == "symbol":
            return RATE_SYMBOLS[value]
        if format_spec in ("and", "or"):
            return f" {format_spec} ".join(f"`{key}`" for key in value)
        if format_spec == "list":
            return ", ".join([*value[:-2], " or ".join(value[-2:])])
        return format(value, format_spec)


def sentence(code: Code, values: Mapping[str, Any]) -> str:
    """Fill in a code's sentence."""
    if isinstance(code.sentence, str):
        return _Formatter().format(code.sentence, **values)
    return code.sentence(**values)


#: The shorter forms that a first look has.
_BRIEF = {
    Code.UNCERTAINTIES_SMOOTHED: (
        "The errors scatter, so sigma = hypot({relative:.3g}*signal, {absolute:.3g}) is used."
    ),
    Code.EFFECT_INCLUDED: "The data bends as from {effects}; a plain fit gives {plain[0]:.3g} 1/s.",
    Code.RIVAL_MODEL: (
        "'{model}' fits at least as well (χ² = {chi_square:.1f}), with {rate_with:concise} 1/s."
    ),
}


def brief_sentence(code: Code, values: Mapping[str, Any]) -> str | None:
    """The shorter form of a remark, if it has one."""
    return _Formatter().format(_BRIEF[code], **values) if code in _BRIEF else None


def deciding_knowledge(values: Mapping[str, Any]) -> str:
    """What would decide between the quoted model and its rival."""
    return _Formatter().format("{remedies:list}", **values)
