"""Paper and other web coating: NR 466.25, whose equations are those of 40 CFR 63.3370 (subpart JJJJ).

The two differ in a limit deviation. Under JJJJ the material applied during it comes here as uncontrolled; under
NR 466 it comes as a broken limit, which fails every option that takes credit for the device.
"""

from emissions import coatings, control
from emissions.coatings import PER_MATERIAL, PER_SOLIDS, Limits, Measure
from emissions.month import Device, Month, Source, Use, by_device
from emissions.work import Option, Outcome, Work, added, n, ratio


def _eq(number: int | str) -> str:
    return f"NR 466.25 Eq. {number}"


def as_purchased(uses: list[Use], limits: Limits) -> Option:
    """NR 466.25(2): each material meets one of the two limits as it was bought."""
    work, measures, paragraph = Work(), [], "NR 466.25(2)"
    for each in coatings.purchased(uses):
        work.step(paragraph, f"C_hi ({each.material})", n(each.hap), each.hap, PER_MATERIAL)
        per_solids = coatings.hap_to_solids(work, paragraph, each.material, each.hap, each.solids)
        measures.append(coatings.either(each.hap, per_solids, limits))
    return coatings.each_material("as_purchased", paragraph, work, measures, coatings.either(0, 0, limits))


def as_applied(month: Month, limits: Limits) -> Option:
    """NR 466.25(3)(a), (b) and (e)1, Eq. 1a to 3: each coating meets one of the two limits once it is thinned."""
    work = Work()
    measures: list[Measure] = []
    for mix in coatings.mixes(work, coatings.applied_in(month)):
        hap = coatings.as_applied(work, _eq("1a"), "C_ahi", mix, "hap")
        coatings.as_applied(work, _eq("1b"), "C_avi", mix, "volatile")
        solids = coatings.as_applied(work, _eq(2), "C_asi", mix, "solids")
        measures.append(coatings.either(hap, coatings.hap_to_solids(work, _eq(3), mix.name, hap, solids), limits))
    return coatings.each_material("as_applied", "NR 466.25(3)(a), (b)", work, measures, coatings.either(0, 0, limits))


def hap_applied(work: Work, uses: list[Use], retained: float) -> float:
    """NR 466.25(4) Eq. 6, which is also the numerator of Eq. 4 and 5."""
    hap = work.total(_eq(6), "HAP in the materials", uses, "hap")
    return work.mass(_eq(6), "H_m", f"{n(hap)} - {n(retained)}", hap - retained)


def per_material(work: Work, number: int, symbol: str, hap: float, uses: list[Use]) -> float:
    """NR 466.25(3)(c) Eq. 4 for HAP applied, and (9)(a)9 Eq. 10 for HAP emitted."""
    return work.quotient(_eq(number), symbol, hap, work.total(_eq(number), "material", uses, None), PER_MATERIAL)


def per_solids(work: Work, number: int, symbol: str, hap: float, uses: list[Use]) -> float:
    """NR 466.25(3)(d) Eq. 5 for HAP applied, and (9)(a)8 Eq. 9 for HAP emitted."""
    return work.quotient(_eq(number), symbol, hap, work.total(_eq(number), "solids", uses, "solids"), PER_SOLIDS)


def efficiency(work: Work, device: Device, uses: list[Use], retained: float) -> float:
    """NR 466.25(9)(a)6 Eq. 7 for a material balance, else (9)(b)4 Eq. 11."""
    if not device.by_balance:
        return control.overall_efficiency(work, _eq(11), device)
    volatile = work.total(_eq(7), f"volatile matter ({device.name})", uses, "volatile")
    return control.recovery_efficiency(work, _eq(7), device, volatile, retained)


