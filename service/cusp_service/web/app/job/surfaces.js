// A job's cube files as isosurfaces, and the controls that choose one.

import { jobFile, reach, send } from "../core/api.js";
import { bytes, capital } from "../core/format.js";
import { useLoad } from "../core/hooks.js";
import { html, useMemo, useState } from "../core/ui.js";
import { Failure } from "../parts/blocks.js";
import { Button, Select, Slider } from "../parts/controls.js";
import { isosurface, readCube } from "../viewer/isosurface.js";

const COLOURS = { positive: "#6b8cff", negative: "#ff9a45" };
const ISOVALUES = [
  0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5,
];
const USUAL_ISOVALUES = { orbital: 0.07, spin: 0.005, density: 0.05 };
// Reading a larger file holds up the page for seconds, so it waits to be asked for.
const UNASKED_BYTES = 20 * 2 ** 20;

/** "orbital-homo-1-up.cube" is "HOMO−1, spin up". */
function surfaceName(file) {
  const [, orbital, spin] = file.match(/^orbital-(.+?)(?:-(up|down))?\.cube$/) ?? [];
  if (!orbital) return capital(file.replace(".cube", "").replaceAll("-", " "));
  const name = /^\d/.test(orbital) ? `Level ${orbital}` : orbital.toUpperCase().replace("-", "−");
  return spin ? `${name}, spin ${spin}` : name;
}

/** {cube}, or the `heldBack` size of a large file that was not asked for. */
async function loadCube(path, asked, signal) {
  const response = await send(path, { signal });
  const size = Number(response.headers.get("Content-Length"));
  if (asked || size <= UNASKED_BYTES)
    return { cube: await readCube(await reach(() => response.text())) };
  await response.body.cancel();
  return { heldBack: size };
}

/** A spread-out orbital may nowhere reach the usual value. */
function firstIsovalue(file, cube) {
  const usual = USUAL_ISOVALUES[file.split(/[-.]/)[0]] ?? USUAL_ISOVALUES.density;
  const most = cube ? Math.min(usual, cube.peak / 2) : usual;
  return ISOVALUES.findLast((each) => each <= most) ?? ISOVALUES[0];
}

function describe(file, level, lobes) {
  const name = surfaceName(file);
  if (!lobes) return `${name} nowhere reaches ${level}; lower the isovalue.`;
  return lobes > 1 ? `${name} at ±${level} a.u., blue where positive.` : `${name} at ${level} a.u.`;
}

/** The `surfaces` to draw, their `caption`, and the `controls`. `files` are the cube files. */
export function useSurfaces(jobId, files, disabled) {
  const [asked, ask] = useState(null);
  const [levels, setLevels] = useState({});
  const file = asked ?? files.find((name) => /^orbital-homo(-up)?\./.test(name)) ?? files[0] ?? "";
  const { data, error, pending } = useLoad(
    (signal) => file && loadCube(jobFile(jobId, file), Boolean(asked), signal),
    [file, asked],
  );
  const { cube, heldBack } = (!pending && !error && data) || {};
  const level = levels[file] ?? firstIsovalue(file, cube);
  const surfaces = useMemo(() => {
    const lobes = cube && [
      { mesh: isosurface(cube, level), colour: COLOURS.positive },
      { mesh: isosurface(cube, -level), colour: COLOURS.negative },
    ];
    return (lobes ?? []).filter(({ mesh }) => mesh);
  }, [cube, level]);

  const slider = html`
    <${Slider}
      label="Isovalue"
      max=${ISOVALUES.length - 1}
      value=${ISOVALUES.indexOf(level)}
      shown=${`${level}`}
      onChange=${(index) => setLevels({ ...levels, [file]: ISOVALUES[index] })}
      disabled=${disabled || !file}
    />
  `;
  const controls = html`
    <${Failure} error=${error} />
    <div class="row checks">
      <${Select}
        inline
        label="Surface"
        options=${[["", "None"], ...files.map((name) => [name, surfaceName(name)])]}
        value=${file}
        onChange=${ask}
        disabled=${disabled}
      />
      ${
        heldBack
          ? html`
              <${Button} onClick=${() => ask(file)}>Load it (${bytes(heldBack)})<//>
            `
          : slider
      }
    </div>
  `;
  const caption = cube
    ? describe(file, level, surfaces.length)
    : file && pending && `Loading ${surfaceName(file)}…`;
  return { surfaces, caption, controls: files.length > 0 && controls };
}
