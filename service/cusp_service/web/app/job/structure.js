// The job's molecule, with isosurfaces, forces and charges on it.

import { atomLabel, fixed, rough, signed } from "../core/format.js";
import { link } from "../core/router.js";
import { html, useMemo, useState } from "../core/ui.js";
import { inAngstrom } from "../core/units.js";
import { Card } from "../parts/blocks.js";
import { Check, Select } from "../parts/controls.js";
import { Viewer } from "../viewer/viewer.js";
import { useSurfaces } from "./surfaces.js";

const LONGEST_ARROW = 1; // ångström
// Hartree per bohr. Smaller forces are drawn shorter, so that noise does not look like a pull.
const FULL_FORCE = 0.01;
const LABELLINGS = { none: "None", atoms: "Atoms", charges: "Charges" };

/** `step` is the relaxation's step on show. The result describes only the `final` one. */
export function Structure({ job, result, step, final }) {
  const cubes = job.files.filter((name) => result && name.endsWith(".cube"));
  const { surfaces, caption, controls } = useSurfaces(job.id, cubes, !final);
  const [labelling, setLabelling] = useState("none");
  const [arrowsWanted, setArrowsWanted] = useState(true);

  const { molecule, relax } = job.job;
  const { species } = molecule;
  const forces = final && arrowsWanted && result?.forces;
  const scale = forces && Math.max(...forces.map((force) => Math.hypot(...force)), FULL_FORCE);
  const content = useMemo(() => {
    const labels = {
      atoms: species.map((_, atom) => atomLabel(species, atom)),
      charges: final ? result?.charges?.map((charge) => signed(fixed(charge, 2))) : [],
    };
    return {
      species,
      positions: inAngstrom(step ? { ...step, units: "bohr" } : (result?.molecule ?? molecule)),
      marked: relax.fixed,
      labels: labels[labelling],
      surfaces: final ? surfaces : [],
      arrows: (forces || []).map((force) => force.map((value) => (value * LONGEST_ARROW) / scale)),
    };
  }, [result, step, final, labelling, surfaces, forces]);

  const captions = [
    final ? caption : `Geometry at step ${step.step}.`,
    forces && `An arrow of ${LONGEST_ARROW} Å is a force of ${rough(scale)} Ha/bohr.`,
    relax.fixed.length > 0 && "Fixed atoms have a halo.",
  ];
  const labellings = Object.entries(LABELLINGS).filter(
    ([key]) => key !== "charges" || result?.charges,
  );
  const tools = html`
    <div class="row checks">
      ${
        result?.forces &&
        html`
          <${Check} label="Forces" checked=${arrowsWanted} onChange=${setArrowsWanted} />
        `
      }
      <${Select}
        inline
        label="Labels"
        options=${labellings}
        value=${labelling}
        onChange=${setLabelling}
      />
    </div>
  `;
  const offer = html`
    <small>
      <a href=${link("", { from: job.id, pictures: 1 })}>Run it again with orbitals and density</a>
      ${" to see them here."}
    </small>
  `;
  return html`
    <${Card} title="Structure" tools=${tools}>
      <${Viewer}
        content=${content}
        margin=${cubes.length || result?.forces ? 1.25 : undefined}
        caption=${captions.filter(Boolean).join(" ") || undefined}
      />
      ${controls || (result?.scf.iterations > 0 && offer)}
    <//>
  `;
}
