// The list of studies.

import { count, STATES } from "../core/format.js";
import { link } from "../core/router.js";
import { html } from "../core/ui.js";
import { Empty, PageHead } from "../parts/blocks.js";
import { Progress, Time } from "../parts/values.js";
import { Listing, NewLink, ownerColumn } from "./listing.js";

export const studyName = (study) => study.name || `Study ${study.id}`;

const tally = ({ counts }) =>
  STATES.filter((state) => counts[state])
    .map((state) => `${count(counts[state])} ${state}`)
    .join(", ");

const COLUMNS = [
  {
    name: "Name",
    kind: "name",
    cell: (study) => html`
      <a href=${link(`studies/${study.id}`)}>${studyName(study)}</a>
    `,
  },
  { name: "Varies", kind: "minor", cell: (study) => study.varied.join(", ") || "molecule" },
  {
    name: "Progress",
    cell: (study) => html`
      <${Progress} study=${study} />
      <small>${tally(study)}</small>
    `,
  },
  { name: "Jobs", kind: "number minor", cell: (study) => count(study.total) },
  {
    name: "Submitted",
    kind: "minor",
    cell: (study) => html`
      <${Time} time=${study.created_at} />
    `,
  },
];

export const StudiesPage = ({ query: { search, cursor }, me }) => html`
  <${PageHead} title="Studies"><${NewLink} /><//>
  <${Listing}
    noun="studies"
    query=${{ search, cursor }}
    columns=${[...COLUMNS, ...ownerColumn(me)]}
    placeholder="Search by name or id"
  >
    <${Empty} title="No studies yet">
      <p>Give several molecules, compare settings or scan a bond, and they run as one study.</p>
    <//>
  <//>
`;
