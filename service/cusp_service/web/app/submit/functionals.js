// The functional: the commonest at a click, and any that the server has by typing part of its name.

import { get } from "../core/api.js";
import { FUNCTIONALS } from "../core/format.js";
import { useLoad } from "../core/hooks.js";
import { html, useId } from "../core/ui.js";

const COMMON = Object.entries(FUNCTIONALS);

/** The server's names; none until they have come, and a name can be typed all the same. */
export const useFunctionals = () =>
  useLoad((signal) => get("v1/functionals", { signal }), []).data ?? [];

/** A text field that suggests names for what follows its last comma or plus. */
function Search({ form, path, label, known, ...rest }) {
  const id = useId();
  const [before] = form.typed(path).match(/^(.*[,+]\s*)?/);
  const offered = before.trim().endsWith("+") ? known.filter(({ usual }) => !usual) : known;
  return html`
    ${form.text(path, label, { list: id, ...rest })}
    <datalist id=${id}>
      ${offered.map(
        ({ name, family, libxc, usual }) => html`
          <option
            value=${before + name}
            label=${usual ? libxc.join(" + ") : family.toUpperCase()}
          />
        `,
      )}
    </datalist>
  `;
}

export function Functional({ form, known }) {
  const disabled = ["grid.functional", "comparedFunctionals"].some(
    (path) => form.current(path, []).length > 0,
  );
  return html`
    ${form.choice("functional", "Functional", COMMON, {
      disabled,
      onChange: (functional) => form.set({ functional, otherFunctional: "" }),
    })}
    <${Search}
      form=${form}
      known=${known}
      path="otherFunctional"
      label="Or search for another"
      placeholder="Such as blyp, or gga_x_rpbe+gga_c_pbe"
      disabled=${disabled}
      onChange=${(text) => form.set({ otherFunctional: text, functional: text.trim().toLowerCase() })}
    />
  `;
}

export const ComparedFunctionals = ({ form, known }) => html`
  ${form.choice("grid.functional", "Compare functionals", COMMON, { usual: [] })}
  <${Search}
    form=${form}
    known=${known}
    path="comparedFunctionals"
    label="And these"
    placeholder="Such as blyp, pbesol"
  />
`;
