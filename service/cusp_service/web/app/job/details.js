// The result's smaller figures.

import { atomLabel, bytes, capital, count, duration, fixed, signed } from "../core/format.js";
import { html } from "../core/ui.js";
import { inAngstrom, useEnergyUnit } from "../core/units.js";
import { Card, Facts } from "../parts/blocks.js";
import { Table } from "../parts/table.js";

const AXES = ["x", "y", "z"];

export function Timing({ timing }) {
  const phases = Object.entries(timing.phases).sort(([, a], [, b]) => b - a);
  const total = html`
    <span class="detail">${duration(timing.wall)} in all</span>
  `;
  return html`
    <${Card} title="Time by phase" tools=${total}>
      <div class="phases">
        ${phases.map(
          ([name, seconds]) => html`
            <span>${capital(name)}</span>
            <span class="bar">
              <span style=${{ width: `${(100 * seconds) / phases[0][1]}%` }} />
            </span>
            <span class="number detail">${duration(seconds)}</span>
          `,
        )}
      </div>
    <//>
  `;
}

export function EnergyTerms({ energy }) {
  const unit = useEnergyUnit();
  const { components } = energy;
  const terms = [
    ["Kinetic", components.kinetic],
    ["Electron–nuclear", components.electron_nuclear],
    ["Hartree", components.hartree],
    ["Exchange–correlation", components.xc],
    ["Nuclear repulsion", components.nuclear_repulsion],
    ...[
      ["Dispersion", components.dispersion],
      ["Electric field", components.field],
    ].filter(([, value]) => value),
    [
      html`
        <b>Total</b>
      `,
      energy.total,
    ],
    ["Free energy", energy.free],
  ];
  return html`
    <${Card}
      title="Energy terms"
      tools=${html`
        <span class="detail">${unit.name}</span>
      `}
    >
      <${Facts}
        kind="facts sums"
        items=${terms.map(([name, value]) => [name, unit.show(value, 8)])}
      />
    <//>
  `;
}

export function Calculation({ job, result }) {
  const { basis, timing, provenance, molecule } = result ?? {};
  const { species, multiplicity } = job.job.molecule;
  const found = multiplicity === "auto" ? ", the one of lowest energy" : "";
  return html`
    <${Card} title="Calculation">
      <${Facts}
        items=${[
          ["Job", job.id],
          ["Multiplicity", molecule && `${molecule.multiplicity}${found}`],
          [
            "Held",
            job.job.relax.hold
              ?.map((chain) => chain.map((atom) => atomLabel(species, atom)).join("–"))
              .join(", "),
          ],
          ["Unknowns", basis && count(basis.dofs)],
          [
            "Basis",
            basis &&
              `${basis.kind}, order ${basis.order}, ${+basis.cell_size.toPrecision(3)} bohr cells`,
          ],
          ["Temperature", `${count(job.job.temperature)} K`],
          [
            "Peak memory",
            timing && bytes(timing.peak_memory_bytes.reduce((sum, each) => sum + each, 0)),
          ],
          ["Queue", `${job.queue}, ${job.priority} priority`],
          ["Worker", !result && job.worker],
          ["Attempts", job.attempts > 1 && job.attempts],
          ["Engine", provenance?.engine_version],
        ]}
      />
    <//>
  `;
}

export function Atoms({ result: { molecule, charges, forces, magnetic_moments }, held }) {
  const moments = magnetic_moments?.some(Boolean) && magnetic_moments;
  const positions = inAngstrom(molecule);
  const number = (name, value, show) => ({
    name,
    kind: "number",
    sortBy: value,
    cell: (atom) => show(value(atom)),
  });
  const vector = (name, values, decimals) =>
    AXES.map((axis, index) =>
      number(
        name(axis),
        (atom) => values[atom][index],
        (value) => fixed(value, decimals),
      ),
    );
  const columns = [
    {
      name: "Atom",
      sortBy: (atom) => atom,
      cell: (atom) => html`
        <b>${atomLabel(molecule.species, atom)}</b>
        ${held.includes(atom) && " (fixed)"}
      `,
    },
    ...vector((axis) => `${axis} (Å)`, positions, 4),
    ...Object.entries({ "Hirshfeld charge": charges, "Magnetic moment": moments })
      .filter(([, values]) => values)
      .map(([name, values]) =>
        number(
          name,
          (atom) => values[atom],
          (value) => signed(fixed(value, 3)),
        ),
      ),
    ...(forces ? vector((axis) => `Force ${axis} (Ha/bohr)`, forces, 5) : []),
  ];
  return html`
    <${Card} title="Atoms" kind="flush short">
      <${Table} label="Table of atoms" columns=${columns} rows=${[...positions.keys()]} />
    <//>
  `;
}
