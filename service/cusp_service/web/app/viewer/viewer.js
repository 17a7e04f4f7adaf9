// A molecule in 3D, turned by mouse, finger or keyboard.

import { hillFormula } from "../core/format.js";
import { useLoad } from "../core/hooks.js";
import { useStore } from "../core/stores.js";
import { theme } from "../core/theme.js";
import { html, useEffect, useRef } from "../core/ui.js";
import { Empty } from "../parts/blocks.js";
import { IconButton } from "../parts/controls.js";
import { sharedScene } from "./scene.js";

const KEYS = {
  ArrowLeft: (scene) => scene.turn(-15, "y"),
  ArrowRight: (scene) => scene.turn(15, "y"),
  ArrowUp: (scene) => scene.turn(-15, "x"),
  ArrowDown: (scene) => scene.turn(15, "x"),
  "+": (scene) => scene.viewer.zoom(1.2),
  "=": (scene) => scene.viewer.zoom(1.2),
  "-": (scene) => scene.viewer.zoom(1 / 1.2),
};

/**
 * `content` is what Scene.draw takes, and is drawn again when it is another object. The camera
 * starts afresh when `subject` or `margin` changes.
 */
export function Viewer({ content, subject, margin = 0.7, caption }) {
  const stage = useRef(null);
  const { data: scene, error } = useLoad(sharedScene, []);
  const reset = () => scene?.frame(content.positions, margin);
  useEffect(() => {
    if (!scene) return;
    stage.current.append(scene.element);
    scene.viewer.resize();
  }, [scene]);
  useEffect(() => scene?.blendWith(stage.current.parentElement), [scene, useStore(theme)]);
  useEffect(reset, [scene, subject, margin]);
  useEffect(() => scene?.draw(content), [scene, content]);

  if (error) {
    return html`
      <div class="viewer">
        <${Empty} icon="info" title="No 3D view">
          <p>${error.message}</p>
        <//>
      </div>
    `;
  }
  const press = (event) => {
    if (!scene || !KEYS[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    KEYS[event.key](scene);
  };
  // The wheel scrolls the page past the view, until the view is clicked.
  const wheel = (event) => document.activeElement === stage.current || event.stopPropagation();
  return html`
    <div class="viewer">
      <div
        ref=${stage}
        class="stage"
        tabindex="0"
        role="application"
        aria-label="${hillFormula(content.species)} in 3D. Arrow keys turn it; plus and minus zoom."
        onKeyDown=${press}
        onWheelCapture=${wheel}
        onPointerDown=${() => stage.current.focus({ preventScroll: true, focusVisible: false })}
      />
      <${IconButton} icon="fit" label="Reset the view" onClick=${reset} />
      <small>${caption ?? "Drag to turn. Click, then scroll to zoom."}</small>
    </div>
  `;
}
