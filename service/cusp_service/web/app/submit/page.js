// The first page: molecules in, settings chosen, a job or a study out.

import { get } from "../core/api.js";
import { useLoad } from "../core/hooks.js";
import { link, replaceQuery } from "../core/router.js";
import { Store, useStore } from "../core/stores.js";
import { html, useMemo, useState } from "../core/ui.js";
import { useEnergyUnit } from "../core/units.js";
import { jobColumns } from "../lists/jobs.js";
import { Card, Failure, Notice, PageHead } from "../parts/blocks.js";
import { Button } from "../parts/controls.js";
import { FaultList } from "../parts/faults.js";
import { Table } from "../parts/table.js";
import { bindForm } from "./form.js";
import { Launch } from "./launch.js";
import { Preview } from "./preview.js";
import { copyOfJob, readFiles } from "./reading.js";
import { buildRequest, readForm, section, suggestName } from "./request.js";
import { MoleculeSettings, Settings } from "./settings.js";
import { Sources } from "./sources.js";

const NOTHING = { drafts: [], warnings: [], rejected: [] };
const PICTURES = { "outputs.orbitals": "homo, lumo", "outputs.density": true };

// Kept outside the page, so that a look at another page, or signing in again, loses nothing.
const chosenFiles = new Store([]);
const typedForm = new Store({});
const examples = new WeakSet();

const set = (changes) => typedForm.set({ ...typedForm.value, ...changes });

function start(files = [], form = {}) {
  chosenFiles.set(files);
  typedForm.set(form);
}

/** An example gives way to whatever comes next; the user's own files add up. */
function add(files, isExample) {
  if (isExample) examples.add(files[0]);
  chosenFiles.set([...chosenFiles.value.filter((file) => !examples.has(file)), ...files]);
}

const remove = (file) => chosenFiles.set(chosenFiles.value.filter((each) => each !== file));

/** The address #/?from=ID fills the form from a stored job. */
function useCopy({ from, pictures }) {
  const copy = async (signal) => {
    if (!from) return;
    start([await copyOfJob(from, signal)], pictures ? PICTURES : {});
    replaceQuery({});
  };
  return useLoad(copy, [from]).error;
}

export function SubmitPage({ query }) {
  const copyError = useCopy(query);
  const [files, typed] = [useStore(chosenFiles), useStore(typedForm)];
  const [wantedIndex, setIndex] = useState(0);
  const { values } = readForm(typed);
  const overrides = section(values, "read");
  if (values["grid.multiplicity"]?.length) overrides.any_multiplicity = true;
  const reading = useLoad(
    (signal) => readFiles(files, overrides, typed.task, signal),
    [files, JSON.stringify(overrides), typed.task],
  );
  const { drafts, warnings, rejected, counts } = (files.length > 0 && reading.data) || NOTHING;
  const index = Math.min(wantedIndex, drafts.length - 1);
  const draft = drafts[index];

  const read = useMemo(() => readForm(typed, draft?.molecule.species.length), [typed, draft]);
  const form = bindForm(typed, read, draft, set);
  const obstacle = findObstacle(files, reading, read.faults);
  const request = useMemo(
    () => (obstacle ? null : buildRequest(drafts, read.values)),
    [drafts, read, obstacle],
  );
  const name = useMemo(() => suggestName(drafts), [drafts]);

  const clear =
    files.length > 0 &&
    html`
      <${Button} kind="plain" onClick=${() => start()}>Start over<//>
    `;
  return html`
    <${PageHead}
      title="New calculation"
      detail="The all-electron Kohn–Sham ground state at the basis-set limit, with an error bar."
    />
    <${Failure} error=${copyError} title="The job could not be copied" />
    <div class="with-side">
      <div class="stack">
        <${Card} title="Molecule" tools=${clear}>
          <${Sources} files=${files} counts=${counts} onAdd=${add} onRemove=${remove} />
          <${Failure} error=${reading.error} />
          ${
            rejected.length > 0 &&
            html`
              <${Notice} kind="error" title="Not understood"><${FaultList} items=${rejected} /><//>
            `
          }
          ${
            warnings.length > 0 &&
            html`
              <${Notice} kind="warning" title="Check before you run">
                <${FaultList} items=${warnings} />
              <//>
            `
          }
          ${
            draft &&
            html`
              <${Preview} drafts=${drafts} index=${index} onIndex=${setIndex} form=${form} />
            `
          }
          ${
            (files.length > 0 || Object.keys(overrides).length > 0) &&
            html`
              <${MoleculeSettings} form=${form} several=${drafts.length > 1} />
            `
          }
        <//>
        ${
          !files.length &&
          html`
            <${RecentJobs} />
          `
        }
      </div>
      <div class="stack">
        <${Settings} form=${form} molecule=${draft?.molecule} name=${name} />
        <${Launch}
          request=${request}
          obstacle=${obstacle}
          unread=${rejected}
          warnings=${warnings.length}
          onSubmitted=${() => start()}
        />
      </div>
    </div>
  `;
}

function findObstacle(files, reading, faults) {
  if (!files.length) return "Add a molecule to see what it will cost.";
  if (reading.pending) return "Reading…";
  if (reading.error || !reading.data.drafts.length) return "No molecule has been understood.";
  return Object.keys(faults).length ? "Correct the fields that are marked in red." : null;
}

function RecentJobs() {
  const { data } = useLoad((signal) => get("v1/jobs", { query: { limit: 5 }, signal }), [], {
    every: () => 3000,
  });
  const columns = jobColumns(useEnergyUnit());
  if (!data?.items.length) return null;
  return html`
    <${Card}
      title="Recent jobs"
      kind="flush"
      tools=${html`
        <a href=${link("jobs")}>All jobs</a>
      `}
    >
      <${Table} label="Table of recent jobs" columns=${columns} rows=${data.items} />
    <//>
  `;
}
