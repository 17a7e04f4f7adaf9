// Single values, shown the same way on every page.

import { ago, capital, count, STATES, withError } from "../core/format.js";
import { html } from "../core/ui.js";
import { useEnergyUnit } from "../core/units.js";
import { Icon } from "./icons.js";

/** A job's state, or the number of `jobs` in a state. */
export const State = ({ state, jobs }) => html`
  <span class="state ${state}">
    <${Icon} name=${state} />
    ${jobs ? `${count(jobs)} ${state}` : capital(state)}
  </span>
`;

export const Formula = ({ formula }) => html`
  <span class="formula">
    ${formula.split(/(\d+)/).map((part, index) =>
      index % 2
        ? html`
            <sub>${part}</sub>
          `
        : part,
    )}
  </span>
`;

export const Time = ({ time }) => html`
  <time datetime=${time} title=${new Date(time).toLocaleString()}>${ago(time)}</time>
`;

/** An energy in hartree with its error bar, in the chosen unit. */
export function Energy({ value, error }) {
  const { factor } = useEnergyUnit();
  if (value === null) return null;
  const [energy, bar] = withError(value * factor, error * factor);
  return html`
    <span class="value">${energy}</span>
    ${" "}
    <span class="error-bar">± ${bar}</span>
  `;
}

/** A study's jobs by state, as one bar. */
export function Progress({ study: { counts, total } }) {
  const done = total - counts.queued - counts.running;
  const order = ["succeeded", "failed", "cancelled", "running"].filter((state) => counts[state]);
  return html`
    <div
      class="bar"
      role="progressbar"
      aria-label="Finished jobs"
      aria-valuemax=${total}
      aria-valuenow=${done}
      title=${STATES.map((state) => `${count(counts[state])} ${state}`).join(", ")}
    >
      ${order.map(
        (state) => html`
          <span
            key=${state}
            class=${state}
            style=${{ width: `${(100 * counts[state]) / total}%` }}
          />
        `,
      )}
    </div>
  `;
}
