"""Every kind of warning, note and reason, with its severity.

A code is stored in JSON and netCDF as its name in lower case, so a released one keeps its name.
"""

from enum import StrEnum


class Severity(StrEnum):
    """What a remark means for the result. The gravest comes first."""

    MISFIT = "misfit"  #: a warning that sets the status to "model does not fit"
    WARNING = "warning"  #: the result may be wrong
    MINOR = "minor"  #: a warning that only says how the result was made
    NOTE = "note"  #: for a reader of the details
    REASON = "reason"  #: why there is no result


_MISFIT, _WARNING, _MINOR, _NOTE, _REASON = Severity


class Code(StrEnum):
    """A kind of remark. `glancing.remarks.wording` has the sentence for each."""

    severity: Severity

    def __new__(cls, value: str, severity: Severity) -> "Code":
        code = str.__new__(cls, value)
        code._value_, code.severity = value, severity
        return code

    # Reading a file
    SHOTS_INCOMPLETE = "shots_incomplete", _WARNING
    SHOTS_BAD_OUTSIDE_WINDOW = "shots_bad_outside_window", _NOTE
    FOOTER_LEFT_OUT = "footer_left_out", _WARNING
    LINES_LEFT_OUT = "lines_left_out", _WARNING
    FIRST_LINE_LEFT_OUT = "first_line_left_out", _WARNING
    ROW_MAY_NUMBER_COLUMNS = "row_may_number_columns", _WARNING
    MAY_NOT_BE_PERCENT = "may_not_be_percent", _WARNING
    SAMPLE_RATE_UNUSED = "sample_rate_unused", _WARNING
    GAP_IN_SAMPLES = "gap_in_samples", _WARNING
    THRESHOLD_UNUSED = "threshold_unused", _WARNING
    FORMULAS_UNSAVED = "formulas_unsaved", _WARNING
    COLUMN_SPLITS_CURVES = "column_splits_curves", _WARNING
    COLUMN_MAY_BE_CUT = "column_may_be_cut", _WARNING
    VARIABLE_MAY_BE_CUT = "variable_may_be_cut", _WARNING
    COLUMN_MAY_BE_TIME = "column_may_be_time", _WARNING
    COLUMN_MAY_BE_FRACTION = "column_may_be_fraction", _WARNING
    COLUMN_MAY_BE_UNCERTAINTY = "column_may_be_uncertainty", _WARNING

    # Counted atoms
    PEAKS_OVERLAP = "peaks_overlap", _WARNING
    THRESHOLD_IN_PEAK = "threshold_in_peak", _WARNING
    MANY_ATOMS_APPEAR = "many_atoms_appear", _WARNING
    FEW_ATOMS_APPEAR = "few_atoms_appear", _NOTE
    COUNTS_OF_A_CLOUD = "counts_of_a_cloud", _NOTE
    LARGE_COUNTS_AS_TRIALS = "large_counts_as_trials", _NOTE

    # From shots to points
    SAMPLES_BEFORE_ZERO = "samples_before_zero", _WARNING
    SIGN_REVERSED = "sign_reversed", _WARNING
    CLIPPED_AT_ZERO = "clipped_at_zero", _WARNING
    CLIPPED_AT_TOP = "clipped_at_top", _WARNING
    FRACTIONS_TOO_HIGH = "fractions_too_high", _WARNING
    UNCERTAINTIES_FLOORED = "uncertainties_floored", _WARNING
    UNCERTAINTIES_CAPPED = "uncertainties_capped", _WARNING
    ZERO_CUT_LEFT_OUT = "zero_cut_left_out", _WARNING
    FAINT_CURVE = "faint_curve", _WARNING
    REPEATS_LEFT_OUT = "repeats_left_out", _WARNING
    REPEATS_DIFFER = "repeats_differ", _WARNING
    AVERAGED_IN_BLOCKS = "averaged_in_blocks", _NOTE

    # Several results together
    RESULTS_DISAGREE = "results_disagree", _WARNING
    RESULTS_LEFT_OUT = "results_left_out", _WARNING
    MISFITS_COMBINED = "misfits_combined", _WARNING
    SAME_DATA_AGAIN = "same_data_again", _WARNING
    RESULTS_UNLIKE = "results_unlike", _WARNING
    RESULTS_TOO_ALIKE = "results_too_alike", _WARNING

    # A gauge's calibration
    DATASETS_OFF_LINE = "datasets_off_line", _WARNING
    GAUGE_CURVED = "gauge_curved", _WARNING
    GAUGE_DRIFTS = "gauge_drifts", _WARNING
    GAUGE_SCATTERS = "gauge_scatters", _WARNING
    READINGS_TOO_ALIKE = "readings_too_alike", _WARNING
    LINE_UNTESTED = "line_untested", _WARNING

    # The noise
    NOISE_AS_GIVEN = "noise_as_given", _NOTE
    NOISE_FROM_COUNTS = "noise_from_counts", _NOTE
    NOISE_FROM_REPEATS = "noise_from_repeats", _NOTE
    NOISE_FROM_RESIDUALS = "noise_from_residuals", _NOTE
    NOISE_OF_A_TRACE = "noise_of_a_trace", _NOTE
    NOISE_CORRELATED = "noise_correlated", _NOTE
    NOISE_FLICKERS = "noise_flickers", _NOTE
    NOISE_NOT_KNOWN = "noise_not_known", _MINOR
    UNCERTAINTIES_SMOOTHED = "uncertainties_smoothed", _MINOR
    FITTED_AS_SAME_ATOMS = "fitted_as_same_atoms", _WARNING
    MAY_BE_SAME_ATOMS = "may_be_same_atoms", _WARNING
    OUTLIERS_DROPPED = "outliers_dropped", _WARNING
    OUTLIERS_KEPT = "outliers_kept", _WARNING
    OUTLIERS_TOO_MANY = "outliers_too_many", _WARNING

    # Checks of the fit
    CHI_SQUARE_TOO_HIGH = "chi_square_too_high", _MISFIT
    RESIDUALS_CORRELATED = "residuals_correlated", _MISFIT
    RESIDUALS_TOO_LARGE = "residuals_too_large", _MISFIT
    TRACE_WANDERS = "trace_wanders", _MISFIT
    TRACE_JUMPS = "trace_jumps", _MISFIT
    RATE_CHANGES_WITH_TIME = "rate_changes_with_time", _MISFIT
    RATE_CHANGES_WITH_CUT = "rate_changes_with_cut", _MISFIT
    HOLD_TIME_SHIFTED = "hold_time_shifted", _MISFIT
    EFFECT_CONTRADICTED = "effect_contradicted", _MISFIT
    EFFECT_MAY_BE_ALL = "effect_may_be_all", _MISFIT
    BASELINE_MISFIT = "baseline_misfit", _MISFIT

    # The effects and the rate
    EFFECT_INCLUDED = "effect_included", _WARNING
    RIVAL_MODEL = "rival_model", _WARNING
    EFFECT_MAY_BE_MISSTATED = "effect_may_be_misstated", _WARNING
    EFFECT_OR_DRIFT = "effect_or_drift", _WARNING
    EFFECT_LIKE_RATE = "effect_like_rate", _WARNING
    EFFECTS_ALIKE = "effects_alike", _WARNING
    CUTS_TOO_COARSE = "cuts_too_coarse", _WARNING
    UPPER_LIMIT = "upper_limit", _WARNING
    STATED_WITHOUT_UNCERTAINTY = "stated_without_uncertainty", _WARNING
    STATED_NOT_CORRECTED = "stated_not_corrected", _WARNING
    LOSS_RATE_IS_NOT_GAMMA = "loss_rate_is_not_gamma", _NOTE
    LOADING_CURVE = "loading_curve", _NOTE

    # The trap
    KEY_ASSUMED = "key_assumed", _WARNING
    PAPER_KINEMATICS_BIAS = "paper_kinematics_bias", _WARNING
    THERMAL_CLOUD = "thermal_cloud", _NOTE
    ATOMS_COOLED = "atoms_cooled", _NOTE
    MOT_LIGHT_LOSS = "mot_light_loss", _WARNING
    DEPTH_AS_SET = "depth_as_set", _NOTE
    DEPTH_FROM_CUT = "depth_from_cut", _NOTE
    KNIFE_NEEDS_KEYS = "knife_needs_keys", _WARNING
    KNIFE_WITHOUT_ORBITS = "knife_without_orbits", _WARNING
    ENERGIES_AS_RF = "energies_as_rf", _WARNING
    THERMAL_ORBITS = "thermal_orbits", _MINOR
    REAL_ORBITS = "real_orbits", _NOTE

    # The gas and P_t
    TRANSFER_SOURCE = "transfer_source", _NOTE
    POTENTIAL_SOURCE = "potential_source", _NOTE
    POTENTIAL_NOTE = "potential_note", _NOTE
    POTENTIAL_CAVEAT = "potential_caveat", _WARNING
    UNIVERSAL_IS_POOR = "universal_is_poor", _WARNING
    GAS_FREEZES = "gas_freezes", _WARNING
    TABLE_ENDS_EARLY = "table_ends_early", _WARNING
    HARDLY_EJECTS = "hardly_ejects", _WARNING
    U_D_AT_BOUND = "u_d_at_bound", _WARNING
    U_D_UNCERTAIN = "u_d_uncertain", _WARNING
    U_D_OF_OTHER_GAS = "u_d_of_other_gas", _WARNING
    FREE_TRANSFER = "free_transfer", _NOTE
    FREE_TRANSFER_UNCERTAIN = "free_transfer_uncertain", _WARNING
    FREE_TRANSFER_FAILED = "free_transfer_failed", _WARNING

    # The paper's methods
    PAPER_KINEMATICS = "paper_kinematics", _NOTE
    POINTS_NOT_USED = "points_not_used", _NOTE
    EXTRAPOLATION = "extrapolation", _NOTE

    # The pressure
    GAS_ASSUMED = "gas_assumed", _MINOR
    GAS_ASSUMED_FOR_LIFETIME = "gas_assumed_for_lifetime", _MINOR
    SHIFT_IF_UNIVERSAL = "shift_if_universal", _NOTE
    BASELINE_OF_OTHER_GAS = "baseline_of_other_gas", _NOTE
    BASELINE_MAY_BE_LOSS = "baseline_may_be_loss", _WARNING
    NO_PRESSURE = "no_pressure", _WARNING

    # The paper's assumptions
    ASSUMPTIONS_UNCHECKED = "assumptions_unchecked", _NOTE
    INTRATRAP_UNCHECKED = "intratrap_unchecked", _NOTE
    INTRATRAP_RARE = "intratrap_rare", _NOTE
    INTRATRAP_FREQUENT = "intratrap_frequent", _WARNING
    GRADIENT_UNCHECKED = "gradient_unchecked", _NOTE
    GRADIENT_STRONG = "gradient_strong", _NOTE
    GRADIENT_WEAK = "gradient_weak", _WARNING
    GRADIENT_DOES_NOT_HOLD = "gradient_does_not_hold", _WARNING
    ATOMS_AT_REST = "atoms_at_rest", _NOTE
    ATOMS_MOVE = "atoms_move", _WARNING

    # Why there is no result. FAILED is any error that no logic has to tell from another.
    FAILED = "failed", _REASON
    NEEDS_SEVERAL_CUTS = "needs_several_cuts", _REASON
    NEEDS_ONE_DEPTH = "needs_one_depth", _REASON
    NEEDS_SENSOR = "needs_sensor", _REASON
    NEEDS_DEPTH = "needs_depth", _REASON
    NEEDS_GAMMA = "needs_gamma", _REASON
    NEEDS_RATE_COEFFICIENT = "needs_rate_coefficient", _REASON
    NEEDS_TWO_READINGS = "needs_two_readings", _REASON
    GAMMA_DOES_NOT_RISE = "gamma_does_not_rise", _REASON
    NOT_ONE_QUANTITY = "not_one_quantity", _REASON

    # From a stored file that has the sentence and no code that this version knows
    UNCODED_WARNING = "uncoded_warning", _WARNING
    UNCODED_NOTE = "uncoded_note", _NOTE
