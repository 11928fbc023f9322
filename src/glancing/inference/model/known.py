"""Named models, and what is known of the effects before the data is seen."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from glancing.errors import InputError
from glancing.inference.model.effect import DataKind, Effect, Form, Setup
from glancing.inference.model.effects import EFFECT_OF, EFFECTS
from glancing.inference.results.model import EXPONENTIAL, PLAIN
from glancing.units import Quantity

#: A model is the words of the effects that are fitted.
Model = frozenset[str]


def in_order(model: Model) -> list[str]:
    """A model's words, in the order of the effects."""
    return [word for word in EFFECT_OF if word in model]


def name_of(model: Model) -> str:
    """As in ``two_body, offset``."""
    return ", ".join(in_order(model)) or EXPONENTIAL


def parse_model(text: str) -> Model:
    """The model of a name."""
    words = [word.replace("-", "_") for word in re.split(r"[\s,;+]+", text.lower().strip("[] "))]
    by_key: dict[str, str] = {}
    for word in words:
        if word in (EXPONENTIAL, PLAIN):
            continue
        if word not in EFFECT_OF:
            raise InputError(
                f"{word!r} is not one of {EXPONENTIAL}, {PLAIN}, {', '.join(EFFECT_OF)}"
            )
        other = by_key.setdefault(EFFECT_OF[word].key, word)
        if other != word:
            raise InputError(f"{other} and {word} are forms of one effect; choose one")
    return frozenset(by_key.values())


def with_word(model: Model, word: str) -> Model:
    """A model with one more effect, or with another form of one that it has."""
    return frozenset({word, *(own for own in model if EFFECT_OF[own] is not EFFECT_OF[word])})


@dataclass(frozen=True)
class Known:
    """What is known of how the experiment departs from the ideal."""

    setup: Setup
    #: By key: the size of each effect that is stated, or that it is to be fitted.
    declared: Mapping[str, Quantity | Literal["fit"]] = field(default_factory=dict)
    named: Model = frozenset()  #: the fitted effects whose form is known too
    same_atoms: bool = False
    drop_outliers: bool = False

    @cached_property
    def effects(self) -> list[Effect]:
        """Those that apply to this kind of data."""
        return [effect for effect in EFFECTS.values() if effect.applies_to(self.setup)]

    @cached_property
    def fitted(self) -> list[Effect]:
        """Those that may have any size."""
        return [effect for effect in self.effects if self.declared.get(effect.key) == "fit"]

    @cached_property
    def stated(self) -> dict[str, Quantity]:
        """The sizes that are stated, by key."""
        return {key: size for key, size in self.declared.items() if isinstance(size, Quantity)}

    @cached_property
    def unset(self) -> list[Effect]:
        """Those that may be there, and of which only the prior is known."""
        undeclared = (effect for effect in self.effects if effect.key not in self.declared)
        return [effect for effect in undeclared if effect.size.prior(self.setup)]

    def forms_of(self, effect: Effect) -> tuple[Form, ...]:
        """The forms that an effect may have. A fit gives it the first."""
        forms = effect.forms(self.setup)
        if effect.key in self.stated:
            return forms[:1]
        return tuple(form for form in forms if form.word in self.named)[:1] or forms

    def form(self, word: str) -> Form:
        """The form that a word names."""
        return next(form for form in EFFECT_OF[word].forms(self.setup) if form.word == word)

    @cached_property
    def model(self) -> Model:
        """The simplest model that the settings allow."""
        return frozenset(self.forms_of(effect)[0].word for effect in self.fitted)

    def name(self, model: Model) -> str:
        """The text for the key `model`. Every loading curve has an offset, so that is left out."""
        return name_of(model - {"offset"} if self.setup.curve is DataKind.LOADING else model)

    def fitting(self, model: Model) -> "Known":
        """The same with the effects of a model fitted."""
        declared = dict(self.declared)
        for word in model:
            declared[EFFECT_OF[word].key] = "fit"
        return replace(self, declared=declared, named=model)
