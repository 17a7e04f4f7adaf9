// The headline: the energy with its error bar, or the SCF's latest value.

import { duration, isFinished, plural, rough } from "../core/format.js";
import { html } from "../core/ui.js";
import { ACCURACIES, DEBYE_PER_ATOMIC_UNIT, PER_HARTREE, useEnergyUnit } from "../core/units.js";
import { Card, Facts } from "../parts/blocks.js";
import { UnitChoice } from "../parts/controls.js";
import { Energy } from "../parts/values.js";

export function EnergyCard({ job, result, last, note }) {
  return html`
    <${Card}
      title="Total energy"
      tools=${html`
        <${UnitChoice} />
      `}
    >
      ${
        result
          ? html`
              <${Converged} settings=${job.job} result=${result} />
            `
          : html`
              <${Provisional} job=${job} last=${last} note=${note} />
            `
      }
    <//>
  `;
}

function Converged({ settings: { accuracy }, result }) {
  const unit = useEnergyUnit();
  const { energy, gap, forces, timing } = result;
  const asked = (ACCURACIES[accuracy] ?? accuracy) * result.molecule.species.length;
  const met = energy.error_estimate <= asked;
  const largest = forces && Math.max(...forces.map((force) => Math.hypot(...force)));
  const figure = (value, remark) => html`
    ${value}${" "}
    <small>${remark}</small>
  `;
  const level = (hartree) =>
    typeof hartree === "number" && figure((hartree * PER_HARTREE.eV).toFixed(2), "eV");
  const dipole = Math.hypot(...result.dipole) * DEBYE_PER_ATOMIC_UNIT;
  return html`
    <div>
      <p class="headline">
        <${Energy} value=${energy.total} error=${energy.error_estimate} />
        ${" "}
        <span class="unit">${unit.name}</span>
      </p>
      <p class="detail">
        Estimated distance from the basis-set limit:${" "}
        <b class=${met ? "good" : "fault"}>${met ? "within" : "more than"}</b>
        ${` the ${rough(asked * unit.factor)} ${unit.name} asked for.`}
      </p>
    </div>
    <${Facts}
      kind="figures"
      items=${[
        ["HOMO", level(result.homo)],
        ["LUMO", level(result.lumo)],
        ["HOMO–LUMO gap", level(gap)],
        ["⟨S²⟩", result.eigenvalues.length > 1 && result.spin_squared?.toFixed(3)],
        ["Dipole", figure(dipole.toFixed(3), "D")],
        ["Largest force", forces && figure(rough(largest), "Ha/bohr")],
        ["Time", figure(duration(timing.wall), `on ${plural(result.provenance.ranks, "core")}`)],
      ]}
    />
  `;
}

function Provisional({ job, last, note }) {
  const unit = useEnergyUnit();
  const running = job.state === "running";
  let remark = isFinished(job) ? "The job ended without a result." : "No value yet.";
  const verdict = isFinished(job) ? "Not converged" : "Not converged yet";
  if (last) remark = `${verdict}: the value at SCF step ${last.iteration}.`;
  return html`
    <div>
      <p class="headline provisional">
        <span class="value">${last ? unit.show(last.energy, 6) : "—"}</span>
        ${" "}
        <span class="unit">${last && unit.name}</span>
      </p>
      <p class="detail">${remark}</p>
      ${
        running &&
        note &&
        html`
          <small>${note}</small>
        `
      }
    </div>
  `;
}
