// Where molecules come from: dropped or chosen files, pasted text, and examples.

import { capital, count, plural } from "../core/format.js";
import { html, useEffect, useLayoutEffect, useRef, useState } from "../core/ui.js";
import { Button, IconButton } from "../parts/controls.js";
import { Icon } from "../parts/icons.js";
import { EXAMPLES, exampleFile } from "./examples.js";

const MOST_LISTED = 200;
const PLACEHOLDER = "O  0  0      0\nH  0  0.757  0.586\nH  0 -0.757  0.586";

const pasted = (text) => new File([text], "");

/** Files may be dropped, and text pasted, anywhere on the page. True while a drag is over it. */
function useDropAndPaste(add) {
  const [over, setOver] = useState(false);
  useEffect(() => {
    const controller = new AbortController();
    const on = (type, listener) => addEventListener(type, listener, { signal: controller.signal });
    const withFiles = (listener) => (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      listener(event);
    };
    on(
      "dragover",
      withFiles(() => setOver(true)),
    );
    on("dragleave", (event) => event.relatedTarget || setOver(false));
    on(
      "drop",
      withFiles(({ dataTransfer }) => {
        setOver(false);
        add([...dataTransfer.files]);
      }),
    );
    on("paste", ({ target, clipboardData }) => {
      if (target.matches?.("input[type=text], textarea")) return;
      const text = clipboardData.getData("text");
      if (clipboardData.files.length) add([...clipboardData.files]);
      else if (text.trim()) add([pasted(text)]);
    });
    return () => controller.abort();
  }, []);
  return over;
}

function PasteBox({ onAdd, onClose }) {
  const box = useRef(null);
  useLayoutEffect(() => box.current.focus(), []);
  const add = () => {
    if (box.current.value.trim()) onAdd([pasted(box.current.value)]);
    onClose();
  };
  return html`
    <textarea
      ref=${box}
      rows="7"
      aria-label="Geometry as text"
      spellcheck=${false}
      placeholder=${PLACEHOLDER}
    />
    <div class="row">
      <${Button} kind="primary" onClick=${add}>Add this molecule<//>
      <${Button} onClick=${onClose}>Close<//>
    </div>
  `;
}

/** `onAdd` must stay the same function. `counts` has the number of molecules in each read file. */
export function Sources({ files, counts, onAdd, onRemove }) {
  const over = useDropAndPaste(onAdd);
  const [pasting, setPasting] = useState(false);
  const [picker, pasteButton] = [useRef(null), useRef(null)];
  const picked = ({ target }) => {
    onAdd([...target.files]);
    target.value = "";
  };
  const closeBox = () => {
    setPasting(false);
    pasteButton.current.lastElementChild.focus();
  };
  const listed = (file) => {
    const [name, molecules] = [file.name || "Pasted text", counts?.get(file)];
    const found = molecules === undefined ? "reading…" : plural(molecules, "molecule");
    return html`
      <li>
        <b>${name}</b>
        <small class=${molecules === 0 && "fault"}>
          ${molecules === 0 ? "not understood" : found}
        </small>
        <${IconButton} icon="close" label="Remove ${name}" onClick=${() => onRemove(file)} />
      </li>
    `;
  };
  const filled = files.length > 0;
  return html`
    <div class="drop ${filled ? "filled" : ""} ${over ? "over" : ""}">
      ${
        !filled &&
        html`
          <${Icon} name="upload" />
        `
      }
      <div>
        ${
          filled
            ? html`
                <span class="detail">Drop files here; several make a study</span>
              `
            : html`
                <strong>Drop geometry files here</strong>
                <p class="detail">
                  XYZ, SDF, MOL, MOL2, PDB, Turbomole, JSON or QCSchema; inputs of Gaussian, ORCA,
                  Psi4, NWChem, Q-Chem or MOPAC. Several make a study.
                </p>
              `
        }
      </div>
      <div class="row" ref=${pasteButton}>
        <input ref=${picker} type="file" multiple hidden onChange=${picked} />
        <${Button} onClick=${() => picker.current.click()}>Choose files<//>
        <${Button} aria-expanded=${pasting} onClick=${() => setPasting(!pasting)}>Paste text<//>
      </div>
    </div>
    ${
      pasting &&
      html`
        <${PasteBox} onAdd=${onAdd} onClose=${closeBox} />
      `
    }
    <div class="row examples" role="group" aria-label="Examples">
      <small>Examples</small>
      ${EXAMPLES.map(
        (name) => html`
          <${Button} onClick=${() => onAdd([exampleFile(name)], true)}>${capital(name)}<//>
        `,
      )}
    </div>
    ${
      filled &&
      html`
        <ul class="sources">
          ${files.slice(0, MOST_LISTED).map(listed)}
          ${
            files.length > MOST_LISTED &&
            html`
              <li>and ${count(files.length - MOST_LISTED)} more files</li>
            `
          }
        </ul>
      `
    }
  `;
}