def emitted_through(work: Work, device: Device, uses: list[Use], retained: float, percent: float) -> float:
    """H_e of one device's lines: NR 466.25(9)(a)7 Eq. 8, (9)(b)8 Eq. 12, and (15) Eq. 14 and 15.

    Eq. 12 is printed with R for R/100. Eq. 8 has no term for a bypass that is not permitted, so one is added.
    """
    is_split = device.intermittent or any(use.lost_kg for use in uses)
    number = (14 if device.intermittent else 8) if device.by_balance else 15 if is_split else 12
    controlled = work.total(_eq(number), f"HAP controlled ({device.name})", uses, "hap", "controlled_kg")
    bypassed = work.total(_eq(number), "HAP not controlled", uses, "hap", "uncontrolled_kg") if is_split else 0
    escaping, more = f"(1 - {n(percent)} / 100)", f" + {n(bypassed)}" if is_split else ""
    if number == 8:
        numbers = f"{escaping} * ({n(controlled)} - {n(retained)}){more}"
        value = (1 - percent / 100) * (controlled - retained) + bypassed
    else:
        numbers = f"{escaping} * {n(controlled)}{more} - {n(retained)}"
        value = (1 - percent / 100) * controlled + bypassed - retained
    return work.mass(_eq(number), f"H_e ({device.name})", numbers, value)


def emitted(work: Work, month: Month, uses: list[Use]) -> tuple[float, dict[str, float]]:
    """NR 466.25(14)(d) and (e)1: the sum over devices and uncontrolled lines. Also gives each device's efficiency."""
    parts, percents = [], {}
    for name, served in by_device(uses).items():
        retained = month.retained.get(name, 0)
        if name is None:
            parts.append(hap_applied(work, served, retained))
        else:
            percents[name] = efficiency(work, month.devices[name], served, retained)
            parts.append(emitted_through(work, month.devices[name], served, retained, percents[name]))
    return work.step("NR 466.25(14)(e)1", "H_e", added(parts), sum(parts), "kg"), percents


def control_efficiency(work: Work, month: Month, uses: list[Use], hap: float, percents: dict[str, float]) -> float:
    """A lone device's own efficiency, by NR 466.25(9) to (11). Else the share of Eq. 6 not emitted, by (14)(f)4."""
    if len(percents) == 1 and any(use.kg for use in uses) and not any(use.uncontrolled_kg for use in uses):
        return next(iter(percents.values()))
    applied = hap_applied(work, uses, sum(month.retained.values()))
    numbers = f"100 * (1 - {n(hap)} / {n(applied)})"
    return work.step("NR 466.25(14)(f)4", "control", numbers, 100 * (1 - min(ratio(hap, applied), 1)), "%")


def judge(source: Source) -> Outcome:
    """Every option of NR 466.25(1)."""
    month, limits = source.month, coatings.NEW if source.is_new else coatings.EXISTING
    work, plain, uses = coatings.begun(month), Work(), coatings.applied_in(month)
    applied = hap_applied(plain, uses, sum(month.retained.values()))
    hap, percents = emitted(work, month, uses)
    credited = control.relying_on_devices(work, month, uses)

    def rates(start: Work, hap: float, name: str, *rows: tuple[str, int, str]) -> list[Option]:
        found = []
        kinds = (
            ("material", per_material, limits.per_material, PER_MATERIAL),
            ("solids", per_solids, limits.per_solids, PER_SOLIDS),
        )
        for (paragraph, number, symbol), (basis, equation, limit, unit) in zip(rows, kinds, strict=True):
            own = start.branch()
            figure = equation(own, number, symbol, hap, uses)
            method = f"{name}_per_{basis}"
            found.append(Option(method, paragraph, own, figure, "at most", limit, unit, decisive=start is credited))
        return found

    def against_allowable(start: Work, hap: float, method: str, paragraph: str) -> Option:
        own, limit = month.actual.once(coatings.allowable, _eq("13b" if source.is_new else "13a"), limits)
        return Option(method, paragraph, start.then(own), hap, "less than", limit, "kg")

    own = credited.branch()
    percent = control_efficiency(own, month, uses, hap, percents)
    options = [
        as_purchased(uses, limits),
        month.actual.once(as_applied, limits),
        *rates(plain, applied, "average", ("NR 466.25(3)(c)", 4, "H_L"), ("NR 466.25(3)(d)", 5, "H_s")),
        against_allowable(plain, applied, "allowable_applied", "NR 466.25(4)"),
        Option("control_efficiency", "NR 466.25(5)", own, percent, "at least", limits.percent, "%", decisive=True),
        *rates(credited, hap, "rate", ("NR 466.25(7)", 10, "S"), ("NR 466.25(6)", 9, "L")),
        against_allowable(credited, hap, "allowable_emitted", "NR 466.25(8)"),
        control.outlet_concentration("NR 466.25(5)(c)", month, uses),
    ]
    return Outcome(uses, hap, work, options)
