// A study's rows, parted into curves along one of its axes.

import { accuracyName, functionalName, signed } from "../core/format.js";

const SETTINGS = {
  molecule: (name) => name,
  functional: functionalName,
  accuracy: accuracyName,
  charge: (charge) => `charge ${signed(charge)}`,
  multiplicity: (multiplicity) => `multiplicity ${multiplicity}`,
  field_x: (field) => `field x ${field}`,
  field_y: (field) => `field y ${field}`,
  field_z: (field) => `field z ${field}`,
  distance: (distance) => `length ${distance}`,
  angle: (angle) => `angle ${angle}°`,
  dihedral: (dihedral) => `dihedral ${dihedral}°`,
};

/**
 * Curves of {name, points: [{x, row}]}, with only the rows that have a result. `axis` is
 * what is scanned, "accuracy" or "molecule", which counts the molecules from 1.
 */
export function curvesAlong(axis, rows, varied) {
  const keys = ["molecule", ...varied].filter((key) => key !== axis);
  const groups = Map.groupBy(rows, (row) => JSON.stringify(keys.map((key) => row[key])));
  const telling = keys.filter((key) => rows.some((row) => row[key] !== rows[0][key]));
  return [...groups.values()]
    .flatMap((group) => (axis === "molecule" ? [group] : withoutRepeats(group, axis)))
    .map((group) => ({
      name: telling.map((key) => SETTINGS[key]?.(group[0][key]) ?? group[0][key]).join(", "),
      points: group
        .map((row, index) => ({ row, x: axis === "molecule" ? index + 1 : row[axis] }))
        .filter(({ row }) => row.energy !== null)
        .sort((a, b) => a.x - b.x),
    }))
    .filter((curve) => curve.points.length);
}

/** Two molecules may have one name; where a value of the axis comes again, a new curve begins. */
function withoutRepeats(rows, axis) {
  const times = new Map();
  const repeat = (row) => times.set(row[axis], (times.get(row[axis]) ?? 0) + 1).get(row[axis]);
  return [...Map.groupBy(rows, repeat).values()];
}
