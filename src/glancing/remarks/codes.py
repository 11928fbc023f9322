"""Every kind of warning, note and reason, with its severity and its sentence.

A code is stored in JSON and netCDF as its name in lower case, so a released one keeps its name.
Nothing reads the sentences but people, so any may be reworded. `wording` fills them in.
"""

from collections.abc import Callable, Mapping, Sequence
from enum import StrEnum, auto
from typing import Any

#: A template for `str.format`, or a function of the remark's values.
Sentence = str | Callable[..., str]


class Severity(StrEnum):
    """What a remark means for the result. The gravest comes first."""

    MISFIT = "misfit"  #: a warning that sets the status to "model does not fit"
    WARNING = "warning"  #: the result may be wrong
    MINOR = "minor"  #: a warning that only says how the result was made
    NOTE = "note"  #: for a reader of the details
    REASON = "reason"  #: why there is no result


def _of(severity: Severity) -> Callable[[Sentence], Any]:
    return lambda sentence: (auto(), severity, sentence)


_misfit, _warning, _minor, _note, _reason = map(_of, Severity)


def _gas_assumed(other_gases: Mapping[str, float]) -> str:
    sentence = "`gas` is not set, so this is the pressure if the gas were H2."
    if not other_gases:
        return sentence
    changes = ", ".join(f"{gas} {change:+.0%}" for gas, change in other_gases.items())
    return f"{sentence} Other gases would move it: {changes}."


def _differs_from_published(
    new_per_s: float, published_per_s: float, reproduced_by: Sequence[str]
) -> str:
    ratio = new_per_s / published_per_s
    size = f"{ratio - 1:+.1%} from" if 0.5 < ratio < 2 else f"{ratio:.3g} times"
    sentence = f"The new rate is {size} the published one, which is beyond both their errors."
    if reproduced_by:
        method = reproduced_by[0]
        return f"{sentence} `{method}` reproduces that, so the new analysis makes the difference."
    return f"{sentence} Check `published_gamma` with its unit, and the old analysis's settings."


def _needs_depth(gas: str = "", least_Pa: float | None = None) -> str:
    return f"Γ needs the trap's depth: set `hold_depth`{least_pressure(gas, least_Pa)}"


def least_pressure(gas: str = "", least_Pa: float | None = None) -> str:
    """What can be said of the pressure without the depth, to follow the request for that."""
    if least_Pa is None:
        return ""
    return f". Whatever it is, the pressure of {gas} is at least {least_Pa:.2g} Pa"


