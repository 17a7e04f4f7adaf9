// The settings of a calculation.

import { capital } from "../core/format.js";
import { html } from "../core/ui.js";
import { ACCURACIES } from "../core/units.js";
import { Card } from "../parts/blocks.js";
import { Check } from "../parts/controls.js";
import { ComparedFunctionals, Functional, useFunctionals } from "./functionals.js";
import { Scan } from "./scan.js";
import { atomsAsText, chainsAsText } from "./typed.js";

const named = (...values) => values.map((value) => [value, capital(value)]);
const ACCURACY_OPTIONS = Object.entries(ACCURACIES).map(([name, hartree]) => [
  name,
  capital(name),
  `${+(hartree * 1000).toPrecision(1)} mHa/atom`,
]);
const EIGENSOLVERS = named("auto", "chebyshev", "preconditioned");
const TASKS = [
  ["energy", "Energy"],
  ["forces", "Forces"],
  ["relax", "Relax geometry"],
];
const UNITS = [
  ["", "As in the file"],
  ["angstrom", "Ångström"],
  ["bohr", "Bohr"],
];

const Section = ({ title, remark, children }) => html`
  <details>
    <summary>
      ${title}
      <small>${remark}</small>
    </summary>
    <div class="stack">${children}</div>
  </details>
`;

/** These override the file as it is read. */
export const MoleculeSettings = ({ form, several }) => html`
  <div class="fields">
    ${form.text("read.charge", "Charge", {
      placeholder: "As in the file",
      disabled: form.current("grid.charge", []).length > 0,
    })}
    ${form.text("read.multiplicity", "Multiplicity, or auto", {
      placeholder: "As in the file",
      disabled: form.current("grid.multiplicity", []).length > 0,
    })}
    ${form.select("read.units", "Units", UNITS)}
  </div>
  <div class="fields">
    ${form.text("read.magnetic_moments", "Magnetic moments to start from", {
      placeholder: "One an atom: 1, -1",
    })}
    ${form.text("read.frame", "Only this frame", { placeholder: "0 is the first, -1 the last" })}
  </div>
  ${
    several &&
    html`
      <small>What is set here holds for all the molecules.</small>
    `
  }
`;

export function Settings({ form, molecule, name }) {
  const functionals = useFunctionals();
  const varied = (key) => ({ disabled: form.current(`grid.${key}`, []).length > 0 });
  return html`
    <${Card} title="Calculation">
      ${form.text("name", "Name", { placeholder: name, maxlength: 200, asText: () => "" })}
      ${form.choice(
        "accuracy",
        "Accuracy, from the basis-set limit",
        ACCURACY_OPTIONS,
        varied("accuracy"),
      )}
      <${Functional} form=${form} known=${functionals} />
      ${form.choice("task", "Task", TASKS)}
      ${
        form.current("task") === "relax" &&
        html`
          <div class="fields">
            ${form.text("relax.fixed", "Fixed atoms", {
              placeholder: "Such as 1, 3-5",
              asText: (atoms) => atomsAsText([atoms].flat()),
            })}
            ${form.text("relax.max_steps", "Most steps", { placeholder: "100" })}
          </div>
          ${form.text("relax.hold", "Held distances, angles and dihedrals", {
            placeholder: "Such as 1-2, 2-1-3",
            asText: chainsAsText,
          })}
        `
      }
      <${Pictures} form=${form} />
      <${Section} title="Study" remark="compare settings, scan a bond or an angle">
        ${form.choice("grid.accuracy", "Compare accuracies", named(...Object.keys(ACCURACIES)), {
          usual: [],
        })}
        <${ComparedFunctionals} form=${form} known=${functionals} />
        ${form.text("grid.charge", "Compare charges", { placeholder: "Such as -1, 0, 1" })}
        ${form.text("grid.multiplicity", "Compare multiplicities", {
          placeholder: "Such as 1, 3, auto",
        })}
        ${form.text("grid.field", "Compare electric fields (a.u.)", {
          placeholder: "Such as 0, 0, -0.001; 0, 0, 0.001",
        })}
        <${Scan} form=${form} molecule=${molecule} />
      <//>
      <${Section} title="Advanced" remark="field, spin, numerics, resources">
        ${form.text("field", "Uniform electric field (a.u.)", {
          placeholder: "x, y, z, such as 0, 0, 0.001",
          ...varied("field"),
        })}
        <${Advanced} form=${form} />
      <//>
    <//>
  `;
}

function Pictures({ form }) {
  // The list stays in sight while it is emptied to be typed anew.
  const listing = form.current("listingOrbitals") ?? form.current("outputs.orbitals")?.length > 0;
  const list = (listingOrbitals, orbitals) =>
    form.set({ listingOrbitals, "outputs.orbitals": orbitals });
  const hint = "Such as homo-1, homo, lumo, lumo+1";
  return html`
    <fieldset>
      <legend>Pictures, as cube files</legend>
      <div class="row checks">
        <${Check}
          label="Orbitals"
          checked=${listing}
          onChange=${(wanted) => list(wanted, wanted ? "homo, lumo" : "")}
        />
        ${form.check("outputs.density", "Density")}
        ${form.check("outputs.spin_density", "Spin density")}
      </div>
    </fieldset>
    ${
      listing &&
      form.text("outputs.orbitals", "Which orbitals", {
        hint,
        onChange: (text) => list(true, text),
      })
    }
  `;
}

const Advanced = ({ form }) => html`
  <div class="fields pairs">
    ${form.select("spin", "Spin", named("auto", "restricted", "polarized"))}
    ${form.text("temperature", "Temperature (K)", { placeholder: "500" })}
    ${form.select("numerics.basis", "Basis", named("enriched", "classical"))}
    ${form.select("numerics.eigensolver", "Eigensolver", EIGENSOLVERS)}
    ${form.text("numerics.order", "Element order", { placeholder: "Auto" })}
    ${form.text("numerics.cell_size", "Cell size (bohr)", { placeholder: "Auto" })}
    ${form.text("outputs.spacing", "Cube spacing (bohr)", { placeholder: "0.25" })}
    ${form.text("resources.ranks", "Cores", { placeholder: "Auto" })}
    ${form.text("resources.queue", "Queue", { placeholder: "default" })}
    ${form.select("resources.priority", "Priority", named("low", "normal", "high"), {
      usual: "normal",
    })}
    ${form.text("resources.time_limit", "Time limit (s)", { placeholder: "None" })}
    ${form.text("tags", "Tags", { placeholder: "Parted by commas" })}
  </div>
`;
