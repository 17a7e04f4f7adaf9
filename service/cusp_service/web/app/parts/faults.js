// Long lists of faults, cut short on the page.

import { count } from "../core/format.js";
import { html } from "../core/ui.js";

const SHOWN = 100;

/** Each item is a message, perhaps with the name of what it is about. */
export const FaultList = ({ items }) => html`
  <ul class="faults" tabindex="0">
    ${items.slice(0, SHOWN).map(
      ({ name, message }) => html`
        <li>
          ${
            name &&
            html`
              <b>${name}</b>
              ${": "}
            `
          }${message}
        </li>
      `,
    )}
    ${
      items.length > SHOWN &&
      html`
        <li>and ${count(items.length - SHOWN)} more</li>
      `
    }
  </ul>
`;
