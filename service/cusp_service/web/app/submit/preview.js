// The molecule as it was understood, before anything runs.

import { atomLabel, count, hillFormula, plural, signed } from "../core/format.js";
import { html, useMemo } from "../core/ui.js";
import { inAngstrom } from "../core/units.js";
import { Slider } from "../parts/controls.js";
import { Formula } from "../parts/values.js";
import { Viewer } from "../viewer/viewer.js";
import { atomsAsText } from "./typed.js";

const PICKING = "Click an atom to fix it, or to free it. Fixed atoms have a halo.";
const MOST_LABELS = 100;
const MOST_MOMENTS = 8;

export function Preview({ drafts, index, onIndex, form }) {
  const { name, molecule } = drafts[index];
  const { species, charge, multiplicity, magnetic_moments: moments } = molecule;
  const usual = moments ? "multiplicity by the moments" : "lowest multiplicity";
  const stated = `multiplicity ${multiplicity === "auto" ? "of lowest energy" : multiplicity}`;
  const relaxing = form.current("task") === "relax";
  const scanning = form.current("scanning");
  const given = form.current("relax.fixed");
  const held = relaxing && Array.isArray(given) ? given : [];
  const marked = relaxing ? held : scanning ? form.current("scan.atoms") : [];

  const content = useMemo(() => {
    const toggle = (atom) => {
      const next = held.includes(atom) ? held.filter((each) => each !== atom) : [...held, atom];
      form.set({ "relax.fixed": atomsAsText(next.sort((a, b) => a - b)) });
    };
    const numbered = (relaxing || scanning) && species.length <= MOST_LABELS;
    return {
      species,
      positions: inAngstrom(molecule),
      marked,
      labels: numbered ? species.map((_, atom) => atomLabel(species, atom)) : [],
      onPick: relaxing && toggle,
    };
  }, [molecule, relaxing, scanning, marked.join()]);

  return html`
    <${Viewer} content=${content} subject=${molecule} caption=${relaxing ? PICKING : undefined} />
    <div class="card-head">
      <p class="traits understood">
        <span><b>${name}</b></span>
        <span><${Formula} formula=${hillFormula(species)} /></span>
        <span>${plural(species.length, "atom")}</span>
        <span>charge ${signed(charge)}</span>
        <span>${multiplicity ? stated : usual}</span>
        ${
          moments &&
          html`
            <span>
              ${"moments "}
              ${moments
                .slice(0, MOST_MOMENTS)
                .map((each) => signed(+each.toFixed(2)))
                .join(", ")}
              ${moments.length > MOST_MOMENTS && " …"}
            </span>
          `
        }
      </p>
      ${
        drafts.length > 1 &&
        html`
          <${Slider}
            label="Molecule"
            max=${drafts.length - 1}
            value=${index}
            shown="${count(index + 1)} of ${count(drafts.length)}"
            onChange=${onIndex}
          />
        `
      }
    </div>
  `;
}
