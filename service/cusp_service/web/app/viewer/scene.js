// Draws with 3Dmol.js. Its viewers cannot be freed, so all pages take turns with one.

import { framing, turned } from "./camera.js";
import { load3Dmol } from "./library.js";

const FIELD_OF_VIEW = 20;
const CAMERA_DISTANCE = 150; // 3Dmol's own
const HALO = { color: "#ffc933", opacity: 0.7 };
const ARROW = "#19c79a";
const ARROW_START = 0.25;

const point = ([x, y, z]) => ({ x, y, z });

/** 3Dmol takes atoms this close for duplicates, and would draw a squeezed H₂ without its bond. */
function bondCloseHydrogens(model) {
  const lone = model.selectedAtoms({ elem: "H" }).filter((atom) => !atom.bonds.length);
  for (const atom of lone) {
    const close = ({ x, y, z }) => Math.hypot(x - atom.x, y - atom.y, z - atom.z) < 0.71;
    atom.bonds = lone.filter((other) => other !== atom && close(other)).map(({ index }) => index);
    atom.bondOrder = atom.bonds.map(() => 1);
  }
}

class Scene {
  constructor(library) {
    this.colours = { ...library.elementColors.Jmol, H: 0xf4f4f4 };
    this.element = document.createElement("div");
    this.viewer = library.createViewer(this.element, { disableFog: true, antialias: true });
  }

  /** Not every browser keeps the canvas transparent, so it is painted like what lies behind it. */
  blendWith(element) {
    const [r, g, b] = getComputedStyle(element).backgroundColor.match(/\d+/g);
    this.viewer.setBackgroundColor((r << 16) | (g << 8) | b, 1);
  }

  /** Lengths are in ångström. `arrows` and `labels` have one entry for each atom. */
  draw({ species, positions, labels = [], marked = [], arrows = [], surfaces = [], onPick }) {
    const { viewer } = this;
    viewer.removeAllModels();
    viewer.removeAllShapes();
    viewer.removeAllLabels();
    const atoms = species.map((symbol, atom) => `${symbol} ${positions[atom].join(" ")}`);
    const add = (lines) => viewer.addModel(`${lines.length}\n\n${lines.join("\n")}`, "xyz");
    const model = add(atoms);
    const colorscheme = { prop: "elem", map: this.colours };
    const scale = surfaces.length ? 0.19 : 0.25;
    bondCloseHydrogens(model);
    model.setStyle({}, { sphere: { scale, colorscheme }, stick: { radius: 0.09, colorscheme } });
    const haloed = atoms.filter((_, atom) => marked.includes(atom));
    if (haloed.length) add(haloed).setStyle({}, { sphere: { scale: 1.3 * scale, ...HALO } });
    if (onPick) model.setClickable({}, true, (atom) => onPick(atom.index));
    labels.forEach((text, atom) => {
      this.#label(text, positions[atom]);
    });
    arrows.forEach((arrow, atom) => {
      this.#arrow(arrow, positions[atom]);
    });
    for (const { mesh, colour } of surfaces)
      viewer.addCustom({ ...mesh, color: colour, opacity: 0.85 });
    viewer.render();
  }

  #label(text, position) {
    const look = { fontSize: 13, backgroundColor: "#171b26", backgroundOpacity: 0.8, padding: 3 };
    const place = { position: point(position), alignment: "center", inFront: true };
    this.viewer.addLabel(text, { ...look, ...place }, undefined, true);
  }

  /** Measured from about the atom's surface, so that a short one is not hidden in it. */
  #arrow(vector, position) {
    const length = Math.hypot(...vector);
    if (length < 0.05) return;
    const along = (way) =>
      point(position.map((value, axis) => value + (vector[axis] * way) / length));
    const shape = { radius: 0.05, radiusRatio: 2.4, midpos: -Math.min(0.22, length), color: ARROW };
    this.viewer.addArrow({ start: along(ARROW_START), end: along(ARROW_START + length), ...shape });
  }

  /** Faces the molecule, a little from above, with `margin` ångström of room around it. */
  frame(positions, margin) {
    const { centre, radius, turn } = framing(positions);
    const aspect = Math.min(this.element.clientWidth / this.element.clientHeight || 1, 1);
    const distance = (radius + margin) / aspect / Math.tan((FIELD_OF_VIEW * Math.PI) / 360);
    this.viewer.setSlab(-radius - 50, radius + 50);
    const tilted = turned(turned(turn, -50, "x"), 18, "y");
    const shift = centre.map((value) => -value);
    this.viewer.setView([...shift, CAMERA_DISTANCE - distance, ...tilted, 0, 0]);
  }

  /** About the screen's "x" or "y". */
  turn(degrees, axis) {
    const view = this.viewer.getView();
    this.viewer.setView([...view.slice(0, 4), ...turned(view.slice(4), degrees, axis)]);
  }
}

async function createScene() {
  // 3Dmol itself finds out only when it first draws.
  if (!new OffscreenCanvas(1, 1).getContext("webgl2")) {
    throw new Error("It needs WebGL 2, which is off in this browser. All else works without it.");
  }
  const library = await load3Dmol().catch(() => {
    throw new Error("It could not be loaded. Reload the page to try again.");
  });
  return new Scene(library);
}

let scene;

export function sharedScene() {
  scene ??= createScene();
  return scene;
}
