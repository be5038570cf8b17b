// What a recovery meter gained by hour, day or month.
import { get } from "./api.js";
import { badge, fill, h, table } from "./dom.js";
import { chooser, latestMonth, months } from "./periods.js";
import { amount, percent, stamp, title } from "./words.js";

export default async function (root, params, app) {
  const meters = Object.keys(app.live.channels).filter((name) => app.live.channels[name].kind === "total");
  if (!meters.length) return fill(root, h("p.notice", {}, "The plant file has no solvent meter."));
  params = { channel: meters[0], per: "day", period: latestMonth(app.live), ...params };
  const { channel, per } = params;
  const rows = await get("totals", { channel, per, period: per === "month" ? params.period.slice(0, 4) : params.period });
  const choose = (label, key, options) => chooser(label, key, options, "solvent", params, app);
  fill(root,
    h(".toolbar", {}, choose("Meter", "channel", meters), choose("By", "per", ["hour", "day", "month"]), choose("Month", "period", months(app.live))),
    table(`${title(channel)} by ${per}`, [
      { title: "From", cell: (row) => stamp(row.start), raw: (row) => row.start },
      { title: "Recovered", number: true, cell: (row) => (row.amount == null ? badge("lost", "No readings") : amount(row.amount, row.unit)), raw: (row) => row.amount },
      { title: "Gained in a long gap, not credited", number: true, cell: (row) => amount(row.unplaced || null, row.unit), raw: (row) => row.unplaced },
      { title: "Cycles with a reading", number: true, cell: (row) => percent(100 * row.covered), raw: (row) => row.covered },
      { title: "Flags", cell: (row) => row.flags.join("; ") },
    ], rows.toReversed(), { empty: "The record does not cover this period." }));
}
