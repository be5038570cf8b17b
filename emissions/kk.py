"""Printing: 40 CFR 63.824 and 63.825 (subpart KK). NR 466.06 and 466.07 have the same equations and numbers."""

from emissions import coatings, control
from emissions.coatings import EXISTING, PER_MATERIAL, PER_SOLIDS, Measure
from emissions.month import Device, Month, Source, Use, by_device, of_type
from emissions.work import Option, Outcome, Test, Work, added, n, ratio

PUBLICATION_PERCENT = 92


def _eq(number: int) -> str:
    return f"63.82{4 if number < 3 else 5} Eq. {number}"


def _per_material(hap: float) -> Measure:
    return Measure(hap, EXISTING.per_material, PER_MATERIAL)


def as_purchased(uses: list[Use]) -> Option:
    """63.825(b)(1): each material, solvents too, holds at most 0.04 as it was bought."""
    work, paragraph = Work(), "63.825(b)(1)"
    measures = [
        _per_material(work.step(paragraph, f"C_hi ({each.material})", n(each.hap), each.hap, PER_MATERIAL))
        for each in coatings.purchased(uses)
    ]
    return coatings.each_material("as_purchased", paragraph, work, measures, _per_material(0))


def as_applied(month: Month) -> list[Option]:
    """63.825(b)(2) by Eq. 3, and (b)(3), which lets a coating meet the limit per solids instead, by Eq. 4 and 5."""
    first = Work()
    mixes = coatings.mixes(first, coatings.applied_in(month))
    contents = [coatings.as_applied(first, _eq(3), "C_ahi", mix, "hap") for mix in mixes]
    second, measures = first.branch(), []
    for mix, hap in zip(mixes, contents, strict=True):
        solids = coatings.as_applied(second, _eq(4), "C_asi", mix, "solids")
        measures.append(coatings.either(hap, coatings.hap_to_solids(second, _eq(5), mix.name, hap, solids), EXISTING))
    none = _per_material(0)
    return [
        coatings.each_material("as_applied_per_material", "63.825(b)(2)", first, [*map(_per_material, contents)], none),
        coatings.each_material("as_applied", "63.825(b)(3)", second, measures, none),
    ]


def hap_applied(work: Work, uses: list[Use]) -> float:
    """63.825(b)(6) Eq. 8."""
    return work.total(_eq(8), "H_app", uses, "hap")


def per_material(work: Work, number: int, symbol: str, hap: float, uses: list[Use]) -> float:
    """63.825(b)(4) Eq. 6 for HAP applied; (c)(1)(x) Eq. 12 and (c)(2)(x) Eq. 16 for HAP emitted."""
    return work.quotient(_eq(number), symbol, hap, work.total(_eq(number), "M_i + M_j", uses, None), PER_MATERIAL)


def per_solids(work: Work, number: int, symbol: str, hap: float, uses: list[Use]) -> float:
    """63.825(b)(5) Eq. 7 for HAP applied; (c)(1)(ix) Eq. 11 and (c)(2)(ix) Eq. 15 for HAP emitted."""
    return work.quotient(_eq(number), symbol, hap, work.total(_eq(number), "M_i C_si", uses, "solids"), PER_SOLIDS)


def efficiency(work: Work, device: Device, uses: list[Use]) -> float:
    """63.825(c)(1)(vii) Eq. 9, in which a solvent counts with its whole mass; else (c)(2)(vii) Eq. 13."""
    if not device.by_balance:
        return control.overall_efficiency(work, _eq(13), device)
    inks = [use for use in uses if use.material.type != "thinner"]
    volatile = work.total(_eq(9), f"M_i C_vi ({device.name})", inks, "volatile", "controlled_kg")
    volatile += work.total(_eq(9), f"M_j ({device.name})", of_type(uses, "thinner"), None, "controlled_kg")
    return control.recovery_efficiency(work, _eq(9), device, volatile)


def emitted_through(work: Work, device: Device, uses: list[Use], percent: float) -> float:
    """63.825(c)(1)(viii) Eq. 10 and (c)(2)(viii) Eq. 14; with stations that were not controlled, (g) Eq. 18 and 19.

    NR 466.07 prints Eq. 14 with EF/100 for (E/100)(F/100).
    """
    is_split = device.intermittent or any(use.lost_kg for use in uses)
    source = _eq((18 if is_split else 10) if device.by_balance else 19 if is_split else 14)
    controlled = work.total(source, f"HAP controlled ({device.name})", uses, "hap", "controlled_kg")
    bypassed = work.total(source, "HAP not controlled", uses, "hap", "uncontrolled_kg") if is_split else 0
    numbers = f"{n(controlled)} * (1 - {n(percent)} / 100)" + (f" + {n(bypassed)}" if is_split else "")
    return work.mass(source, f"H ({device.name})", numbers, controlled * (1 - percent / 100) + bypassed)


def emitted(work: Work, month: Month, uses: list[Use]) -> tuple[float, list[float]]:
    """63.825(f)(5) and (f)(7): the sum over devices and uncontrolled presses. Also gives each device's efficiency."""
    parts, percents = [], []
    for name, served in by_device(uses).items():
        if name is None:
            parts.append(hap_applied(work, served))
        else:
            percents.append(efficiency(work, month.devices[name], served))
            parts.append(emitted_through(work, month.devices[name], served, percents[-1]))
    return work.step("63.825(f)(7)", "H", added(parts), sum(parts), "kg"), percents


