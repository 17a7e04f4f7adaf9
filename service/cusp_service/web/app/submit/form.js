// Ties controls to the paths of a job.

import { html } from "../core/ui.js";
import { Check, Choice, Select, Text } from "../parts/controls.js";

const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

/**
 * `typed` is what the user has set, `read` the same after readForm, and `draft` the job on show,
 * whose own settings fill the rest.
 */
export function bindForm(typed, read, draft, set) {
  const fromFile = (path) => path.split(".").reduce((part, key) => part?.[key], draft) ?? undefined;
  const current = (path, usual) => (path in typed ? read.values[path] : fromFile(path)) ?? usual;
  const change = (path) => (value) => set({ [path]: value });
  const chooser =
    (Control) =>
    (path, label, options, { usual = options[0][0], ...rest } = {}) => {
      const value = current(path, usual);
      // A JSON job may hold a value that is not offered, such as an accuracy of 3e-4.
      const own = fromFile(path);
      const odd = own !== undefined && !options.some(([each]) => same(each, own));
      const all = odd ? [...options, [own, JSON.stringify(own)]] : options;
      return html`
        <${Control}
          label=${label}
          options=${all}
          value=${value}
          onChange=${change(path)}
          ...${rest}
        />
      `;
    };
  return {
    current,
    set,
    typed: (path) => typed[path] ?? "",
    choice: chooser(Choice),
    select: chooser(Select),
    check: (path, label, rest) => html`
      <${Check} label=${label} checked=${current(path)} onChange=${change(path)} ...${rest} />
    `,
    text: (path, label, { asText = (value) => [value].flat().join(", "), ...rest } = {}) => html`
      <${Text}
        label=${label}
        value=${typed[path] ?? (fromFile(path) === undefined ? "" : asText(fromFile(path)))}
        fault=${read.faults[path]}
        onChange=${change(path)}
        ...${rest}
      />
    `,
  };
}
