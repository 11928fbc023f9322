"""What to do next: for a smaller error, or for a pressure."""

from glancing.inference.model.effects import DRIFTS, EFFECTS
from glancing.inference.results.base import Method, NoResult, Status
from glancing.inference.results.budget import Line
from glancing.inference.results.pressure import ExpectedLifetime
from glancing.inference.results.rates import BudgetedRate
from glancing.inference.results.values import known, value_of
from glancing.remarks import Code, Remark
from glancing.remarks.codes import least_pressure
from glancing.remarks.wording import deciding_knowledge
from glancing.settings.keys import Settings
from glancing.stages.record import Quoted, Record

#: The key behind a line of the budget.
_KEYS: dict[str, str] = {effect.name: key for key, effect in EFFECTS.items()} | {
    Line.TRAP_SHAPE: "trap",
    Line.ATOM_TEMPERATURE: "atom_temperature",
    Line.HOLD_DEPTH: "hold_depth",
    Line.ENERGY_SCALE: "cut_uncertainty",
    Line.GAS_SHARES: "gas",
    Line.GAS_TEMPERATURE: "gas_temperature",
    Line.BASELINE: "baseline",
    Line.LOADING: "loading_width",
    Line.SWEEP_TIME: "knife_time",
    Line.GRADIENT: "field_gradient",
}
#: Lines that take more than a better value of one key.
_REMEDIES: dict[str, str] = {
    Line.GAS: "name it with `gas`",
    Line.RATE_COEFFICIENT: "give a better one as `rate_coefficient`",
    Line.TRANSFER: "give a better potential as `transfer`",
    Line.HARD_COLLISIONS: "give a better potential as `transfer`",
    Line.RF_CUT: "give `knife_time` and `field_gradient`",
    Line.INTRATRAP_COLLISIONS: "load fewer atoms, and give that `atom_number`",
    Line.EXCITED_ATOMS: "measure in a trap with no light",
    Line.HOLD_TIMES: "fit the curve itself, in place of its lifetime",
    Line.REPEATS: "fit each apart, with `window` or `group_by`",
    Line.PRESSURE: "give a more precise `pressure`",
}


def _for_noise(result: Quoted | ExpectedLifetime, settings: Settings) -> str:
    if settings.lifetime or settings.loss_rate:
        return f"give a more precise `{'lifetime' if settings.lifetime else 'loss_rate'}`"
    if result.status is not Status.OK:
        return "first find out why the model does not fit"
    if isinstance(result, BudgetedRate) and result.fit and result.fit.effects:
        likest = max(result.fit.effects, key=lambda effect: abs(effect.correlation))
        if likest.key != "offset":
            return f"take more data, or give `{likest.key}` a size"
    if not isinstance(result, ExpectedLifetime) and value_of(result).limit:
        return "take more data, at longer hold times"
    return "take more data"


def _for_key(key: str, settings: Settings) -> str:
    value = getattr(settings, key)
    if key == "trap" and value:
        return "give δ as `trap`, with a smaller `trap_uncertainty`"
    if value == "fit":
        return f"give `{key}` a size in place of fit"
    if value:
        return f"give a more precise `{key}`"
    if key in DRIFTS:
        return f"shuffle the shots, or set `{key}` to its size or to 0"
    if key == "other_loss":
        return f"set `{key}` to its size, or to 0"
    if key in EFFECTS:
        return f"set `{key}` to its size, or to 0 or fit"
    return f"give `{key}`"


def improvement(result: Quoted | ExpectedLifetime, settings: Settings) -> str:
    """The largest line of a budget, and what would shrink it."""
    lines = [line for line in result.budget.lines if known(line.relative)]
    if not lines:
        return ""
    name = max(lines, key=lambda line: line.relative).name
    if name in (Line.STATISTICS, Line.SCATTER):
        remedy = _for_noise(result, settings)
    elif name in _KEYS:
        remedy = _for_key(_KEYS[name], settings)
    else:
        remedy = _REMEDIES.get(name, "")
    largest = f"the largest error is {'the unknown gas' if name == Line.GAS else name}"
    return f"{largest}: {remedy}" if remedy else largest


def next_step(record: Record) -> str:
    """The improvement of the last result. Where effects mimic the gas, more data does not help."""
    if record.warning(Code.COLUMN_SPLITS_CURVES):
        return ""  # the heading has it
    if doubt := record.warning(Code.RIVAL_MODEL):
        return f"to decide between the models, it takes {deciding_knowledge(doubt.values)}"
    if doubt := record.warning(Code.EFFECT_LIKE_RATE):
        return f"give {' or '.join(f'`{key}`' for key in doubt.values['keys'])} a size"
    return improvement(record.quoted[-1], record.settings) if record.quoted else ""


def why_no_pressure(record: Record) -> Remark | None:
    """The reason why there is no Γ, or else why that gives no pressure."""
    for result in (record.methods.get(Method.JOINT), record.assessment):
        if isinstance(result, NoResult):
            return result.reason
    return None


def pressure_needs(reason: Remark, settings: Settings) -> str:
    """The keys that a pressure needs, or else the reason itself."""
    if reason.code is Code.NEEDS_SENSOR and not settings.sensor:
        depth = "" if settings.hold_depth else ', and `hold_depth`, such as "1 mK"'
        return f"it needs `sensor`, such as Rb87{depth}"
    if reason.code is Code.NEEDS_DEPTH:
        return f"it needs `hold_depth`{least_pressure(**reason.values)}"
    return reason.text