def packaging(source: Source) -> Outcome:
    """The ten options of 63.825(b), in their order."""
    month = source.month
    work, plain, uses = coatings.begun(month), Work(), coatings.applied_in(month)
    applied = hap_applied(plain, uses)
    hap, percents = emitted(work, month, uses)
    credited = control.relying_on_devices(work, month, uses)
    devices = [month.devices[name] for name in by_device(uses) if name]
    is_lone = len(devices) == 1 and not devices[0].intermittent and not any(use.uncontrolled_kg for use in uses)
    by_balance = is_lone and devices[0].by_balance
    options = [as_purchased(uses), *month.actual.once(as_applied)]
    allowing, allowed = month.actual.once(coatings.allowable, _eq(17), EXISTING)

    def add(method: str, own: Work, figure: float, test: Test, limit: float | None, unit: str) -> None:
        number = len(options) + 1
        options.append(Option(method, f"63.825(b)({number})", own, figure, test, limit, unit, decisive=6 < number < 10))

    own = plain.branch()
    add("average_per_material", own, per_material(own, 6, "H_L", applied, uses), "less than", 0.04, PER_MATERIAL)
    own = plain.branch()
    add("average_per_solids", own, per_solids(own, 7, "H_s", applied, uses), "less than", 0.20, PER_SOLIDS)
    add("allowable_applied", plain.then(allowing), applied, "less than", allowed, "kg")
    own = credited.branch()
    if is_lone and any(use.kg for use in uses):
        percent = percents[0]
    else:
        numbers = f"100 * (1 - {n(hap)} / {n(hap_applied(own, uses))})"
        percent = own.step("63.825(f)(7)(iv)", "control", numbers, 100 * (1 - ratio(hap, applied)), "%")
    add("control_efficiency", own, percent, "at least", EXISTING.percent, "%")
    own = credited.branch()
    add("rate_per_solids", own, per_solids(own, 11 if by_balance else 15, "L", hap, uses), "at most", 0.20, PER_SOLIDS)
    own = credited.branch()
    rate = per_material(own, 12 if by_balance else 16, "S", hap, uses)
    add("rate_per_material", own, rate, "at most", 0.04, PER_MATERIAL)
    test: Test = "less than" if is_lone else "at most"  # (f)(7)(iii) allows equality
    add("allowable_emitted", credited.then(allowing), hap, test, allowed, "kg")
    return Outcome(uses, hap, work, options)


def hap_controlled(work: Work, device: Device, uses: list[Use]) -> float:
    """The bracket of NR 466.06(4)(a)1.f Eq. 1, M_vr (M_hu / M_vu), or of (a)2.c Eq. 2, (E/100)(F/100) M_hu."""
    source = _eq(1 if device.by_balance else 2)
    hap = work.total(source, f"M_hu ({device.name})", uses, "hap", "kg" if device.by_balance else "controlled_kg")
    if device.by_balance:
        volatile = work.total(source, f"M_vu ({device.name})", uses, "volatile")
        percent = control.recovery_efficiency(work, source, device, volatile)
    else:
        percent = control.overall_efficiency(work, source, device)
    return work.step(
        source, f"HAP controlled ({device.name})", f"{n(hap)} * {n(percent)} / 100", hap * percent / 100, "kg"
    )


def publication(source: Source) -> Outcome:
    """63.824(b) and NR 466.06(4): R_e of at least 92% by Eq. 1 or 2, or HAP of at most 8% of the volatile matter."""
    month, plain = source.month, Work()
    hap = plain.total("63.824(b)", "M_hu", month.uses, "hap")
    volatile = plain.total("63.824(b)", "M_vu", month.uses, "volatile")
    work = plain.branch()
    served = {name: uses for name, uses in by_device(month.uses).items() if name}
    by_balance = [month.devices[name].by_balance for name in served]
    if by_balance == [True]:  # Eq. 1 balances all that the affected source used
        served = dict.fromkeys(served, month.uses)
    credit = sum(hap_controlled(work, month.devices[name], uses) for name, uses in served.items())
    left = work.mass("63.824(b)", "HAP emitted", f"{n(hap)} - {n(credit)}", hap - credit)
    own = control.relying_on_devices(work, month, month.uses)
    numbers = f"100 * ({n(volatile)} - {n(hap)} + {n(credit)}) / {n(volatile)}"
    effective = own.step(_eq(1 if any(by_balance) else 2), "R_e", numbers, 100 * (1 - ratio(left, volatile)), "%")
    share = plain.step("63.824(b)(3)", "HAP", f"100 * {n(hap)} / {n(volatile)}", 100 * ratio(hap, volatile), "%")
    paragraph = "63.824(b)(1), (2)"
    options = [
        Option("low_hap", "63.824(b)(3)", plain, share, "at most", 100 - PUBLICATION_PERCENT, "%"),
        Option("effective_control", paragraph, own, effective, "at least", PUBLICATION_PERCENT, "%", decisive=True),
    ]
    return Outcome(month.uses, left, work, options)
