// What was computed, and whom to cite for it.

import { accuracyName, capital, functionalName } from "../core/format.js";
import { html } from "../core/ui.js";
import { Card, Facts } from "../parts/blocks.js";

export const Method = ({ method }) => html`
  <div class="tiles">
    <${Card} title="Method">
      <${Facts}
        items=${[
          ["Functional", functionalName(method.functional)],
          ["Relativity", capital(method.relativity)],
          ["Spin", capital(method.spin)],
          ["Accuracy", accuracyName(method.accuracy)],
          ["Electric field", method.field && `${method.field.join(", ")} a.u.`],
        ]}
      />
    <//>
    <${Card} title="Citations">
      <ul class="citations">
        ${method.citations.map(
          (citation) => html`
            <li>${citation}</li>
          `,
        )}
      </ul>
    <//>
  </div>
`;
