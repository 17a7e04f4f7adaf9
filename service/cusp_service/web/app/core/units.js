// CODATA 2022, as in cusp_schema.

import { preference, useStore } from "./stores.js";

export const ANGSTROM_PER_BOHR = 0.529177210544;
export const DEBYE_PER_ATOMIC_UNIT = 2.541746473;
export const PER_HARTREE = { Ha: 1, eV: 27.211386245981, "kJ/mol": 2625.4996394799 };
export const ACCURACIES = { standard: 1e-3, tight: 1e-4, reference: 1e-5 };

export const energyUnit = preference("unit", Object.keys(PER_HARTREE));

/** The chosen unit: its `name`, its `factor` from hartree, and `show(hartree, decimals in Ha)`. */
export function useEnergyUnit() {
  const name = useStore(energyUnit);
  const factor = PER_HARTREE[name];
  const fewer = Math.floor(Math.log10(factor));
  const show = (hartree, decimals) => (hartree * factor).toFixed(Math.max(decimals - fewer, 0));
  return { name, factor, show };
}

export function inAngstrom({ positions, units }) {
  const factor = units === "bohr" ? ANGSTROM_PER_BOHR : 1;
  return positions.map((position) => position.map((value) => value * factor));
}
