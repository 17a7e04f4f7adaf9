// The orbital energies: as a diagram of levels, and as a density of states.

import { Chart } from "../charts/chart.js";
import { extent } from "../charts/scales.js";
import { fixed, plural } from "../core/format.js";
import { html } from "../core/ui.js";
import { useEnergyUnit } from "../core/units.js";
import { Card } from "../parts/blocks.js";
import { Table } from "../parts/table.js";
import { drawLevels } from "./level-diagram.js";

const VALENCE_DEPTH = 1.5; // hartree below the HOMO; deeper levels would squash the rest
const SPINS = ["Spin up", "Spin down"];

function listLevels({ eigenvalues, occupations }) {
  const capacity = eigenvalues.length === 1 ? 2 : 1;
  return eigenvalues.flatMap((energies, channel) => {
    const electrons = Math.round(occupations[channel].reduce((sum, each) => sum + each, 0));
    const filled = Math.ceil(electrons / capacity);
    return energies.map((energy, index) => {
      const [frontier, away] =
        index < filled ? ["HOMO", index + 1 - filled] : ["LUMO", index - filled];
      const name = frontier + (away ? `${away > 0 ? "+" : "−"}${Math.abs(away)}` : "");
      return { name, channel, energy, occupation: occupations[channel][index] };
    });
  });
}

export function Levels({ result }) {
  const unit = useEnergyUnit();
  const levels = listLevels(result);
  if (!levels.length) return null;
  const polarized = result.eigenvalues.length > 1;
  const [, highest] = extent(
    levels.filter(({ name }) => name === "HOMO").map(({ energy }) => energy),
  );
  const points = levels
    .filter((level) => level.energy > highest - VALENCE_DEPTH)
    .map((level) => ({
      ...level,
      x: level.channel,
      y: level.energy * unit.factor,
      tip: [
        `${level.name}: ${unit.show(level.energy, 4)} ${unit.name}`,
        `Occupation ${fixed(level.occupation, 2)}`,
      ].join("\n"),
    }));
  const hidden = levels.length - points.length;
  const columns = [
    {
      name: "Level",
      cell: (level) => level.name + (polarized ? [" up", " down"][level.channel] : ""),
    },
    { name: `Energy (${unit.name})`, kind: "number", cell: (level) => unit.show(level.energy, 5) },
    { name: "Electrons", kind: "number", cell: (level) => fixed(level.occupation, 3) },
  ];
  const ticks = polarized ? SPINS.map((text, value) => ({ text, value })) : [];
  return html`
    <${Card} title="Orbital levels">
      <${Chart}
        label="Diagram of the valence levels and their electrons"
        height=${260}
        x=${{ domain: [-0.5, polarized ? 1.5 : 0.5], ticks }}
        y=${{ label: `Energy (${unit.name})` }}
        series=${[{ points, line: false, dots: false }]}
      >
        ${(x, y) => drawLevels(points, x, y, polarized)}
      <//>
      <details>
        <summary>
          All
          levels${
            hidden > 0 &&
            html`
              <small>with ${plural(hidden, "core level")} not drawn</small>
            `
          }
        </summary>
        <${Table}
          label="All levels"
          columns=${columns}
          rows=${levels.toSorted((a, b) => b.energy - a.energy)}
        />
      </details>
    <//>
  `;
}

export function DensityOfStates({ result }) {
  const unit = useEnergyUnit();
  const density = result.density_of_states;
  if (!density?.energies.length) return null;
  const series = density.values.map((values, channel) => ({
    name: density.values.length > 1 && SPINS[channel],
    area: true,
    dots: false,
    points: values.map((value, index) => ({
      x: density.energies[index] * unit.factor,
      y: ((channel ? -1 : 1) * value) / unit.factor,
      tip: `${unit.show(density.energies[index], 3)} ${unit.name}`,
    })),
  }));
  const [low, high] = extent([...density.energies, result.fermi_level]);
  return html`
    <${Card} title="Density of states">
      <${Chart}
        label="Density of states against energy"
        height=${260}
        x=${{ label: `Energy (${unit.name})`, domain: [low * unit.factor, high * unit.factor] }}
        y=${{ label: `States per ${unit.name}` }}
        marks=${[{ x: result.fermi_level * unit.factor, label: "Fermi level" }]}
        series=${series}
      />
      <small>
        Each computed level is a Gaussian of width ${unit.show(density.width, 3)} ${unit.name}.
      </small>
    <//>
  `;
}