class Code(StrEnum):
    """A kind of remark."""

    severity: Severity
    sentence: Sentence

    def __new__(cls, value: str, severity: Severity, sentence: Sentence) -> "Code":
        code = str.__new__(cls, value)
        code._value_, code.severity, code.sentence = value, severity, sentence
        return code

    # Reading a file
    SHOTS_INCOMPLETE = _warning(
        "{count:,} of {total:,} shots left out for an empty or NaN value: {places}."
    )
    SHOTS_BAD_OUTSIDE_WINDOW = _note("outside the window, left out for a bad value: {places}.")
    FOOTER_LEFT_OUT = _warning("left out for having no numbers: {places}.")
    LINES_LEFT_OUT = _warning(
        "left out as comments, repeated headers or numbers above the header: {places}."
    )
    FIRST_LINE_LEFT_OUT = _warning("{place} is left out, since it is unlike the rows of data.")
    ROW_MAY_NUMBER_COLUMNS = _warning(
        "{place} is taken as data; if it only numbers the columns, as pandas does, remove it."
    )
    MAY_NOT_BE_PERCENT = _warning("no fraction is above 1.5%; check that they are percentages.")
    SAMPLE_RATE_UNUSED = _warning("`sample_rate` is not used, since the file has hold times.")
    GAP_IN_SAMPLES = _warning(
        "the gap before {place} counts as no sample; if it is one, write NaN."
    )
    THRESHOLD_UNUSED = _warning(
        "`threshold` needs the counts of two images, as the roles loaded and survived, so it is "
        "not used."
    )
    FORMULAS_UNSAVED = _warning("the ignored column {column} has formulas with no saved results.")
    COLUMN_SPLITS_CURVES = _warning(
        "the column {column} splits the data into {count} curves, which are fitted as one; to fit "
        "each, add {advice}. If it is the cut, name it in `columns` as trap_depth."
    )
    COLUMN_MAY_BE_CUT = _warning(
        "all rows are taken as one depth, but the ignored column {column} may be the cut; {advice}."
    )
    VARIABLE_MAY_BE_CUT = _warning(
        "all is taken as one depth, but {column} may be the cut; {advice}."
    )
    COLUMN_MAY_BE_TIME = _warning(
        "the ignored column {column} may be the hold time; say which is with `columns`."
    )
    COLUMN_MAY_BE_FRACTION = _warning(
        "the ignored column {column} may be the fraction; say which is with `columns`."
    )
    COLUMN_MAY_BE_UNCERTAINTY = _warning(
        "the ignored column {column} may be the uncertainty; if it is the standard error, add "
        "{advice}; if not, set that role to `none`."
    )

    REPEAT_MAY_BE_ERROR = _warning(
        "its last repeat is only {share:.0%} of the largest; if that is the uncertainty, pass it "
        "as `error`."
    )
    FILES_POOLED = _warning(
        "these {count} files are fitted as one dataset; to fit each apart, add --each."
    )
    CLOCK_UNREAD = _warning("the clock is not used, so no drift is looked for: {cause}.")

    # Counted atoms
    PEAKS_OVERLAP = _warning(
        "the peaks of no atom and of one atom overlap, so that about {misjudged:.1%} of the "
        "images are misjudged; that leaves a floor under the survival, so see the histogram and "
        "add {advice}."
    )
    THRESHOLD_IN_PEAK = _warning(
        "the threshold does not lie clear of the peaks at {dark:.4g} and {bright:.4g} counts, so "
        "that about {misjudged:.1%} of the images are misjudged; {advice} gives {best:g}."
    )
    MANY_ATOMS_APPEAR = _warning(
        "{count:,} of the {empty:,} empty shots have an atom in the second image, so atoms are "
        "reloaded or misjudged, which raises the survival."
    )
    FEW_ATOMS_APPEAR = _note(
        "{count:,} of the {empty:,} empty shots have an atom in the second image."
    )
    COUNTS_OF_A_CLOUD = _note("the numbers are no binomial trials, since {evidence}{advice}.")
    LARGE_COUNTS_AS_TRIALS = _note(
        "the counts scatter no more than counted atoms do; for a cloud, {advice}."
    )

    # From shots to points
    SAMPLES_BEFORE_ZERO = _warning(
        "{count:,} samples before time zero are left out, as before a trigger; to use them, add "
        "{advice}, and for no warning, a `window` from 0 s."
    )
    SIGN_REVERSED = _warning(
        "the signal is negative, so its sign is reversed, as for an inverting amplifier; if only "
        "its level is negative, add {advice}. A stated `offset` is that of the reversed signal."
    )
    CLIPPED_AT_ZERO = _warning(
        "{count} of {total} {readings} are exactly 0 and none is negative; if negative values "
        "were clipped, the low points are biased upwards, so give the unclipped ones."
    )
    CLIPPED_AT_TOP = _warning(
        "{count:,} of {total:,} values are exactly the largest, {largest:g}; if the detector was "
        "at its limit, leave those times out with `window`."
    )
    FRACTIONS_TOO_HIGH = _warning(
        "{count} of {total} fractions are above {limit:g}; check their normalisation."
    )
    UNCERTAINTIES_FLOORED = _warning(
        "{count} of {total} uncertainties are exactly {level:g}, as if floored; the weights of "
        "those points may be wrong."
    )
    UNCERTAINTIES_CAPPED = _warning(
        "{count} of {total} uncertainties are exactly {level:g}, as if capped; the weights of "
        "those points may be wrong."
    )
    ZERO_CUT_LEFT_OUT = _warning(
        "{count} shots at a cut of zero are left out, since the model is zero there. Their mean "
        "is {mean:.2g}; if that is a background, give it as `offset`."
    )
    FAINT_CURVE = _warning(
        "The loading curve is too faint to be told from a step, and is taken on trust. Give its "
        "times as `window` if you know them."
    )
    REPEATS_LEFT_OUT = _warning(
        "Only {used} of about {all} repeats are used, which may not be typical: {unclear} show no "
        "clear curve, and {unlike} are cut short or have a rate over {factor:g} times apart. If a "
        "column numbers the runs, give it as `group_by`."
    )
    REPEATS_DIFFER = _warning(
        "The rates of the {count} repeats differ by {spread:.0%} beyond their errors, and the "
        "total has that spread."
    )
    AVERAGED_IN_BLOCKS = _note("The {samples:,} samples are averaged in {blocks} blocks.")

    # Several results together
    RESULTS_DISAGREE = _warning(
        "The results disagree on {quantity}: χ² is {chi_square:.1f} for {freedom} degrees of "
        "freedom (p = {p_value:.1g}). They may not be of one quantity; the error is widened."
    )
    RESULTS_LEFT_OUT = _warning("Left out of {quantity}, for {cause}: {names}.")
    MISFITS_COMBINED = _warning("The model does not fit {names}. They count all the same.")
    SAME_DATA_AGAIN = _warning(
        "These have the same data, which counts once in a mean or a calibration: {names}."
    )
    RESULTS_UNLIKE = _warning(
        "The results differ in {keys:and}, so {quantity} need not be the same in all. Give them "
        "what a pressure needs, and compare that."
    )
    RESULTS_TOO_ALIKE = _warning(
        "χ² is only {chi_square:.2g} for {freedom} degrees of freedom. If the errors of the rates "
        "have a part in common, it has averaged down, and the uncertainty is too small."
    )

    # A gauge's calibration
    DATASETS_OFF_LINE = _warning(
        "Off the line: {names}. They count all the same, and widen the uncertainty; check their "
        "readings and their baselines."
    )
    GAUGE_CURVED = _warning(
        "The gauge is not linear: its factor changes by {percent:concise}% from zero to the "
        "highest reading. Calibrate a narrower range."
    )
    GAUGE_DRIFTS = _warning(
        "The gauge changes with the date: its factor moves by {percent:concise}% a day. Calibrate "
        "a shorter time."
    )
    GAUGE_SCATTERS = _warning(
        "χ² is {chi_square:.1f} for {freedom} degrees of freedom. The datasets scatter by "
        "{share:.2%} beyond their errors, and the uncertainty includes that."
    )
    READINGS_TOO_ALIKE = _warning(
        "χ² is only {chi_square:.2g} for {freedom} degrees of freedom. If the readings carry the "
        "uncertainty of the gauge's certificate, that has wrongly averaged down: state it once, "
        "as `{key}`."
    )
    LINE_UNTESTED = _warning(
        "The line has as many parameters as datasets, so nothing tests it or shows the gauge's "
        "scatter. Add datasets."
    )

    # The noise
    NOISE_AS_GIVEN = _note("Noise: the uncertainties in the file.")
    NOISE_FROM_COUNTS = _note("Noise: binomial, from the counts.")
    NOISE_FROM_REPEATS = _note("Noise: one law, relative plus absolute, fitted to all the repeats.")
    NOISE_FROM_RESIDUALS = _note("Noise: estimated from the scatter about a smooth curve.")
    NOISE_OF_A_TRACE = _note(
        "Noise: that of a trace, whose size and correlation come from the residuals."
    )
    NOISE_CORRELATED = _note(
        "The noise is correlated over {time_s:.2g} s, which the fit allows for."
    )
    NOISE_FLICKERS = _note("The noise has a 1/f part, which the fit allows for.")
    NOISE_NOT_KNOWN = _minor(
        "The file has neither uncertainties nor enough repeats, so the noise is estimated from "
        "the scatter about the model. The curve's shape is tested, but χ² cannot be."
    )
    UNCERTAINTIES_SMOOTHED = _minor(
        "The file's uncertainties scatter like standard errors of about {shots:.0f} shots, too "
        "few to weight a point by. The fit uses one smooth law through them: "
        "sigma = hypot({relative:.3g}*signal, {absolute:.3g}), of the fitted signal."
    )
    FITTED_AS_SAME_ATOMS = _warning(
        "This looks like one set of atoms, imaged again and again, and is fitted so. If it is, "
        "set `same_atoms: true`."
    )
    MAY_BE_SAME_ATOMS = _warning(
        "This looks like one set of atoms, imaged again and again. If it is, set `same_atoms: "
        "true`: the uncertainty is too small without."
    )
    OUTLIERS_DROPPED = _warning("Outlying shots, left out of the fit: {count}. They are: {places}.")
    OUTLIERS_KEPT = _warning(
        "Outlying shots, kept in the fit: {count}. The worst: {places}. If they failed, "
        "`outliers: drop` leaves them out."
    )
    OUTLIERS_TOO_MANY = _warning(
        "Outlying shots, kept in the fit: {count}. The worst: {places}. Too many shots are "
        "outlying for any to be dropped."
    )

    # Checks of the fit
    CHI_SQUARE_TOO_HIGH = _misfit(
        "The model does not fit: χ² is {chi_square:.0f} for {freedom:.0f} degrees of freedom (p = "
        "{p_value:.1g}). The curve has another shape, or the noise is understated."
    )
    RESIDUALS_CORRELATED = _misfit(
        "The model does not fit: the residuals follow a curve and do not scatter (neighbours are "
        "correlated by {correlation:.2f}, p = {p_value:.1g}). The data has another shape, or it "
        "drifts."
    )
    RESIDUALS_TOO_LARGE = _misfit(
        "The model does not fit: the points are {share:.0%} from the curve, even where it is "
        "highest."
    )
    TRACE_WANDERS = _misfit(
        "The model does not fit: the residuals stay correlated for too long to be noise. The "
        "trace has another shape, or it drifts; `window` selects a part of it."
    )
    TRACE_JUMPS = _misfit(
        "The model does not fit: the trace jumps at {time_s:.3g} s; `window` selects a part."
    )
    RATE_CHANGES_WITH_TIME = _misfit(
        "The model does not fit: {rate:symbol} is {first:.4g} 1/s from the early data and "
        "{second:.4g} 1/s from the late, {sigmas:.1f}σ apart."
    )
    RATE_CHANGES_WITH_CUT = _misfit(
        "The model does not fit: {rate:symbol} is {first:.4g} 1/s from the shallow data and "
        "{second:.4g} 1/s from the deep, {sigmas:.1f}σ apart."
    )
    HOLD_TIME_SHIFTED = _misfit(
        "The model does not fit: the points at {time_s:g} s are all shifted by "
        "{percent:concise}%, as if the atom number drifted. Allowing for that moves Γ by "
        "{rate_shift:+.2g} 1/s."
    )
    EFFECT_CONTRADICTED = _misfit(
        "The model does not fit: the likeliest cause is {effect}, which the data puts at "
        "{size:.2g}{unit}, {sigmas:.1f}σ from what is stated. With it, {rate:symbol} is "
        "{rate_with:concise} 1/s: set `{key}: fit`."
    )
    EFFECT_MAY_BE_ALL = _misfit(
        "The model does not fit: the likeliest cause is {effect}, which the data puts at "
        "{size:.2g}{unit}, {sigmas:.1f}σ from what is stated. With it, {rate:symbol} may be zero: "
        "set `{key}: fit`."
    )
    STRETCH_IS_OFF = _misfit(
        "The model does not fit: the {count:,} shots from {first} to {last} read {share:+.1%} "
        "beside it, which no steady drift explains. If they failed, take them out of the file; if "
        "the pressure changed, see it with `group_by`."
    )
    BASELINE_MISFIT = _misfit(
        "The model does not fit the baseline's data; see that dataset's own warnings."
    )

    # The effects and the rate
    EFFECT_INCLUDED = _warning(
        "The data bends as from {effects}, and {rate:symbol} allows for that. Without, it would "
        "be {plain:concise} 1/s. If you know better, state {keys:and}."
    )
    DRIFT_SEEN = _warning(
        "The clock shows {effect}, by {percent:concise}% from the first shot to the last. The fit "
        "allows for it, and the rate is that at the mean of the clock."
    )
    DRIFT_LIKE_RATE = _warning(
        "In this order of the shots, {keys:or} cannot be told from {rate:symbol}, so shuffle them "
        "next time. The total covers the usual drifts; if you know better, state {keys:and}."
    )
    RIVAL_MODEL = _warning(
        "The model '{model}' fits at least as well (χ² = {chi_square:.1f}), and {rate:symbol} is "
        "then {rate_with:concise} 1/s. What would decide is {remedies:list}; then state {keys:or}."
    )
    EFFECT_MAY_BE_MISSTATED = _warning(
        "`{key}` may not be as stated: {size:.2g}{unit} explains the data at least as well, and "
        "{rate:symbol} is then {rate_with:concise} 1/s. To try that, set `{key}: fit`."
    )
    EFFECT_OR_DRIFT = _warning(
        "The curve bends as from {effects}, or the light drifts. With that effect, {rate:symbol} "
        "would be {rate_with:.2g} 1/s. If you know which it is, set {keys:and} to `fit` or to 0."
    )
    EFFECT_LIKE_RATE = _warning(
        "The data cannot tell {keys:and} from {rate:symbol}: its uncertainty is {factor:.0f} "
        "times that of a fit without free effects. State what you know, or hold for longer."
    )
    EFFECTS_ALIKE = _warning("The data cannot tell `{keys[0]}` from `{keys[1]}`.")
    CUTS_TOO_COARSE = _warning(
        "The cuts do not resolve or do not cover the atoms' energies, which adds "
        "{uncertainty:.2g} 1/s to the uncertainty. Measure more cuts where the curve rises."
    )
    UPPER_LIMIT = _warning(
        "The data does not tell {rate:symbol} from zero, so the result is an upper limit."
    )
    STATED_WITHOUT_UNCERTAINTY = _warning(
        "The rate is stated with no uncertainty, so the total is too small."
    )
    STATED_NOT_CORRECTED = _warning("A stated rate is not corrected for {keys:or}.")
    LOSS_RATE_IS_NOT_GAMMA = _note(
        "This is the loss rate at one depth, not Γ: glancing collisions leave atoms trapped."
    )
    LOADING_CURVE = _note(
        "The signal rises, so it is fitted as a loading curve, dN/dt = R − loss N − βN². Its "
        "level at the first time is fitted as the offset, and two-body loss is that of the full "
        "trap."
    )

    # The trap
    KEY_ASSUMED = _warning("`{key}` is not set, which leaves the rate uncertain by {share:.1%}.")
    PAPER_KINEMATICS_BIAS = _warning(
        "`trap` is not set, so the paper's kinematics bias Γ. Setting it would move Γ by about "
        "{quadrupole:+.2%} in a quadrupole trap, {harmonic:+.2%} in a harmonic trap, {box:+.2%} "
        "in a box trap."
    )
    THERMAL_CLOUD = _note(
        "f_0 is taken to be thermal at {temperature_mK:g} mK; each 1% in that temperature moves "
        "the rate by {share:.3%}."
    )
    ATOMS_COOLED = _note(
        "The atoms are cooled, so Γ is the loss rate over the chance that a hit ejects an atom."
    )
    MOT_LIGHT_LOSS = _warning(
        "A MOT also loses atoms by its own light, which no curve can tell from the gas. So Γ and "
        "the pressure may be too high by a factor of two, until you state `other_loss`."
    )
    DEPTH_AS_SET = _note("Kinematics: {kinematics}. Hold depth: {depth_mK:g} mK, as set.")
    DEPTH_FROM_CUT = _note(
        "Kinematics: {kinematics}. Hold depth: {depth_mK:g} mK, by default the highest cut."
    )
    KNIFE_NEEDS_KEYS = _warning(
        "An RF knife cuts by an orbit's largest magnetic energy. It is taken for the total "
        "energy, which leaves Γ uncertain by {share:.2%}. For real orbits, set {keys:and}."
    )
    KNIFE_WITHOUT_ORBITS = _warning(
        "An RF knife cuts by an orbit's largest magnetic energy. It is taken for the total "
        "energy, which leaves Γ uncertain by {share:.2%}. Real orbits, with `knife_time`, are "
        "only for a scan of cuts in a quadrupole."
    )
    ENERGIES_AS_RF = _warning(
        "`knife_time` is set, so the cuts are taken to be |m_F| hν of an RF knife, with no factor "
        "for gravity, though the file gives them as energies."
    )
    THERMAL_ORBITS = _minor(
        "The orbits are those of a thermal cloud. For the one that is released, set "
        "`loading_width` and `atom_temperature`."
    )
    REAL_ORBITS = _note(
        "Real orbits, for |g_F m_F| = {moment:g}. The cut is |m_F| hν, with no factor for gravity."
    )

    # The gas and P_t
    TRANSFER_SOURCE = _note("P_t: {source}.")
    POTENTIAL_SOURCE = _note("{source}")
    POTENTIAL_NOTE = _note("{note}")
    POTENTIAL_CAVEAT = _warning("{note}")
    UNIVERSAL_IS_POOR = _warning(
        "The universal P_t is poor for {gas}: for Rb + H2 the ⟨σv⟩ that it implies is 42% above "
        "the published 3.574e-15 m³/s. Leave out `transfer` and `u_d` if the pair is built in, or "
        "give a potential."
    )
    GAS_FREEZES = _warning(
        "{gas} freezes out at {temperature_K:g} K: its vapour pressure is below {pressure_Pa:g} "
        "Pa. So cold a gas is more likely {likelier}. If the {gas} comes straight from warmer "
        "parts, give their temperature."
    )
    TABLE_ENDS_EARLY = _warning(
        "{table} ends at {energy_mK:g} mK, and larger transfers count as loss, though up to four "
        "times the hold depth can leave an atom trapped."
    )
    HARDLY_EJECTS = _warning(
        "Hardly any collision ejects an atom at a depth of {depth_mK:g} mK: the loss coefficient "
        "is within its numerical error of zero."
    )
    U_D_AT_BOUND = _warning(
        "The data does not constrain U_d: the fit ran to the end of its range, so neither U_d nor "
        "this Γ should be used. Fit with a fixed P_t."
    )
    U_D_UNCERTAIN = _warning("The data does not constrain U_d: its uncertainty is {share:.0%}.")
    U_D_OF_OTHER_GAS = _warning(
        "The fitted U_d, {fitted_mK:concise} mK, is far from the {stated_mK:.3g} mK of the gas as "
        "it is set. The pressure rests on that gas's ⟨σv⟩, and may be wrong."
    )
    FREE_TRANSFER = _note(
        "The data gives {chance:.3f} ± {uncertainty:.3f} as the chance of a transfer below "
        "{energy_mK:.3g} mK."
    )
    FREE_TRANSFER_UNCERTAIN = _warning(
        "The data does not constrain P_t without a model: it gives {chance:.3f} ± "
        "{uncertainty:.3f} as the chance of a transfer below {energy_mK:.3g} mK."
    )
    FREE_TRANSFER_FAILED = _warning("The data does not constrain P_t without a model.")

    # The paper's methods
    PAPER_KINEMATICS = _note(
        "The paper's kinematics, whatever `trap` is. In simulation they bias Γ low."
    )
    POINTS_NOT_USED = _note(
        "{count} points are not used: they are earlier than the curve at {origin_s:g} s, deeper "
        "than it, or on no smoothed curve."
    )
    EXTRAPOLATION = _note(
        "A polynomial of degree {degree} through {used} of the {cuts} cuts (shallow and too "
        "noisy: {noisy}; with no rate: {without_rate}). The uncertainty leaves out the bias of "
        "the extrapolation."
    )

    # The pressure
    GAS_ASSUMED = _minor(_gas_assumed)
    GAS_ASSUMED_FOR_LIFETIME = _minor(
        "`gas` is not set, so this is the lifetime if the gas were H2."
    )
    SHIFT_IF_UNIVERSAL = _note("With the universal P_t, Γ would move by {share:+.2%}.")
    BASELINE_OF_OTHER_GAS = _note("The baseline has its own P_t, and {share:.0%} of the hits.")
    BASELINE_MAY_BE_LOSS = _warning(
        "`baseline` is taken as a Γ of the same gas. If it is a loss rate, such as that of spin "
        "flips, the pressure is {share:.0%} lower: give it as `other_loss`."
    )
    NO_PRESSURE = _warning("There is no pressure: {cause}")

    # The paper's assumptions
    ASSUMPTIONS_UNCHECKED = _note("The paper's assumptions are not checked: set `sensor`.")
    INTRATRAP_UNCHECKED = _note("Collisions inside the trap are not checked: set `atom_number`.")
    INTRATRAP_RARE = _note(
        "Inside the trap the mean free path is at least {path_m:.3g} m, and the collision rate at "
        "most {rate_per_s:.2g} 1/s."
    )
    INTRATRAP_FREQUENT = _warning(
        "Inside the trap the mean free path is at least {path_m:.3g} m, and the collision rate at "
        "most {rate_per_s:.2g} 1/s: that is not small beside Γ, so the atoms thermalise, which "
        "the fit leaves out."
    )
    GRADIENT_UNCHECKED = _note("The RF cut's condition is not checked: set `field_gradient`.")
    GRADIENT_STRONG = _note("The field gradient is {ratio:.2g} times the one that levitates.")
    GRADIENT_WEAK = _warning(
        "The field gradient is {ratio:.2g} times the one that levitates: that is not well above "
        "it, so an RF cut does not measure an atom's total energy."
    )
    GRADIENT_DOES_NOT_HOLD = _warning(
        "The field gradient is {ratio:.2g} times the one that levitates: that does not hold the "
        "atoms against gravity, and no RF cut can mean what it should."
    )
    ATOMS_AT_REST = _note(
        "The atoms' own motion changes the mean relative speed by a share of {share:.1g}."
    )
    ATOMS_MOVE = _warning(
        "The atoms' own motion changes the mean relative speed by a share of {share:.1g}: they "
        "are not at rest beside the gas, as P_t and ⟨σv⟩ assume."
    )

    DIFFERS_FROM_PUBLISHED = _warning(_differs_from_published)

    # Why there is no result. FAILED is any error that no logic has to tell from another.
    FAILED = _reason("{message}")
    NEEDS_SEVERAL_CUTS = _reason("the data is at one depth, and this method needs several cuts")
    NEEDS_ONE_DEPTH = _reason("the data has several cuts, and this method is for one depth")
    NEEDS_SENSOR = _reason(
        "the trapped atom is not named, so no U_d is known: set `sensor`, such as Rb87, and `gas` "
        "unless it is H2; or set `u_d`, or set `transfer` to a potential or a table"
    )
    NEEDS_DEPTH = _reason(_needs_depth)
    NEEDS_GAMMA = _reason("it needs Γ from the joint fit")
    NEEDS_RATE_COEFFICIENT = _reason(
        "⟨σv⟩ is not known: set `rate_coefficient`, or `sensor` and `gas`"
    )
    NEEDS_TWO_READINGS = _reason("a calibration needs at least two different gauge readings")
    GAMMA_DOES_NOT_RISE = _reason("Γ does not rise with the gauge's reading")
    NOT_ONE_QUANTITY = _reason("the results differ in {keys:and}, so {quantity} has no mean")

    # From a stored file that has the sentence and no code that this version knows
    UNCODED_WARNING = _warning("{message}")
    UNCODED_NOTE = _note("{message}")
