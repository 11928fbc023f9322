"""The sentence for each code. Nothing reads these but people, so any may be reworded.

A sentence is a template for `str.format`, or a function of the remark's values. A template may
also use these formats:

    {x:concise}   a value with its uncertainty, as 0.646(3)
    {x:symbol}    the name of a rate: Γ, or the loss rate
    {x:and}       keys of the settings, as `a` and `b`; likewise {x:or}
    {x:list}      phrases, as a, b or c
"""

from collections.abc import Callable, Mapping
from string import Formatter
from typing import Any

from glancing.remarks.codes import Code
from glancing.units import concise

RATE_SYMBOLS = {"gamma": "Γ", "loss_rate": "the loss rate"}


def _gas_assumed(other_gases: Mapping[str, float]) -> str:
    sentence = "`gas` is not set, so this is the pressure if the gas were H2."
    if not other_gases:
        return sentence
    changes = ", ".join(f"{gas} {change:+.0%}" for gas, change in other_gases.items())
    return f"{sentence} Other gases would move it: {changes}."


def _needs_depth(gas: str = "", least_Pa: float | None = None) -> str:
    return f"Γ needs the trap's depth: set `hold_depth`{least_pressure(gas, least_Pa)}"


def least_pressure(gas: str = "", least_Pa: float | None = None) -> str:
    """What can be said of the pressure without the depth, to follow the request for that."""
    if least_Pa is None:
        return ""
    return f". Whatever it is, the pressure of {gas} is at least {least_Pa:.2g} Pa"


