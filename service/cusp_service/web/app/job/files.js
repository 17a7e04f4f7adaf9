// The job's files and its log.

import { download, getText, jobFile } from "../core/api.js";
import { isFinished } from "../core/format.js";
import { useAction, useLoad } from "../core/hooks.js";
import { html, useLayoutEffect, useRef } from "../core/ui.js";
import { Card, Failure } from "../parts/blocks.js";
import { Button } from "../parts/controls.js";

const LOG_REFRESH_MS = 2000;
const LOG_CHARACTERS = 100_000;

export function Downloads({ job }) {
  const { run, error } = useAction();
  const path = `v1/jobs/${job.id}`;
  const files = new Map(job.files.map((name) => [name, jobFile(job.id, name)]));
  if (job.state === "succeeded") {
    // These two come from the database, so they outlast `cusp clean`.
    files.set("result.json", `${path}/result`).set("qcschema.json", `${path}/qcschema`);
  }
  if (job.attempts) files.set("log.txt", `${path}/log`);
  const names = [...files.keys()].sort((a, b) => b.startsWith("result") - a.startsWith("result"));
  const stem = (job.name || job.formula)
    .replace(/[^\p{L}\p{N}]+/gu, "-")
    .slice(0, 60)
    .replace(/^-|-$/g, "");
  const save = (name) => run(() => download(files.get(name), `${stem || job.id}-${name}`));
  return html`
    <${Card} title="Downloads">
      ${
        !names.length &&
        html`
          <p class="detail">There are no files before the job has run.</p>
        `
      }
      <div class="row">
        ${names.map(
          (name) => html`
            <${Button} key=${name} icon="download" onClick=${() => save(name)}>${name}<//>
          `,
        )}
      </div>
      <${Failure} error=${error} />
    <//>
  `;
}

export function Log({ job }) {
  const { data } = useLoad(
    (signal) => getText(`v1/jobs/${job.id}/log`, { signal }),
    [job.state, job.attempts],
    { every: () => job.state === "running" && LOG_REFRESH_MS },
  );
  const box = useRef(null);
  const atEnd = useRef(true);
  useLayoutEffect(() => {
    if (atEnd.current) box.current.scrollTop = box.current.scrollHeight;
  }, [data]);
  const scrolled = ({ target }) => {
    atEnd.current = target.scrollHeight - target.scrollTop - target.clientHeight < 20;
  };
  const cut = data?.length > LOG_CHARACTERS && "Only the end is shown; log.txt has all.";
  return html`
    <${Card}
      title="Log"
      tools=${
        cut &&
        html`
          <small>${cut}</small>
        `
      }
    >
      <pre ref=${box} class="log" tabindex="0" onScroll=${scrolled}>
      ${data?.slice(-LOG_CHARACTERS) || (isFinished(job) ? "The log is empty." : "Nothing yet.")}
    </pre>
    <//>
  `;
}
