"""P_t from the data: a free U_d, or a smooth curve with no model behind it.

The universal P_t is a polynomial in E_t/U_d, so U_d only stretches it. With no model, P_t is
Σ w_i b_i(E_t/E_max) up to the highest cut E_max. The b_i are the three quadratic Bernstein
polynomials.
"""

from dataclasses import replace

import numpy as np

from glancing.errors import ConvergenceError
from glancing.inference.model.clouds import Family
from glancing.inference.model.fit import Fit
from glancing.inference.model.forward import FreeParameter
from glancing.inference.results.rates import FreeTransfer, MeasuredTransfer
from glancing.remarks import Code, Remark, Remarks, remark
from glancing.scattering.transfer import Transfer
from glancing.scattering.universal import BETA, HIGHEST_CUT, universal_curve

#: A parameter is unconstrained if its relative uncertainty is above this.
_UNCONSTRAINED = 0.5
_HIGHEST_U_D = 1e3  # in units of the highest cut, where heating has long stopped showing
_PROBE = 1e-3
_TOLERANCE = 1e-4  #: of χ², which is a hundredth of an uncertainty


def _with_family(fit: Fit, family: Family, start: list[float], *free: FreeParameter) -> Fit:
    """The same fit with P_t from a family, whose parameters take the place of any other's."""
    cloud = fit.held
    fit = fit.fixing(**dict.fromkeys(cloud.family.names if cloud.family else (), 0.0))
    fit = fit.moved(**dict(zip(family.names, start, strict=True))).freeing(*free)
    resolved = fit.resolved and replace(fit.resolved, family=family)
    return replace(fit, cloud=replace(cloud, family=family), resolved=resolved)


def with_free_u_d(fit: Fit) -> Fit:
    """Refit with the universal P_t, and with ln(U_d/mK) as the parameter ``u_d``."""
    evolution = fit.held.evolution
    low, high = np.log(evolution.cuts[-1] * np.array([1 / HIGHEST_CUT, _HIGHEST_U_D]))
    start = np.log(BETA[0] / max(float(evolution.model.transfer.pdf(0.0)), 1e-6))
    family = Family(("u_d",), lambda x: Transfer(*universal_curve(np.exp(x[0]))))
    free = FreeParameter("u_d", 0.7, low, high, _PROBE)
    try:
        return _with_family(fit, family, [np.clip(start, low, high)], free).settled(_TOLERANCE)
    except ConvergenceError:
        raise ConvergenceError("the data does not constrain U_d; leave out `fit_u_d`") from None


def free_transfer(fit: Fit) -> tuple[FreeTransfer, Remarks]:
    """The fitted U_d, and beside it P_t with no model."""
    u_d, relative = np.exp(fit.values["u_d"]), fit.uncertainty("u_d")
    parameter = next(each for each in fit.free if each.name == "u_d")
    remarks, measured = [], None
    if np.isclose(fit.values["u_d"], [parameter.low, parameter.high]).any():
        remarks.append(remark(Code.U_D_AT_BOUND))
    elif relative > _UNCONSTRAINED:
        remarks.append(remark(Code.U_D_UNCERTAIN, share=relative))
    try:
        measured, verdict = _model_free_transfer(fit)
    except ConvergenceError:
        verdict = remark(Code.FREE_TRANSFER_FAILED)
    return FreeTransfer(u_d, u_d * relative, fit.correlation("u_d"), measured), (*remarks, verdict)


def _model_free_transfer(fit: Fit) -> tuple[MeasuredTransfer, Remark]:
    """The cumulative P_t up to the highest cut, with Γ free and P_t any smooth curve.

    P_t is a quadratic there, of any sign, so that the band is not narrowed by a bound. Larger
    transfers matter only through the cross term, and continue from its end with a fixed decay.
    """
    evolution = fit.held.evolution_for(fit.values)
    top = evolution.cuts[-1]
    energy = top * np.append(np.linspace(0, 1, 41), np.geomspace(1, 16, 41)[1:])
    x = np.minimum(energy / top, 1)
    scale = max(float(evolution.model.transfer.cdf(top)), 0.02) / top
    decay = np.exp(-np.maximum(energy - top, 0) * 1.5 * scale)
    shapes = scale * np.array([(1 - x) ** 2, 2 * x * (1 - x), x**2 * decay])

    def transfer(weights: np.ndarray) -> Transfer:
        return Transfer.from_density(energy, weights @ shapes)

    # P_t enters F almost linearly, so the linear fit about the best constant is the estimate.
    flat = Family(("height",), lambda height: transfer(np.repeat(height, len(shapes))))
    height = FreeParameter("height", 0.7, 0.0, 0.9 / (scale * top), _PROBE)
    fit = _with_family(fit, flat, [1.0], height).settled(_TOLERANCE)
    names, start = ("first", "middle", "last"), [fit.values["height"]] * len(shapes)
    free = [FreeParameter(name, 1.0, probe=_PROBE) for name in names]
    fit = _with_family(fit, Family(names, transfer), start, *free)
    steps = fit.linear_steps()[-len(names) :]

    shown = energy[energy <= top]
    parts = np.array([transfer(unit).cdf(shown) for unit in np.eye(len(names))])
    cumulative = (start + steps) @ parts
    covariance = fit.linearised.covariance[-len(names) :, -len(names) :] * fit.noise.widening**2
    band = np.sqrt(np.einsum("ie,ij,je->e", parts, covariance, parts))
    constrained = band[-1] < _UNCONSTRAINED * cumulative[-1]
    code = Code.FREE_TRANSFER if constrained else Code.FREE_TRANSFER_UNCERTAIN
    verdict = remark(code, chance=cumulative[-1], uncertainty=band[-1], energy_mK=top)
    return MeasuredTransfer(shown, cumulative, band), verdict
