// Tables. A column is {name, cell(row), kind, sortBy(row)}; one with `sortBy` can be sorted.

import { count } from "../core/format.js";
import { html, useMemo, useState } from "../core/ui.js";
import { Button } from "./controls.js";

const PAGE_ROWS = 100;
const NATURAL = new Intl.Collator("en", { numeric: true });

export function Table({ label, columns, rows }) {
  const [order, setOrder] = useState(null);
  const [wanted, setPage] = useState(0);
  const sortBy = columns[order?.column]?.sortBy;
  const sorted = useMemo(() => (sortBy ? sort(rows, sortBy, order.sign) : rows), [rows, order]);
  const last = Math.max(Math.ceil(rows.length / PAGE_ROWS) - 1, 0);
  const page = Math.min(wanted, last);
  const shown = sorted.slice(page * PAGE_ROWS, (page + 1) * PAGE_ROWS);

  const before = page * PAGE_ROWS;
  const range = `${count(before + 1)} to ${count(before + shown.length)} of ${count(rows.length)}`;

  const header = ({ name, kind, sortBy }, column) => {
    const sign = order?.column === column ? order.sign : 0;
    const cycle = () => {
      setOrder(sign < 0 ? null : { column, sign: sign ? -1 : 1 });
      setPage(0);
    };
    const direction = sign ? ["descending", "ascending"][Number(sign > 0)] : undefined;
    return html`
      <th scope="col" class=${kind} aria-sort=${direction}>
        ${
          sortBy
            ? html`
                <button type="button" onClick=${cycle}>${name}</button>
              `
            : name
        }
      </th>
    `;
  };
  const line = (row, index) => html`
    <tr key=${row.id ?? index}>
      ${columns.map(
        ({ cell, kind }) => html`
          <td class=${kind}>${cell(row)}</td>
        `,
      )}
    </tr>
  `;

  return html`
    <div class="table" tabindex="0" role="group" aria-label=${label}>
      <table>
        <thead><tr>${columns.map(header)}</tr></thead>
        <tbody>${shown.map(line)}</tbody>
      </table>
    </div>
    ${
      last > 0 &&
      html`
        <div class="pager">
          <span>${range}</span>
          <${Button} disabled=${page === 0} onClick=${() => setPage(page - 1)}>Previous<//>
          <${Button} disabled=${page === last} onClick=${() => setPage(page + 1)}>Next<//>
        </div>
      `
    }
  `;
}

/** Rows without a value come last in either direction. */
function sort(rows, sortBy, sign) {
  return rows.toSorted((first, second) => {
    const [a, b] = [sortBy(first), sortBy(second)];
    if (a === null || b === null) return (a === null) - (b === null);
    return sign * (typeof a === "string" ? NATURAL.compare(a, b) : a - b);
  });
}
