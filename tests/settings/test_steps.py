"""A step's result depends only on the settings that are in its digest."""

import pytest

from glancing.settings.keys import Settings
from glancing.settings.steps import UndeclaredSettingError, seen_by, settings_for

STEPS = "ingest_data smooth_curves fit_decay fit_published fit_joint assess_pressure"


@pytest.mark.parametrize("step", STEPS.split())
def test_every_other_key_raises(step):
    settings = Settings(sensor="Rb87", hold_depth="1 mK")
    view, seen = settings_for(step, settings), seen_by(step, settings)
    assert len(seen) < len(Settings.model_fields)
    for key in Settings.model_fields:
        if key in seen:
            assert getattr(view, key) == getattr(settings, key)
        else:
            with pytest.raises(UndeclaredSettingError):
                getattr(view, key)


def test_so_does_what_is_derived_from_one():
    view = settings_for("smooth_curves", Settings())
    for read in (lambda: view.temperature, lambda: view.quantity("hold_depth")):
        with pytest.raises(UndeclaredSettingError):
            read()
