// A study's jobs as a sortable table, and its export.

import { download } from "../core/api.js";
import {
  accuracyName,
  capital,
  count,
  duration,
  functionalName,
  STATES,
  signed,
} from "../core/format.js";
import { useAction } from "../core/hooks.js";
import { link } from "../core/router.js";
import { html, useMemo, useState } from "../core/ui.js";
import { DEBYE_PER_ATOMIC_UNIT, useEnergyUnit } from "../core/units.js";
import { Card, Failure } from "../parts/blocks.js";
import { Button, Select } from "../parts/controls.js";
import { Table } from "../parts/table.js";
import { Energy, Formula, State } from "../parts/values.js";
import { lengthUnit } from "./plot.js";

const column = (key, name, kind, show = (value) => value) => ({
  name,
  kind,
  sortBy: (row) => row[key],
  cell: (row) => row[key] !== null && show(row[key], row),
});

function columns({ study, units, rows }, unit) {
  const searched = rows.some((row) => row.auto_multiplicity) ? ["multiplicity"] : [];
  const settings = {
    functional: column("functional", "Functional", "minor", functionalName),
    accuracy: column("accuracy", "Accuracy", "minor", accuracyName),
    charge: column("charge", "Charge", "number minor", signed),
    multiplicity: column("multiplicity", "Multiplicity", "number minor", (value, row) =>
      row.auto_multiplicity && value !== "auto" ? `${value} (auto)` : value,
    ),
    field_x: column("field_x", "Field x (a.u.)", "number minor", String),
    field_y: column("field_y", "Field y (a.u.)", "number minor", String),
    field_z: column("field_z", "Field z (a.u.)", "number minor", String),
    distance: column("distance", `Length (${lengthUnit(units)})`, "number minor", (length) =>
      length.toFixed(4),
    ),
    angle: column("angle", "Angle (°)", "number minor", (angle) => angle.toFixed(2)),
    dihedral: column("dihedral", "Dihedral (°)", "number minor", (angle) => angle.toFixed(2)),
  };
  return [
    column(
      "name",
      "Name",
      "name",
      (name, row) => html`
        <a href=${link(`jobs/${row.id}`)}>${name}</a>
        ${
          row.error &&
          html`
            <small class="fault">${row.error}</small>
          `
        }
        ${
          row.warnings &&
          html`
            <small class="doubt">${row.warnings}</small>
          `
        }
      `,
    ),
    column(
      "formula",
      "Formula",
      "minor",
      (formula) => html`
        <${Formula} formula=${formula} />
      `,
    ),
    ...[...new Set([...study.varied, ...searched])].flatMap((key) => settings[key] ?? []),
    column(
      "state",
      "State",
      "",
      (state) => html`
        <${State} state=${state} />
      `,
    ),
    column(
      "energy",
      `Energy (${unit.name})`,
      "number",
      (value, row) => html`
        <${Energy} value=${value} error=${row.error_estimate} />
      `,
    ),
    column("gap", `Gap (${unit.name})`, "number minor", (gap) => unit.show(gap, 4)),
    column("dipole", "Dipole (D)", "number minor", (dipole) =>
      (dipole * DEBYE_PER_ATOMIC_UNIT).toFixed(3),
    ),
    column("wall_time", "Time", "number minor", duration),
  ];
}

export function Members({ results }) {
  const { study, rows } = results;
  const [wanted, setWanted] = useState("");
  const { run, error } = useAction();
  const state = study.counts[wanted] ? wanted : "";
  const shown = useMemo(() => rows.filter((row) => !state || row.state === state), [rows, state]);
  const states = STATES.filter((each) => study.counts[each]).map((each) => [
    each,
    `${capital(each)} (${count(study.counts[each])})`,
  ]);
  const save = (format) => () =>
    run(() =>
      download(`v1/studies/${study.id}/results`, `study-${study.id}.${format}`, { format }),
    );
  const tools = html`
    <div class="row">
      <${Select}
        inline
        label="State"
        options=${[["", "Any"], ...states]}
        value=${state}
        onChange=${setWanted}
      />
      <${Button} icon="download" onClick=${save("csv")}>CSV<//>
      <${Button} icon="download" onClick=${save("json")}>JSON<//>
    </div>
  `;
  return html`
    <${Failure} error=${error} />
    <${Card} title="Jobs" kind="flush" tools=${tools}>
      <${Table}
        label="Table of the study's jobs"
        columns=${columns(results, useEnergyUnit())}
        rows=${shown}
      />
    <//>
  `;
}
