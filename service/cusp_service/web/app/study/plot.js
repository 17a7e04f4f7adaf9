// A study as a plot: a scan, convergence with accuracy, or one value for each molecule.

import { Chart, SERIES_COLOURS } from "../charts/chart.js";
import { extent } from "../charts/scales.js";
import { accuracyName, count, withError } from "../core/format.js";
import { go } from "../core/router.js";
import { html, useMemo, useState } from "../core/ui.js";
import { DEBYE_PER_ATOMIC_UNIT, useEnergyUnit } from "../core/units.js";
import { Card, Empty } from "../parts/blocks.js";
import { Select } from "../parts/controls.js";
import { curvesAlong } from "./curves.js";

const AXES = {
  distance: { name: "Bond length", title: "Bond scan" },
  angle: { name: "Angle", title: "Angle scan" },
  dihedral: { name: "Dihedral", title: "Dihedral scan" },
  field_x: { name: "Field along x", title: "In a field" },
  field_y: { name: "Field along y", title: "In a field" },
  field_z: { name: "Field along z", title: "In a field" },
  accuracy: { name: "Accuracy", title: "Convergence with accuracy" },
  molecule: { name: "Molecule", title: "By molecule" },
};
const MOST_NAMED = 8;

export const lengthUnit = (units) => (units.distance === "bohr" ? "bohr" : "Å");

/** What can be plotted. `zero(curve)` is taken off each value of one of the `curves`. */
function quantities(axis, unit, curves) {
  // Spin states are compared with each other, so they share their zero.
  const families = Map.groupBy(curves, ({ family }) => family);
  const energies = ({ points }) => points.map(({ row }) => row.energy);
  const energy = { key: "energy", factor: unit.factor, unit: unit.name };
  const relative =
    axis === "accuracy"
      ? { name: "Energy from the finest", zero: (curve) => energies(curve)[0] }
      : {
          name: "Energy above the lowest",
          zero: ({ family }) => extent(families.get(family).flatMap(energies))[0],
        };
  return {
    relative: { ...energy, ...relative },
    total: { ...energy, name: "Total energy" },
    gap: { ...energy, key: "gap", name: "Gap" },
    dipole: { key: "dipole", factor: DEBYE_PER_ATOMIC_UNIT, unit: "D", name: "Dipole" },
  };
}

function toSeries(curve, quantity, line) {
  const { name, points } = curve;
  const { key, factor, unit } = quantity;
  const known = points.filter(({ row }) => row[key] !== null);
  const zero = quantity.zero?.(curve) ?? 0;
  const point = ({ row, x }) => {
    const error = key === "energy" ? row.error_estimate * factor : 0;
    const value = row[key] * factor;
    const text = key === "energy" ? withError(value, error).join(" ± ") : value.toFixed(3);
    return { x, y: value - zero * factor, error, id: row.id, tip: `${row.name}\n${text} ${unit}` };
  };
  return { name, line, points: known.map(point) };
}

function xAxis(axis, curves, units) {
  if (axis === "distance") return { label: `Bond length (${lengthUnit(units)})` };
  if (units[axis] === "degrees") return { label: `${AXES[axis].name} (°)` };
  if (axis.startsWith("field_")) return { label: `${AXES[axis].name} (a.u.)` };
  const rows = new Map(curves.flatMap(({ points }) => points.map(({ x, row }) => [x, row])));
  const ticks = (text) => [...rows].map(([value, row]) => ({ value, text: text(row) }));
  if (axis === "accuracy") {
    const named = rows.size <= MOST_NAMED ? ticks((row) => accuracyName(row.accuracy)) : undefined;
    return { label: "Accuracy asked for", log: true, reversed: true, ticks: named };
  }
  const [first, last] = extent([...rows.keys()]);
  const distinct = new Set([...rows.values()].map((row) => row.formula)).size === rows.size;
  const named = distinct && rows.size <= MOST_NAMED ? ticks((row) => row.formula) : undefined;
  return { label: "Molecule", integer: true, ticks: named, domain: [first - 0.5, last + 0.5] };
}

export function StudyPlot({ results: { study, rows, units } }) {
  const unit = useEnergyUnit();
  const [chosen, choose] = useState({ page: 0 });
  const axes = Object.keys(AXES).filter((key) => study.varied.includes(key));
  if (!axes.length || rows.some((row) => row.molecule !== rows[0].molecule)) axes.push("molecule");
  const axis = chosen.axis ?? axes[0];
  // The energies of unlike molecules have no common zero.
  const alike = axis !== "molecule" || rows.every((row) => row.formula === rows[0].formula);
  const all = useMemo(() => curvesAlong(axis, rows, study.varied), [axis, rows]);
  const offered = Object.entries(quantities(axis, unit, all)).slice(alike ? 0 : 1);
  const [shown, quantity] = offered.find(([key]) => key === chosen.quantity) ?? offered[0];
  const pages = Array.from({ length: Math.ceil(all.length / SERIES_COLOURS) }, (_, page) => [
    page,
    [page * SERIES_COLOURS + 1, Math.min((page + 1) * SERIES_COLOURS, all.length)]
      .map(count)
      .join(" to "),
  ]);
  const curves = all.slice(chosen.page * SERIES_COLOURS, (chosen.page + 1) * SERIES_COLOURS);
  const select = (label, options, value, change) =>
    options.length > 1 &&
    html`
      <${Select}
        inline
        label=${label}
        options=${options}
        value=${value}
        onChange=${(next) => choose({ ...chosen, ...change(next) })}
      />
    `;
  const tools = html`
    <div class="row">
      ${select(
        "Show",
        offered.map(([key, { name }]) => [key, name]),
        shown,
        (next) => ({ quantity: next }),
      )}
      ${select(
        "Against",
        axes.map((key) => [key, AXES[key].name]),
        axis,
        (next) => ({ axis: next, page: 0 }),
      )}
      ${select("Curves", pages, chosen.page, (page) => ({ page }))}
    </div>
  `;
  return html`
    <${Card} title=${AXES[axis].title} tools=${curves.length > 0 && tools}>
      ${
        curves.length
          ? html`
              <${Chart}
                label="${quantity.name} against ${AXES[axis].name.toLowerCase()}"
                height=${320}
                x=${xAxis(axis, curves, units)}
                y=${{ label: `${quantity.name} (${quantity.unit})` }}
                series=${curves.map((curve) => toSeries(curve, quantity, alike))}
                onPick=${(point) => go(`jobs/${point.id}`)}
              />
            `
          : html`
              <${Empty} icon="queued" title="Nothing to plot">
                <p>A point appears for each job that succeeds.</p>
              <//>
            `
      }
    <//>
  `;
}
