// Labelled form controls. Each reports its value, not its event.

import { useStore } from "../core/stores.js";
import { html, useId, useRef } from "../core/ui.js";
import { energyUnit, PER_HARTREE } from "../core/units.js";
import { Icon } from "./icons.js";

export const Button = ({ icon, kind = "", children, ...rest }) => html`
  <button type="button" class="button ${kind}" ...${rest}>
    ${
      icon &&
      html`
        <${Icon} name=${icon} />
      `
    }${children}
  </button>
`;

export const IconButton = ({ icon, label, ...rest }) => html`
  <${Button} kind="plain" icon=${icon} aria-label=${label} title=${label} ...${rest} />
`;

export function Text({ label, value = "", onChange, hint, fault, ...rest }) {
  const id = useId();
  const note = fault ?? hint;
  return html`
    <div class="field">
      <label for=${id}>${label}</label>
      <input
        id=${id}
        type="text"
        autocomplete="off"
        spellcheck=${false}
        value=${value}
        onInput=${(event) => onChange(event.target.value)}
        aria-invalid=${Boolean(fault)}
        aria-describedby=${note && `${id}-note`}
        ...${rest}
      />
      ${
        note &&
        html`
          <small id="${id}-note" class=${fault && "fault"}>${note}</small>
        `
      }
    </div>
  `;
}

/** `options` are pairs of a value and its name. */
export function Select({ label, options, value, onChange, inline, ...rest }) {
  const id = useId();
  return html`
    <div class=${inline ? "field inline" : "field"}>
      <label for=${id}>${label}</label>
      <select
        id=${id}
        onChange=${(event) => onChange(options[event.target.selectedIndex][0])}
        ...${rest}
      >
        ${options.map(
          ([own, name]) => html`
            <option selected=${own === value}>${name}</option>
          `,
        )}
      </select>
    </div>
  `;
}

export const Check = ({ label, checked, onChange, ...rest }) => html`
  <label class="check">
    <input
      type="checkbox"
      checked=${Boolean(checked)}
      onChange=${(event) => onChange(event.target.checked)}
      ...${rest}
    />
    ${label}
  </label>
`;

/**
 * Joined buttons; each option is a value, its name and perhaps a remark. One is chosen, or any
 * number if `value` is a list.
 */
export function Choice({ label, options, value, onChange, compact, disabled }) {
  const name = useId();
  const several = Array.isArray(value);
  const toggled = (own) =>
    options.map(([each]) => each).filter((each) => value.includes(each) !== (each === own));
  return html`
    <fieldset class=${compact ? "choice compact" : "choice"} disabled=${disabled}>
      <legend class=${compact && "unseen"}>${label}</legend>
      <div class=${several ? "chips" : "segments"}>
        ${options.map(
          ([own, text, remark]) => html`
            <label>
              <input
                type=${several ? "checkbox" : "radio"}
                name=${name}
                checked=${several ? value.includes(own) : own === value}
                onChange=${() => onChange(several ? toggled(own) : own)}
              />
              ${text}${
                remark &&
                html`
                  <small>${remark}</small>
                `
              }
            </label>
          `,
        )}
      </div>
    </fieldset>
  `;
}

export const Slider = ({ label, shown, onChange, ...rest }) => html`
  <div class="slider">
    <span aria-hidden="true">${label}</span>
    <input
      type="range"
      aria-label=${label}
      aria-valuetext=${shown}
      onInput=${(event) => onChange(event.target.valueAsNumber)}
      ...${rest}
    />
    <span class="reading">${shown}</span>
  </div>
`;

export const UnitChoice = () => html`
  <${Choice}
    compact
    label="Energy unit"
    options=${Object.keys(PER_HARTREE).map((name) => [name, name])}
    value=${useStore(energyUnit)}
    onChange=${energyUnit.set}
  />
`;

/** A button that asks before it acts. */
export function Confirmed({ icon, label, question, consequence, onConfirm }) {
  const dialog = useRef(null);
  const id = useId();
  const agree = () => {
    dialog.current.close();
    onConfirm();
  };
  return html`
    <${Button} icon=${icon} onClick=${() => dialog.current.showModal()}>${label}<//>
    <dialog ref=${dialog} aria-labelledby=${id}>
      <h2 id=${id}>${question}</h2>
      <p>${consequence}</p>
      <div class="row">
        <${Button} onClick=${() => dialog.current.close()}>Go back<//>
        <${Button} kind="danger" onClick=${agree}>${label}<//>
      </div>
    </dialog>
  `;
}
