// The controls of a scan: which coordinate, and over what range.

import { atomLabel } from "../core/format.js";
import { html } from "../core/ui.js";
import { inAngstrom } from "../core/units.js";
import { Check, Select } from "../parts/controls.js";

/** By the number of atoms. */
const KINDS = {
  2: { name: "Distance", unit: "Å", roles: ["Atom that stays", "Atom that moves"] },
  3: { name: "Angle", unit: "°", roles: ["First atom", "Apex", "Last atom"] },
  4: { name: "Dihedral", unit: "°", roles: ["First atom", "Axis from", "Axis to", "Last atom"] },
};
const ANGLE_SPAN = 20;

const apart = (a, b) => Math.hypot(...a.map((value, axis) => value - b[axis]));

/** About the present distance or angle; half a turn for a dihedral. */
function usualRange(points) {
  if (points.length === 4) return ["0", "180"];
  const first = apart(points[0], points[1]);
  if (points.length === 2) return [0.8, 1.4].map((share) => (share * first).toFixed(2));
  const [second, across] = [apart(points[1], points[2]), apart(points[0], points[2])];
  const cosine = (first ** 2 + second ** 2 - across ** 2) / (2 * first * second) || 0;
  const angle = Math.round((Math.acos(Math.max(-1, Math.min(cosine, 1))) * 180) / Math.PI);
  return [Math.max(angle - ANGLE_SPAN, 1), Math.min(angle + ANGLE_SPAN, 180)].map(String);
}

/** A chain of `size` atoms, grown from another by the atom nearest to either end. */
function resized(chain, size, positions) {
  if (chain.length >= size) return chain.slice(0, size);
  const [nearest] = [...positions.keys()]
    .filter((atom) => !chain.includes(atom))
    .flatMap((atom) => [
      { longer: [...chain, atom], gap: apart(positions[atom], positions[chain.at(-1)]) },
      { longer: [atom, ...chain], gap: apart(positions[atom], positions[chain[0]]) },
    ])
    .sort((a, b) => a.gap - b.gap);
  return resized(nearest.longer, size, positions);
}

export function Scan({ form, molecule }) {
  const species = molecule?.species ?? [];
  const scanning = form.current("scanning");
  const chain = form.current("scan.atoms", []);
  const choose = (atoms, size = atoms.length) => {
    const positions = inAngstrom(molecule);
    // Another file may have fewer atoms than the one that the scan was set up for.
    const known = atoms.map((atom) => Math.min(atom, species.length - 1));
    const chosen = resized(known, size, positions);
    const [start, stop] = usualRange(chosen.map((atom) => positions[atom]));
    form.set({ scanning: true, "scan.atoms": chosen, "scan.start": start, "scan.stop": stop });
  };
  const toggle = (wanted) => {
    form.set({ scanning: false, "scan.points": "7" });
    if (wanted) choose([0, 1]);
  };
  const options = species.map((_, atom) => [atom, atomLabel(species, atom)]);
  const kinds = Object.entries(KINDS)
    .map(([size, { name }]) => [Number(size), name])
    .filter(([size]) => size <= species.length || size === chain.length);
  const { unit, roles } = KINDS[chain.length] ?? {};
  return html`
    <${Check}
      label="Scan a bond, an angle or a dihedral"
      checked=${scanning}
      onChange=${toggle}
      disabled=${!scanning && species.length < 2}
    />
    ${
      scanning &&
      html`
        <${Select}
          label="Scanned coordinate"
          options=${kinds}
          value=${chain.length}
          onChange=${(size) => choose(chain, size)}
        />
        <div class=${chain.length === 4 ? "fields pairs" : "fields"}>
          ${roles.map(
            (role, place) => html`
              <${Select}
                label=${role}
                options=${options}
                value=${chain[place]}
                onChange=${(atom) => choose(chain.with(place, atom))}
              />
            `,
          )}
        </div>
        <div class="fields">
          ${form.text("scan.start", `From (${unit})`)}${form.text("scan.stop", `To (${unit})`)}
          ${form.text("scan.points", "Points")}
        </div>
        ${form.text("scan.moving", "Atoms that go along", {
          placeholder: "Those bonded on the last one's side",
          hint:
            form.current("task") === "relax"
              ? "Each point holds its value as it relaxes."
              : undefined,
        })}
      `
    }
  `;
}