SENTENCES: dict[Code, str | Callable[..., str]] = {
    # Reading a file
    Code.SHOTS_INCOMPLETE: (
        "{count:,} of {total:,} shots left out for an empty or NaN value: {places}."
    ),
    Code.SHOTS_BAD_OUTSIDE_WINDOW: "outside the window, left out for a bad value: {places}.",
    Code.FOOTER_LEFT_OUT: "left out for having no numbers: {places}.",
    Code.LINES_LEFT_OUT: (
        "left out as comments, repeated headers or numbers above the header: {places}."
    ),
    Code.FIRST_LINE_LEFT_OUT: "{place} is left out, since it is unlike the rows of data.",
    Code.ROW_MAY_NUMBER_COLUMNS: (
        "{place} is taken as data; if it only numbers the columns, as pandas does, remove it."
    ),
    Code.MAY_NOT_BE_PERCENT: "no fraction is above 1.5%; check that they are percentages.",
    Code.SAMPLE_RATE_UNUSED: "`sample_rate` is not used, since the file has hold times.",
    Code.GAP_IN_SAMPLES: "the gap before {place} counts as no sample; if it is one, write NaN.",
    Code.THRESHOLD_UNUSED: (
        "`threshold` needs the counts of two images, as the roles loaded and survived, so it is "
        "not used."
    ),
    Code.FORMULAS_UNSAVED: "the ignored column {column} has formulas with no saved results.",
    Code.COLUMN_SPLITS_CURVES: (
        "the column {column} splits the data into {count} curves, which are fitted as one; to fit "
        "each, add {advice}. If it is the cut, name it in `columns` as trap_depth."
    ),
    Code.FAINT_CURVE: (
        "The loading curve is too faint to be told from a step, and is taken on trust. Give its "
        "times as `window` if you know them."
    ),
    Code.REPEATS_LEFT_OUT: (
        "Only {used} of about {all} repeats are used, which may not be typical: {unclear} show no "
        "clear curve, and {unlike} are cut short or have a rate over {factor:g} times apart. If a "
        "column numbers the runs, give it as `group_by`."
    ),
    Code.REPEATS_DIFFER: (
        "The rates of the {count} repeats differ by {spread:.0%} beyond their errors, and the "
        "total has that spread."
    ),
    Code.RESULTS_DISAGREE: (
        "The results disagree on {quantity}: χ² is {chi_square:.1f} for {freedom} degrees of "
        "freedom (p = {p_value:.1g}). They may not be of one quantity; the error is widened."
    ),
    Code.RESULTS_LEFT_OUT: "Left out of {quantity}, for {cause}: {names}.",
    Code.MISFITS_COMBINED: "The model does not fit {names}. They count all the same.",
    Code.SAME_DATA_AGAIN: (
        "These have the same data, which counts once in a mean or a calibration: {names}."
    ),
    Code.RESULTS_UNLIKE: (
        "The results differ in {keys:and}, so {quantity} need not be the same in all. Give them "
        "what a pressure needs, and compare that."
    ),
    Code.RESULTS_TOO_ALIKE: (
        "χ² is only {chi_square:.2g} for {freedom} degrees of freedom. If the errors of the rates "
        "have a part in common, it has averaged down, and the uncertainty is too small."
    ),
    Code.DATASETS_OFF_LINE: (
        "Off the line: {names}. They count all the same, and widen the uncertainty; check their "
        "readings and their baselines."
    ),
    Code.GAUGE_CURVED: (
        "The gauge is not linear: its factor changes by {percent:concise}% from zero to the "
        "highest reading. Calibrate a narrower range."
    ),
    Code.GAUGE_DRIFTS: (
        "The gauge changes with the date: its factor moves by {percent:concise}% a day. Calibrate "
        "a shorter time."
    ),
    Code.GAUGE_SCATTERS: (
        "χ² is {chi_square:.1f} for {freedom} degrees of freedom. The datasets scatter by "
        "{share:.2%} beyond their errors, and the uncertainty includes that."
    ),
    Code.READINGS_TOO_ALIKE: (
        "χ² is only {chi_square:.2g} for {freedom} degrees of freedom. If the readings carry the "
        "uncertainty of the gauge's certificate, that has wrongly averaged down: state it once, "
        "as `{key}`."
    ),
    Code.LINE_UNTESTED: (
        "The line has as many parameters as datasets, so nothing tests it or shows the gauge's "
        "scatter. Add datasets."
    ),
    Code.COLUMN_MAY_BE_CUT: (
        "all rows are taken as one depth, but the ignored column {column} may be the cut; {advice}."
    ),
    Code.VARIABLE_MAY_BE_CUT: "all is taken as one depth, but {column} may be the cut; {advice}.",
    Code.COLUMN_MAY_BE_TIME: (
        "the ignored column {column} may be the hold time; say which is with `columns`."
    ),
    Code.COLUMN_MAY_BE_FRACTION: (
        "the ignored column {column} may be the fraction; say which is with `columns`."
    ),
    Code.COLUMN_MAY_BE_UNCERTAINTY: (
        "the ignored column {column} may be the uncertainty; if it is the standard error, add "
        "{advice}; if not, set that role to `none`."
    ),
    # Counted atoms
    Code.PEAKS_OVERLAP: (
        "the peaks of no atom and of one atom overlap, so that about {misjudged:.1%} of the "
        "images are misjudged; that leaves a floor under the survival, so see the histogram and "
        "add {advice}."
    ),
    Code.THRESHOLD_IN_PEAK: (
        "the threshold does not lie clear of the peaks at {dark:.4g} and {bright:.4g} counts, so "
        "that about {misjudged:.1%} of the images are misjudged; {advice} gives {best:g}."
    ),
    Code.MANY_ATOMS_APPEAR: (
        "{count:,} of the {empty:,} empty shots have an atom in the second image, so atoms are "
        "reloaded or misjudged, which raises the survival."
    ),
    Code.FEW_ATOMS_APPEAR: (
        "{count:,} of the {empty:,} empty shots have an atom in the second image."
    ),
    Code.COUNTS_OF_A_CLOUD: "the numbers are no binomial trials, since {evidence}{advice}.",
    Code.LARGE_COUNTS_AS_TRIALS: (
        "the counts scatter no more than counted atoms do; for a cloud, {advice}."
    ),
    # From shots to points
    Code.SAMPLES_BEFORE_ZERO: (
        "{count:,} samples before time zero are left out, as before a trigger; to use them, add "
        "{advice}, and for no warning, a `window` from 0 s."
    ),
    Code.SIGN_REVERSED: (
        "the signal is negative, so its sign is reversed, as for an inverting amplifier; a stated "
        "`offset` is that of the reversed signal."
    ),
    Code.CLIPPED_AT_ZERO: (
        "{count} of {total} {readings} are exactly 0 and none is negative; if negative values "
        "were clipped, the low points are biased upwards, so give the unclipped ones."
    ),
    Code.CLIPPED_AT_TOP: (
        "{count:,} of {total:,} values are exactly the largest, {largest:g}; if the detector was "
        "at its limit, leave those times out with `window`."
    ),
    Code.FRACTIONS_TOO_HIGH: (
        "{count} of {total} fractions are above {limit:g}; check their normalisation."
    ),
    Code.UNCERTAINTIES_FLOORED: (
        "{count} of {total} uncertainties are exactly {level:g}, as if floored; the weights of "
        "those points may be wrong."
    ),
    Code.UNCERTAINTIES_CAPPED: (
        "{count} of {total} uncertainties are exactly {level:g}, as if capped; the weights of "
        "those points may be wrong."
    ),
    Code.ZERO_CUT_LEFT_OUT: (
        "{count} shots at a cut of zero are left out, since the model is zero there. Their mean "
        "is {mean:.2g}; if that is a background, give it as `offset`."
    ),
    Code.AVERAGED_IN_BLOCKS: "The {samples:,} samples are averaged in {blocks} blocks.",
    # The noise
    Code.NOISE_AS_GIVEN: "Noise: the uncertainties in the file.",
    Code.NOISE_FROM_COUNTS: "Noise: binomial, from the counts.",
    Code.NOISE_FROM_REPEATS: "Noise: one law, relative plus absolute, fitted to all the repeats.",
    Code.NOISE_FROM_RESIDUALS: "Noise: estimated from the scatter about a smooth curve.",
    Code.NOISE_OF_A_TRACE: (
        "Noise: that of a trace, whose size and correlation come from the residuals."
    ),
    Code.NOISE_CORRELATED: "The noise is correlated over {time_s:.2g} s, which the fit allows for.",
    Code.NOISE_FLICKERS: "The noise has a 1/f part, which the fit allows for.",
    Code.NOISE_NOT_KNOWN: (
        "The file has neither uncertainties nor enough repeats, so the noise is estimated from "
        "the scatter about the model. The curve's shape is tested, but χ² cannot be."
    ),
    Code.UNCERTAINTIES_SMOOTHED: (
        "The file's uncertainties scatter like standard errors of about {shots:.0f} shots, too "
        "few to weight a point by. The fit uses one smooth law through them: "
        "sigma = hypot({relative:.3g}*signal, {absolute:.3g}), of the fitted signal."
    ),
    Code.FITTED_AS_SAME_ATOMS: (
        "This looks like one set of atoms, imaged again and again, and is fitted so. If it is, "
        "set `same_atoms: true`."
    ),
    Code.MAY_BE_SAME_ATOMS: (
        "This looks like one set of atoms, imaged again and again. If it is, set `same_atoms: "
        "true`: the uncertainty is too small without."
    ),
    Code.OUTLIERS_DROPPED: "Outlying shots, left out of the fit: {count}. They are: {places}.",
    Code.OUTLIERS_KEPT: (
        "Outlying shots, kept in the fit: {count}. The worst: {places}. If they failed, "
        "`outliers: drop` leaves them out."
    ),
    Code.OUTLIERS_TOO_MANY: (
        "Outlying shots, kept in the fit: {count}. The worst: {places}. Too many shots are "
        "outlying for any to be dropped."
    ),
    # Checks of the fit
    Code.CHI_SQUARE_TOO_HIGH: (
        "The model does not fit: χ² is {chi_square:.0f} for {freedom:.0f} degrees of freedom (p = "
        "{p_value:.1g}). The curve has another shape, or the noise is understated."
    ),
    Code.RESIDUALS_CORRELATED: (
        "The model does not fit: the residuals follow a curve and do not scatter (neighbours are "
        "correlated by {correlation:.2f}, p = {p_value:.1g}). The data has another shape, or it "
        "drifts."
    ),
    Code.RESIDUALS_TOO_LARGE: (
        "The model does not fit: the points are {share:.0%} from the curve, even where it is "
        "highest."
    ),
    Code.TRACE_WANDERS: (
        "The model does not fit: the residuals stay correlated for too long to be noise. The "
        "trace has another shape, or it drifts; `window` selects a part of it."
    ),
    Code.TRACE_JUMPS: (
        "The model does not fit: the trace jumps at {time_s:.3g} s; `window` selects a part."
    ),
    Code.RATE_CHANGES_WITH_TIME: (
        "The model does not fit: {rate:symbol} is {first:.4g} 1/s from the early data and "
        "{second:.4g} 1/s from the late, {sigmas:.1f}σ apart."
    ),
    Code.RATE_CHANGES_WITH_CUT: (
        "The model does not fit: {rate:symbol} is {first:.4g} 1/s from the shallow data and "
        "{second:.4g} 1/s from the deep, {sigmas:.1f}σ apart."
    ),
    Code.HOLD_TIME_SHIFTED: (
        "The model does not fit: the points at {time_s:g} s are all shifted by "
        "{percent:concise}%, as if the atom number drifted. Allowing for that moves Γ by "
        "{rate_shift:+.2g} 1/s."
    ),
    Code.EFFECT_CONTRADICTED: (
        "The model does not fit: the likeliest cause is {effect}, which the data puts at "
        "{size:.2g}{unit}, {sigmas:.1f}σ from what is stated. With it, {rate:symbol} is "
        "{rate_with:concise} 1/s: set `{key}: fit`."
    ),
    Code.EFFECT_MAY_BE_ALL: (
        "The model does not fit: the likeliest cause is {effect}, which the data puts at "
        "{size:.2g}{unit}, {sigmas:.1f}σ from what is stated. With it, {rate:symbol} may be zero: "
        "set `{key}: fit`."
    ),
    Code.BASELINE_MISFIT: (
        "The model does not fit the baseline's data; see that dataset's own warnings."
    ),
    # The effects and the rate
    Code.EFFECT_INCLUDED: (
        "The data bends as from {effects}, and {rate:symbol} allows for that. Without, it would "
        "be {plain:concise} 1/s. If you know better, state {keys:and}."
    ),
    Code.RIVAL_MODEL: (
        "The model '{model}' fits at least as well (χ² = {chi_square:.1f}), and {rate:symbol} is "
        "then {rate_with:concise} 1/s. What would decide is {remedies:list}; then state {keys:or}."
    ),
    Code.EFFECT_MAY_BE_MISSTATED: (
        "`{key}` may not be as stated: {size:.2g}{unit} explains the data at least as well, and "
        "{rate:symbol} is then {rate_with:concise} 1/s. To try that, set `{key}: fit`."
    ),
    Code.EFFECT_OR_DRIFT: (
        "The curve bends as from {effects}, or the light drifts. With that effect, {rate:symbol} "
        "would be {rate_with:.2g} 1/s. If you know which it is, set {keys:and} to `fit` or to 0."
    ),
    Code.EFFECT_LIKE_RATE: (
        "The data cannot tell {keys:and} from {rate:symbol}: its uncertainty is {factor:.0f} "
        "times that of a fit without free effects. State what you know, or hold for longer."
    ),
    Code.EFFECTS_ALIKE: "The data cannot tell `{keys[0]}` from `{keys[1]}`.",
    Code.CUTS_TOO_COARSE: (
        "The cuts do not resolve or do not cover the atoms' energies, which adds "
        "{uncertainty:.2g} 1/s to the uncertainty. Measure more cuts where the curve rises."
    ),
    Code.UPPER_LIMIT: (
        "The data does not tell {rate:symbol} from zero, so the result is an upper limit."
    ),
    Code.STATED_WITHOUT_UNCERTAINTY: (
        "The rate is stated with no uncertainty, so the total is too small."
    ),
    Code.STATED_NOT_CORRECTED: "A stated rate is not corrected for {keys:or}.",
    Code.LOSS_RATE_IS_NOT_GAMMA: (
        "This is the loss rate at one depth, not Γ: glancing collisions leave atoms trapped."
    ),
    Code.LOADING_CURVE: (
        "The signal rises, so it is fitted as a loading curve, dN/dt = R − loss N − βN². Its "
        "level at the first time is fitted as the offset, and two-body loss is that of the full "
        "trap."
    ),
    # The trap
    Code.KEY_ASSUMED: "`{key}` is not set, which leaves the rate uncertain by {share:.1%}.",
    Code.PAPER_KINEMATICS_BIAS: (
        "`trap` is not set, so the paper's kinematics bias Γ. Setting it would move Γ by about "
        "{quadrupole:+.2%} in a quadrupole trap, {harmonic:+.2%} in a harmonic trap, {box:+.2%} "
        "in a box trap."
    ),
    Code.THERMAL_CLOUD: (
        "f_0 is taken to be thermal at {temperature_mK:g} mK; each 1% in that temperature moves "
        "the rate by {share:.3%}."
    ),
    Code.ATOMS_COOLED: (
        "The atoms are cooled, so Γ is the loss rate over the chance that a hit ejects an atom."
    ),
    Code.MOT_LIGHT_LOSS: (
        "A MOT also loses atoms by its own light, which no curve can tell from the gas. So Γ and "
        "the pressure may be too high by a factor of two, until you state `other_loss`."
    ),
    Code.DEPTH_AS_SET: "Kinematics: {kinematics}. Hold depth: {depth_mK:g} mK, as set.",
    Code.DEPTH_FROM_CUT: (
        "Kinematics: {kinematics}. Hold depth: {depth_mK:g} mK, by default the highest cut."
    ),
    Code.KNIFE_NEEDS_KEYS: (
        "An RF knife cuts by an orbit's largest magnetic energy. It is taken for the total "
        "energy, which leaves Γ uncertain by {share:.2%}. For real orbits, set {keys:and}."
    ),
    Code.KNIFE_WITHOUT_ORBITS: (
        "An RF knife cuts by an orbit's largest magnetic energy. It is taken for the total "
        "energy, which leaves Γ uncertain by {share:.2%}. Real orbits, with `knife_time`, are "
        "only for a scan of cuts in a quadrupole."
    ),
    Code.ENERGIES_AS_RF: (
        "`knife_time` is set, so the cuts are taken to be |m_F| hν of an RF knife, with no factor "
        "for gravity, though the file gives them as energies."
    ),
    Code.THERMAL_ORBITS: (
        "The orbits are those of a thermal cloud. For the one that is released, set "
        "`loading_width` and `atom_temperature`."
    ),
    Code.REAL_ORBITS: (
        "Real orbits, for |g_F m_F| = {moment:g}. The cut is |m_F| hν, with no factor for gravity."
    ),
    # The gas and P_t
    Code.TRANSFER_SOURCE: "P_t: {source}.",
    Code.POTENTIAL_SOURCE: "{source}",
    Code.POTENTIAL_NOTE: "{note}",
    Code.POTENTIAL_CAVEAT: "{note}",
    Code.UNIVERSAL_IS_POOR: (
        "The universal P_t is poor for {gas}: for Rb + H2 the ⟨σv⟩ that it implies is 42% above "
        "the published 3.574e-15 m³/s. Leave out `transfer` and `u_d` if the pair is built in, or "
        "give a potential."
    ),
    Code.GAS_FREEZES: (
        "{gas} freezes out at {temperature_K:g} K: its vapour pressure is below {pressure_Pa:g} "
        "Pa. So cold a gas is more likely {likelier}. If the {gas} comes straight from warmer "
        "parts, give their temperature."
    ),
    Code.TABLE_ENDS_EARLY: (
        "{table} ends at {energy_mK:g} mK, and larger transfers count as loss, though up to four "
        "times the hold depth can leave an atom trapped."
    ),
    Code.HARDLY_EJECTS: (
        "Hardly any collision ejects an atom at a depth of {depth_mK:g} mK: the loss coefficient "
        "is within its numerical error of zero."
    ),
    Code.U_D_AT_BOUND: (
        "The data does not constrain U_d: the fit ran to the end of its range, so neither U_d nor "
        "this Γ should be used. Fit with a fixed P_t."
    ),
    Code.U_D_UNCERTAIN: "The data does not constrain U_d: its uncertainty is {share:.0%}.",
    Code.U_D_OF_OTHER_GAS: (
        "The fitted U_d, {fitted_mK:concise} mK, is far from the {stated_mK:.3g} mK of the gas as "
        "it is set. The pressure rests on that gas's ⟨σv⟩, and may be wrong."
    ),
    Code.FREE_TRANSFER: (
        "The data gives {chance:.3f} ± {uncertainty:.3f} as the chance of a transfer below "
        "{energy_mK:.3g} mK."
    ),
    Code.FREE_TRANSFER_UNCERTAIN: (
        "The data does not constrain P_t without a model: it gives {chance:.3f} ± "
        "{uncertainty:.3f} as the chance of a transfer below {energy_mK:.3g} mK."
    ),
    Code.FREE_TRANSFER_FAILED: "The data does not constrain P_t without a model.",
    # The paper's methods
    Code.PAPER_KINEMATICS: (
        "The paper's kinematics, whatever `trap` is. In simulation they bias Γ low."
    ),
    Code.POINTS_NOT_USED: (
        "{count} points are not used: they are earlier than the curve at {origin_s:g} s, deeper "
        "than it, or on no smoothed curve."
    ),
    Code.EXTRAPOLATION: (
        "A polynomial of degree {degree} through {used} of the {cuts} cuts (shallow and too "
        "noisy: {noisy}; with no rate: {without_rate}). The uncertainty leaves out the bias of "
        "the extrapolation."
    ),
    # The pressure
    Code.GAS_ASSUMED: _gas_assumed,
    Code.GAS_ASSUMED_FOR_LIFETIME: "`gas` is not set, so this is the lifetime if the gas were H2.",
    Code.SHIFT_IF_UNIVERSAL: "With the universal P_t, Γ would move by {share:+.2%}.",
    Code.BASELINE_OF_OTHER_GAS: "The baseline has its own P_t, and {share:.0%} of the hits.",
    Code.BASELINE_MAY_BE_LOSS: (
        "`baseline` is taken as a Γ of the same gas. If it is a loss rate, such as that of spin "
        "flips, the pressure is {share:.0%} lower: give it as `other_loss`."
    ),
    Code.NO_PRESSURE: "There is no pressure: {cause}",
    # The paper's assumptions
    Code.ASSUMPTIONS_UNCHECKED: "The paper's assumptions are not checked: set `sensor`.",
    Code.INTRATRAP_UNCHECKED: "Collisions inside the trap are not checked: set `atom_number`.",
    Code.INTRATRAP_RARE: (
        "Inside the trap the mean free path is at least {path_m:.3g} m, and the collision rate at "
        "most {rate_per_s:.2g} 1/s."
    ),
    Code.INTRATRAP_FREQUENT: (
        "Inside the trap the mean free path is at least {path_m:.3g} m, and the collision rate at "
        "most {rate_per_s:.2g} 1/s: that is not small beside Γ, so the atoms thermalise, which "
        "the fit leaves out."
    ),
    Code.GRADIENT_UNCHECKED: "The RF cut's condition is not checked: set `field_gradient`.",
    Code.GRADIENT_STRONG: "The field gradient is {ratio:.2g} times the one that levitates.",
    Code.GRADIENT_WEAK: (
        "The field gradient is {ratio:.2g} times the one that levitates: that is not well above "
        "it, so an RF cut does not measure an atom's total energy."
    ),
    Code.GRADIENT_DOES_NOT_HOLD: (
        "The field gradient is {ratio:.2g} times the one that levitates: that does not hold the "
        "atoms against gravity, and no RF cut can mean what it should."
    ),
    Code.ATOMS_AT_REST: (
        "The atoms' own motion changes the mean relative speed by a share of {share:.1g}."
    ),
    Code.ATOMS_MOVE: (
        "The atoms' own motion changes the mean relative speed by a share of {share:.1g}: they "
        "are not at rest beside the gas, as P_t and ⟨σv⟩ assume."
    ),
    # Why there is no result
    Code.FAILED: "{message}",
    Code.NEEDS_SEVERAL_CUTS: "the data is at one depth, and this method needs several cuts",
    Code.NEEDS_ONE_DEPTH: "the data has several cuts, and this method is for one depth",
    Code.NEEDS_SENSOR: (
        "the trapped atom is not named, so no U_d is known: set `sensor`, such as Rb87, and `gas` "
        "unless it is H2; or set `u_d`, or set `transfer` to a potential or a table"
    ),
    Code.NEEDS_DEPTH: _needs_depth,
    Code.NEEDS_GAMMA: "it needs Γ from the joint fit",
    Code.NEEDS_RATE_COEFFICIENT: "⟨σv⟩ is not known: set `rate_coefficient`, or `sensor` and `gas`",
    Code.NEEDS_TWO_READINGS: "a calibration needs at least two different gauge readings",
    Code.GAMMA_DOES_NOT_RISE: "Γ does not rise with the gauge's reading",
    Code.NOT_ONE_QUANTITY: "the results differ in {keys:and}, so {quantity} has no mean",
    # From a stored file that has the sentence and no code that this version knows
    Code.UNCODED_WARNING: "{message}",
    Code.UNCODED_NOTE: "{message}",
}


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
    template = SENTENCES[code]
    if isinstance(template, str):
        return _Formatter().format(template, **values)
    return template(**values)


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
