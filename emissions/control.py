"""The credit that a control device earns, as every rule reckons it."""

from emissions.month import Device, Month, Use, by_device
from emissions.work import Option, Work, n, passes, ratio
from limits import performance
from limits.performance import CARBON_KG_PER_KMOL, KMOL_PER_M3

OUTLET_LIMIT_PPMV = 20


def mass_flow(work: Work, symbol: str, flow_times_ppmv: float) -> float:
    """NR 466.24(3)(e)1.h Eq. 1, and NR 466.09 Eq. 20 for a concentration that is read as carbon."""
    numbers = f"{n(flow_times_ppmv)} (mean of Q_sd * C_c) * {CARBON_KG_PER_KMOL} * {KMOL_PER_M3} / 1000000"
    return work.step("NR 466.24 Eq. 1", symbol, numbers, performance.mass_flow(flow_times_ppmv), "kg/h")


def measured_efficiency(work: Work, inlet: float, outlet: float) -> float:
    """NR 466.24(3)(e)1.i Eq. 2 and 63.825(c)(2)(iii). NR 466.09 Eq. 21 is the same, printed without the 100."""
    entering, leaving = mass_flow(work, "M_fi", inlet), mass_flow(work, "M_fo", outlet)
    numbers = f"100 * ({n(entering)} - {n(leaving)}) / {n(entering)}"
    percent = work.step("NR 466.24 Eq. 2", "E", numbers, performance.destruction_percent(entering, leaving), "%")
    return min(max(percent, 0), 100)


def overall_efficiency(work: Work, source: str, device: Device) -> float:
    """NR 466.25(9)(b)4 Eq. 11 and 63.825(c)(2)(vii) Eq. 13: capture times destruction, in percent."""
    destruction = measured_efficiency(work, *device.flows) if device.flows else device.destruction
    if device.lacking or destruction is None or device.capture is None:
        return no_credit(work, device.lacking or f"{device.name} needs capture_percent and destruction_percent")
    numbers = f"{n(destruction)} * {n(device.capture)} / 100"
    return work.step(source, f"R ({device.name})", numbers, destruction * device.capture / 100, "%")


def recovery_efficiency(work: Work, source: str, device: Device, volatile: float, retained: float = 0) -> float:
    """A liquid-liquid material balance, in percent. More out than in shows a fault, and earns nothing.

    NR 466.25(9)(a)6 Eq. 7; 63.825(c)(1)(vii) Eq. 9; 63.4341(e)(5)(v) Eq. 2 and (f)(5)(v) Eq. 6; 63.3961(j)(6) Eq. 2.
    """
    if not volatile:
        return 0.0
    if device.recovered_kg is None:
        return no_credit(work, device.lacking or f"{device.name} has no record of the solvent that it recovered")
    work.no_credit += filter(None, [device.doubt])
    above = f"({n(device.recovered_kg)} + {n(retained)})" if retained else n(device.recovered_kg)
    percent = 100 * ratio(device.recovered_kg + retained, volatile)
    work.step(source, f"R_v ({device.name})", f"100 * {above} / {n(volatile)}", percent, "%")
    if not passes(percent, "at most", 100):
        return no_credit(
            work, f"{device.name} recovered {n(percent)}% of the volatile matter applied, which is above 100%"
        )
    return min(percent, 100)


def no_credit(work: Work, why: str) -> float:
    work.no_credit.append(f"{why}, so it earns no credit")
    return 0.0


def relying_on_devices(work: Work, month: Month, uses: list[Use]) -> Work:
    """NR 466.25(10)(d), (14)(f) and 63.825(d)(1)(xi), (f)(7): every 3-hour average must have met its limit."""
    work = work.branch()
    for name in by_device(use for use in uses if use.kg):
        for limit in month.devices[name].broken_limits if name else ():
            work.failures.append(f"{name} did not keep its operating limit {limit}")
    return work


def outlet_concentration(paragraph: str, month: Month, uses: list[Use], group: str = "") -> Option:
    """NR 466.23(1)(b)4 and 466.25(5)(c), Table 1 of OOOO: at most 20 ppmv, with all fumes captured at all times."""
    work, readings = Work(), []
    for name, served in by_device(use for use in uses if use.kg).items():
        device = month.devices[name] if name else None
        if device is None or not device.is_oxidizer:
            work.lacking.append(
                f"not all that {', '.join(sorted({use.line for use in served}))} applied goes to an oxidizer"
            )
        elif device.capture != 100:
            work.lacking.append(f"{name} needs a capture_percent of 100")
        elif device.outlet_ppmv is None:
            work.lacking.append(f"{name} needs outlet_ppmv")
        else:
            readings.append(
                work.step(paragraph, f"outlet of {name}", n(device.outlet_ppmv), device.outlet_ppmv, "ppmv")
            )
            if lost := sum(use.lost_kg for use in served):
                work.failures.append(f"{n(lost)} kg of material was applied while {name} gave no control")
    if work.lacking:
        work.failures.clear()
    else:
        work = relying_on_devices(work, month, uses)
    figure = max(readings, default=None if work.lacking else 0.0)
    return Option("outlet_concentration", paragraph, work, figure, "at most", OUTLET_LIMIT_PPMV, "ppmv", group)
