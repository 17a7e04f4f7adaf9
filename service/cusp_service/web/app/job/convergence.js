// How the SCF and a relaxation approach their ends.

import { Chart } from "../charts/chart.js";
import { isFinished, plural, rough } from "../core/format.js";
import { html } from "../core/ui.js";
import { useEnergyUnit } from "../core/units.js";
import { Card, Empty } from "../parts/blocks.js";
import { Slider } from "../parts/controls.js";

const MOST_MARKS = 4;

export function Convergence({ job, history }) {
  if (!history.length) {
    return html`
      <${Card} title="SCF convergence">
        <${Empty} icon=${job.state === "running" ? "running" : "queued"} title="No SCF steps">
          <p>${isFinished(job) ? "None was taken." : "Each one appears here as it is taken."}</p>
        <//>
      <//>
    `;
  }
  const curve = (name, size) => ({
    name,
    points: history
      .map((step, index) => ({ step, y: size(step, history[index - 1]) }))
      .filter(({ y }) => y > 0)
      .map(({ step, y }) => ({
        x: step.iteration,
        y,
        tip: `Step ${step.iteration}: ${step.energy.toFixed(8)} Ha\n${name}: ${y.toExponential(1)}`,
      })),
  });
  const marks = history
    .filter((step, index) => index > 0 && step.order !== history[index - 1].order)
    .map((step) => ({ x: step.iteration - 0.5, label: `order ${step.order}` }));
  const taken = html`
    <span class="detail">${plural(history.at(-1).iteration, "step")}</span>
  `;
  return html`
    <${Card} title="SCF convergence" tools=${taken}>
      <${Chart}
        label="Density residual and change in energy at each SCF step"
        height=${190}
        x=${{ label: "SCF step", integer: true }}
        y=${{ label: "Atomic units", log: true }}
        marks=${marks.length <= MOST_MARKS ? marks : []}
        series=${[
          curve("Density residual", (step) => step.residual),
          curve("Change in energy", (step, before) => Math.abs(step.energy - before?.energy)),
        ]}
      />
    <//>
  `;
}

export function Relaxation({ steps, step, onChoose }) {
  const unit = useEnergyUnit();
  const lowest = Math.min(...steps.map((each) => each.energy));
  const describe = (each) =>
    `${unit.show(each.energy, 6)} ${unit.name}, largest force ${rough(each.largest_force)} Ha/bohr`;
  const points = steps.map((each) => ({
    x: each.step,
    y: (each.energy - lowest) * unit.factor,
    tip: `Step ${each.step}\n${describe(each)}`,
  }));
  const last = steps.at(-1).step;
  return html`
    <${Card}
      title="Relaxation"
      tools=${html`
        <span class="detail">${describe(step)}</span>
      `}
    >
      <${Chart}
        label="Free energy at each step of the relaxation"
        height=${190}
        x=${{ label: "Geometry step", integer: true }}
        y=${{ label: `Above the lowest (${unit.name})` }}
        series=${[{ points }]}
        selected=${points[steps.indexOf(step)]}
        onPick=${(point) => onChoose(point.x)}
      />
      <div class="row">
        <${Slider}
          label="Step"
          min=${steps[0].step}
          max=${last}
          value=${step.step}
          shown="${step.step} of ${last}"
          onChange=${onChoose}
        />
      </div>
    <//>
  `;
}
