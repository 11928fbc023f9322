"""The models beside the quoted one that a reader should know of, and what to say of the choice."""

import math
from collections.abc import Iterator

from glancing.inference.estimate.named_fit import NamedFit
from glancing.inference.estimate.selection import AS_WELL, Contradiction, Fitter, Selection
from glancing.inference.model.effects import EFFECT_OF
from glancing.inference.model.known import Known, Model, in_order
from glancing.inference.results.model import PLAIN, Alternative
from glancing.inference.results.rates import LOSS_RATE
from glancing.remarks import Code, Remark, remark

_MOST_LISTED = 5
#: Posterior probabilities. A model with more effects always fits as well, so it needs more.
_WORTH_LISTING, _WORTH_SHOWING, _WITH_MORE_EFFECTS = 0.01, 0.05, 0.2
#: A rate is clearly different if it is this share and this many statistical errors away.
_DIFFERENT_SHARE, _DIFFERENT_SIGMAS = 0.2, 2.0


def _chi_square(selection: Selection, model: Model) -> float:
    """With the weights of the quoted fit, and without the scatter among a point's parts."""
    quoted, own = selection.quoted, selection.best.get(selection.quoted.model)
    noise, shown = quoted.fit.noise, quoted.checks.chi_square
    if not (own and own.chi_square):
        return selection.best[model].chi_square
    factor = 1.0 if noise.whole is not None else shown / own.chi_square
    return max(shown + factor * (selection.best[model].chi_square - own.chi_square), 0.0)


def _others(selection: Selection) -> list[Model]:
    others = (model for model in selection.best if model != selection.quoted.model)
    return sorted(others, key=lambda model: -selection.probability[model])


def _fits_as_well(selection: Selection, model: Model) -> bool:
    own = selection.best.get(selection.quoted.model)
    return bool(own and selection.best[model].deviance < own.deviance + AS_WELL)


def rival_of(selection: Selection, fitter: Fitter) -> NamedFit | None:
    """The most probable model that fits as well as the quoted one, with a clearly other rate."""
    quoted = selection.quoted.fit
    rate = max(quoted.rate, 0.0)
    least = max(_DIFFERENT_SHARE * rate, _DIFFERENT_SIGMAS * quoted.statistical)
    for model in _others(selection):
        has_more = len(model) > len(selection.quoted.model)
        needed = _WITH_MORE_EFFECTS if has_more else _WORTH_SHOWING
        is_plausible = selection.probability[model] > needed
        differs = abs(max(selection.best[model].rate, 0.0) - rate) > least
        if is_plausible and differs and _fits_as_well(selection, model):
            named = fitter(model)
            if named and abs(max(named.fit.rate, 0.0) - rate) > least:
                return named
    return None


def alternatives(
    selection: Selection, plain: NamedFit, rival: NamedFit | None
) -> tuple[Alternative, ...]:
    """The probable models, those as simple that fit as well, and the plain one."""
    exact = {named.model: named.fit for named in (plain, rival) if named}
    listed = [
        model
        for model in _others(selection)
        if selection.probability[model] > _WORTH_LISTING
        or (len(model) <= len(selection.quoted.model) and _fits_as_well(selection, model))
    ]
    return tuple(
        Alternative(
            plain.known.name(model),
            max(exact[model].rate if model in exact else selection.best[model].rate, 0.0),
            _chi_square(selection, model),
            selection.probability[model],
        )
        for model in _others(selection)
        if model in listed[:_MOST_LISTED] or model in exact
    )


def _about(words: Model, known: Known) -> dict[str, object]:
    """Some effects by their names and by their keys."""
    return {
        "effects": " and ".join(known.form(word).name for word in in_order(words)),
        "keys": [EFFECT_OF[word].key for word in in_order(words)],
    }


def _of_contradiction(contradiction: Contradiction, rate_name: str) -> Remark:
    effect, best = contradiction.effect, contradiction.best
    factor, unit = effect.shown
    values = {
        "key": effect.key,
        "effect": effect.name,
        "size": factor * best.values[effect.key],
        "unit": unit,
        "sigmas": math.sqrt(contradiction.gain),
        "rate": rate_name,
    }
    rate_with = {"rate_with": (max(best.rate, 0.0), best.rate_error)}
    if not contradiction.is_only_cause:
        return Remark(Code.EFFECT_MAY_BE_MISSTATED, values | rate_with)
    if best.rate > 0:
        return Remark(Code.EFFECT_CONTRADICTED, values | rate_with)
    return Remark(Code.EFFECT_MAY_BE_ALL, values)


def remarks_on(
    selection: Selection, plain: NamedFit, rival: NamedFit | None, rate_name: str
) -> Iterator[Remark]:
    """Why the quoted model is not the plain one, or may not be the right one."""
    known, quoted = plain.known, selection.quoted
    if selection.contradiction:
        yield _of_contradiction(selection.contradiction, rate_name)
    if quoted is not plain:
        without = max(plain.fit.rate, 0.0), plain.fit.statistical
        about = _about(quoted.model - plain.model, known)
        yield Remark(Code.EFFECT_INCLUDED, about | {"rate": rate_name, "plain": without})
    if drifting := selection.unless_drift:
        about = _about(drifting.model - plain.model, known)
        rate_with = max(drifting.fit.rate, 0.0)
        yield Remark(Code.EFFECT_OR_DRIFT, about | {"rate": rate_name, "rate_with": rate_with})
    if rival:
        differing = in_order(rival.model ^ quoted.model)
        effects = list(dict.fromkeys(EFFECT_OF[word] for word in differing))
        yield remark(
            Code.RIVAL_MODEL,
            model=known.name(rival.model) if rival.model or rate_name == LOSS_RATE else PLAIN,
            rate=rate_name,
            rate_with=(max(rival.fit.rate, 0.0), rival.fit.statistical),
            chi_square=_chi_square(selection, rival.model),
            keys=[effect.key for effect in effects],
            remedies=[effect.remedy for effect in effects],
        )
