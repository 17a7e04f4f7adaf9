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

/** Multiplicity "auto" is one curve, even where the spin changes along it. */
const asked = (row, key) => (key === "multiplicity" && row.auto_multiplicity ? "auto" : row[key]);

/**
 * Curves of {name, family, points: [{x, row}]}, with only the rows that have a result. `axis` is
 * what is scanned, "accuracy" or "molecule", which counts the molecules from 1. The curves of a
 * family differ only in multiplicity.
 */
export function curvesAlong(axis, rows, varied) {
  const keys = ["molecule", ...varied].filter((key) => key !== axis);
  const groups = Map.groupBy(rows, (row) => JSON.stringify(keys.map((key) => asked(row, key))));
  const telling = keys.filter((key) => rows.some((row) => asked(row, key) !== asked(rows[0], key)));
  const label = (row, key) => SETTINGS[key]?.(asked(row, key)) ?? row[key];
  const spinless = (row) => keys.filter((key) => key !== "multiplicity").map((key) => row[key]);
  const parts = (group) => (axis === "molecule" ? [group] : withoutRepeats(group, axis));
  return [...groups.values()]
    .flatMap((group) => [...parts(group).entries()])
    .map(([repeat, group]) => ({
      family: JSON.stringify([repeat, ...spinless(group[0])]),
      name: telling.map((key) => label(group[0], key)).join(", "),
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
