// The job's molecule, with isosurfaces, forces and charges on it.

import { getText, jobFile } from "../core/api.js";
import { atomLabel, capital, fixed, rough, signed } from "../core/format.js";
import { useLoad } from "../core/hooks.js";
import { link } from "../core/router.js";
import { html, useMemo, useState } from "../core/ui.js";
import { inAngstrom } from "../core/units.js";
import { Card, Failure } from "../parts/blocks.js";
import { Check, Select, Slider } from "../parts/controls.js";
import { isosurface, readCube } from "../viewer/isosurface.js";
import { Viewer } from "../viewer/viewer.js";

const COLOURS = { positive: "#5b7cfa", negative: "#fb923c" };
const LONGEST_ARROW = 1; // ångström
// Hartree per bohr. Smaller forces are drawn shorter, so that noise does not look like a pull.
const FULL_FORCE = 0.01;
const ISOVALUES = [
  0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5,
];

/** "orbital-homo-1-up.cube" is "HOMO−1, spin up". */
function surfaceName(file) {
  const [, orbital, spin] = file.match(/^orbital-(.+?)(?:-(up|down))?\.cube$/) ?? [];
  if (!orbital) return capital(file.replace(".cube", "").replaceAll("-", " "));
  const name = /^\d/.test(orbital) ? `Level ${orbital}` : orbital.toUpperCase().replace("-", "−");
  return spin ? `${name}, spin ${spin}` : name;
}

/** The chosen cube file's isosurfaces at plus and minus the isovalue. */
function useSurfaces(job, file) {
  const [chosen, choose] = useState({});
  const { data, error, pending } = useLoad(
    async (signal) => file && readCube(await getText(jobFile(job.id, file), { signal })),
    [file],
  );
  const cube = !pending && !error && data;
  const usual = file?.startsWith("orbital") ? 0.07 : file?.startsWith("spin") ? 0.005 : 0.05;
  // A spread-out orbital may nowhere reach the usual value.
  const fitting = ISOVALUES.findLast(
    (each) => each <= Math.min(usual, cube ? cube.peak / 2 : usual),
  );
  const level = chosen[file] ?? fitting ?? ISOVALUES[0];
  const surfaces = useMemo(() => {
    if (!cube) return [];
    const lobes = [
      { mesh: isosurface(cube, level), colour: COLOURS.positive },
      { mesh: isosurface(cube, -level), colour: COLOURS.negative },
    ];
    return lobes.filter(({ mesh }) => mesh);
  }, [cube, level]);
  return {
    surfaces,
    level,
    error,
    pending,
    setLevel: (value) => choose({ ...chosen, [file]: value }),
  };
}

/** `step` is the relaxation's step on show. The result describes only the `final` one. */
export function Structure({ job, result, step, final }) {
  const cubes = job.files.filter((name) => result && name.endsWith(".cube"));
  const first = cubes.find((name) => /^orbital-homo(-up)?\.cube/.test(name)) ?? cubes[0] ?? "";
  const [chosenFile, chooseFile] = useState(null);
  const [labelling, setLabelling] = useState("none");
  const [arrowsWanted, setArrowsWanted] = useState(true);
  const file = chosenFile ?? first;
  const { surfaces, level, setLevel, error, pending } = useSurfaces(job, file);

  const { species } = job.job.molecule;
  const held = job.job.relax.fixed;
  const forces = final && arrowsWanted && result?.forces;
  const scale = forces && Math.max(...forces.map((force) => Math.hypot(...force)), FULL_FORCE);
  const content = useMemo(() => {
    const labels = {
      atoms: species.map((_, atom) => atomLabel(species, atom)),
      charges: final ? result?.charges?.map((charge) => signed(fixed(charge, 2))) : [],
    };
    return {
      species,
      positions: inAngstrom(
        step ? { ...step, units: "bohr" } : (result?.molecule ?? job.job.molecule),
      ),
      marked: held,
      labels: labels[labelling],
      surfaces: final ? surfaces : [],
      arrows: (forces || []).map((force) => force.map((value) => (value * LONGEST_ARROW) / scale)),
    };
  }, [result, step, final, labelling, surfaces, forces]);

  const captions = [
    !final && `Geometry at step ${step.step}.`,
    final && file && !error && describeSurface(file, level, surfaces.length, pending),
    forces && `An arrow of ${LONGEST_ARROW} Å is ${rough(scale)} Ha/bohr.`,
    held.length > 0 && "Fixed atoms have a halo.",
  ];
  const labellings = [
    ["none", "None"],
    ["atoms", "Atoms"],
    ...(result?.charges ? [["charges", "Charges"]] : []),
  ];
  const tools = html`<div class="row checks">
    ${result?.forces && html`<${Check} label="Forces" checked=${arrowsWanted} onChange=${setArrowsWanted} />`}
    <${Select} inline label="Labels" options=${labellings} value=${labelling} onChange=${setLabelling} />
  </div>`;
  return html`<${Card} title="Structure" kind="structure" tools=${tools}>
    <${Viewer}
      content=${content}
      margin=${cubes.length || result?.forces ? 1.25 : undefined}
      caption=${captions.filter(Boolean).join(" ") || undefined}
    />
    <${Failure} error=${error} />
    ${
      cubes.length > 0 &&
      html`<div class="row checks">
        <${Select}
          inline
          label="Surface"
          options=${[["", "None"], ...cubes.map((name) => [name, surfaceName(name)])]}
          value=${file}
          onChange=${chooseFile}
          disabled=${!final}
        />
        <${Slider}
          label="Isovalue"
          max=${ISOVALUES.length - 1}
          value=${ISOVALUES.indexOf(level)}
          shown=${`${level}`}
          onChange=${(index) => setLevel(ISOVALUES[index])}
          disabled=${!final || !file}
        />
      </div>`
    }
    ${
      result?.eigenvalues[0]?.length > 0 &&
      !cubes.length &&
      html`<small><a href=${link("", { from: job.id, pictures: 1 })}>Run it again with orbitals and density</a> to see them here.</small>`
    }
  <//>`;
}

function describeSurface(file, level, lobes, pending) {
  if (pending) return `Loading ${surfaceName(file)}…`;
  if (!lobes) return `${surfaceName(file)} nowhere reaches ${level}; lower the isovalue.`;
  const colours = lobes > 1 ? ": blue is positive, orange negative" : "";
  return `${surfaceName(file)} at ${lobes > 1 ? "±" : ""}${level} a.u.${colours}.`.replace(
    "..",
    ".",
  );
}
