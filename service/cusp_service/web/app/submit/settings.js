// The settings of a calculation.

import { atomLabel, capital, FUNCTIONALS } from "../core/format.js";
import { html } from "../core/ui.js";
import { ACCURACIES, inAngstrom } from "../core/units.js";
import { Card } from "../parts/blocks.js";
import { Check } from "../parts/controls.js";
import { atomsAsText } from "./typed.js";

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
    ${form.text("read.charge", "Charge", { placeholder: "As in the file" })}
    ${form.text("read.multiplicity", "Multiplicity", { placeholder: "As in the file" })}
    ${form.select("read.units", "Units", UNITS)}
  </div>
  ${
    several &&
    html`
      <small>What is set here holds for all the molecules.</small>
    `
  }
`;

export function Settings({ form, molecule, name }) {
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
      ${form.choice("functional", "Functional", Object.entries(FUNCTIONALS), varied("functional"))}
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
        `
      }
      <${Pictures} form=${form} />
      <${Section} title="Study" remark="compare settings, scan a bond">
        ${form.choice("grid.accuracy", "Compare accuracies", named(...Object.keys(ACCURACIES)), {
          usual: [],
        })}
        ${form.choice("grid.functional", "Compare functionals", Object.entries(FUNCTIONALS), {
          usual: [],
        })}
        ${form.text("grid.charge", "Compare charges", { placeholder: "Such as -1, 0, 1" })}
        <${Scan} form=${form} molecule=${molecule} />
      <//>
      <${Section} title="Advanced" remark="spin, numerics, resources">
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

function Scan({ form, molecule }) {
  const species = molecule?.species ?? [];
  /** The range starts about the bond's present length. */
  const choose = (first, second) => {
    const positions = inAngstrom(molecule);
    const length = Math.hypot(
      ...positions[first].map((value, axis) => value - positions[second][axis]),
    );
    const range = {
      "scan.start": (0.8 * length).toFixed(2),
      "scan.stop": (1.4 * length).toFixed(2),
    };
    form.set({ scanning: true, "scan.first": first, "scan.second": second, ...range });
  };
  const toggle = (wanted) => {
    form.set({ scanning: false, "scan.points": "7" });
    if (wanted) choose(0, 1);
  };
  const scanning = form.current("scanning");
  const known = (path) => Math.min(form.current(path), species.length - 1);
  const options = species.map((_, atom) => [atom, atomLabel(species, atom)]);
  return html`
    <${Check}
      label="Scan a bond"
      checked=${scanning}
      onChange=${toggle}
      disabled=${!scanning && species.length < 2}
    />
    ${
      scanning &&
      html`
        <div class="fields">
          ${form.select("scan.first", "Atom that stays", options, {
            onChange: (atom) => choose(atom, known("scan.second")),
          })}
          ${form.select("scan.second", "Atom that moves", options, {
            onChange: (atom) => choose(known("scan.first"), atom),
          })}
        </div>
        <div class="fields">
          ${form.text("scan.start", "From (Å)")}${form.text("scan.stop", "To (Å)")}
          ${form.text("scan.points", "Points")}
        </div>
      `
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
