// What the lists of jobs and studies share: search, pages, and staying fresh.

import { get } from "../core/api.js";
import { useLoad } from "../core/hooks.js";
import { link, replaceQuery } from "../core/router.js";
import { html } from "../core/ui.js";
import { Empty, Failure, Loading } from "../parts/blocks.js";
import { Button } from "../parts/controls.js";
import { Icon } from "../parts/icons.js";
import { Table } from "../parts/table.js";

const REFRESH_MS = 3000;
const TYPING_MS = 200;

/** `query` has only keys that the API knows. `children` stand for a list with nothing in it. */
export function Listing({ noun, query, columns, placeholder, tools, children }) {
  const { cursor, ...filters } = query;
  const { data, error, pending } = useLoad(
    (signal) => get(`v1/${noun}`, { query: { ...query, search: query.search?.trim() }, signal }),
    [JSON.stringify(query)],
    { delay: query.search ? TYPING_MS : 0, every: () => REFRESH_MS },
  );
  let body =
    !error &&
    html`
      <${Loading} />
    `;
  if (data?.items.length) {
    body = html`
      <${Table} label=${noun} columns=${columns} rows=${data.items} />
    `;
  } else if (data && !pending) {
    body = Object.values(query).some(Boolean)
      ? html`
          <${Empty} icon="search" title="No ${noun} match">
            <${Button} onClick=${() => replaceQuery({})}>Show all ${noun}<//>
          <//>
        `
      : children;
  }
  const older = data?.next && link(noun, { ...filters, cursor: data.next });
  return html`
    <${Failure} error=${error} />
    <div class="card flush">
      <div class="card-head">
        <label class="search">
          <${Icon} name="search" />
          <input
            type="search"
            aria-label="Search ${noun}"
            placeholder=${placeholder}
            maxlength="200"
            value=${query.search ?? ""}
            onInput=${(event) => replaceQuery({ ...filters, search: event.target.value })}
          />
        </label>
        <div class="row">${tools}</div>
      </div>
      ${body}
      ${
        (cursor || older) &&
        html`
          <div class="pager">
            ${
              cursor &&
              html`
                <a class="button" href=${link(noun, filters)}>Newest</a>
              `
            }
            ${
              older &&
              html`
                <a class="button" href=${older} onClick=${() => scrollTo(0, 0)}>Older</a>
              `
            }
          </div>
        `
      }
    </div>
  `;
}

export const NewLink = () => html`
  <a class="button primary" href=${link("")}>
    <${Icon} name="plus" />
    New calculation
  </a>
`;

/** Only an administrator sees other people's work. */
export const ownerColumn = (me) =>
  me.admin && me.token_required ? [{ name: "Owner", kind: "minor", cell: (row) => row.owner }] : [];
