// The list of jobs.

import { capital, plural, STATES } from "../core/format.js";
import { link, replaceQuery } from "../core/router.js";
import { html } from "../core/ui.js";
import { useEnergyUnit } from "../core/units.js";
import { Empty, PageHead } from "../parts/blocks.js";
import { Button, Select, UnitChoice } from "../parts/controls.js";
import { Energy, Formula, State, Time } from "../parts/values.js";
import { Listing, NewLink, ownerColumn } from "./listing.js";

export const Tags = ({ tags }) =>
  tags.map(
    (tag) => html`
      <a class="tag" href=${link("jobs", { tag })}>${tag}</a>
    `,
  );

export const jobColumns = (unit) => [
  {
    name: "Name",
    kind: "name",
    cell: (job) => html`
      <a href=${link(`jobs/${job.id}`)}>${job.name || job.formula}</a>
      <${Tags} tags=${job.tags} />
      ${
        job.result_warnings.length > 0 &&
        html`
          <small class="doubt" title=${job.result_warnings.join("\n")}>
            ${plural(job.result_warnings.length, "warning")}
          </small>
        `
      }
    `,
  },
  {
    name: "Formula",
    kind: "minor",
    cell: (job) => html`
      <${Formula} formula=${job.formula} />
    `,
  },
  {
    name: "State",
    cell: (job) => html`
      <${State} state=${job.state} />
    `,
  },
  {
    name: `Energy (${unit.name})`,
    kind: "number",
    cell: (job) => html`
      <${Energy} value=${job.energy} error=${job.error_estimate} />
    `,
  },
  {
    name: "Submitted",
    kind: "minor",
    cell: (job) => html`
      <${Time} time=${job.created_at} />
    `,
  },
];

export function JobsPage({ query: { search, state, tag, cursor }, me }) {
  const tools = html`
    ${
      tag &&
      html`
        <${Button} icon="close" onClick=${() => replaceQuery({ search, state })}>Tag: ${tag}<//>
      `
    }
    <${Select}
      inline
      label="State"
      options=${[[undefined, "Any"], ...STATES.map((each) => [each, capital(each)])]}
      value=${state}
      onChange=${(chosen) => replaceQuery({ search, tag, state: chosen })}
    />
    <${UnitChoice} />
  `;
  return html`
    <${PageHead} title="Jobs"><${NewLink} /><//>
    <${Listing}
      noun="jobs"
      query=${{ search, state, tag, cursor }}
      columns=${[...jobColumns(useEnergyUnit()), ...ownerColumn(me)]}
      placeholder="Search by name, formula, tag or id"
      tools=${tools}
    >
      <${Empty} title="No jobs yet">
        <p>Drop a geometry file or pick an example, and the job appears here.</p>
      <//>
    <//>
  `;
}
