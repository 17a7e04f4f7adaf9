// One study: its progress, its plot and its table.

import { get, post, remove } from "../core/api.js";
import { count, plural, STATES } from "../core/format.js";
import { useAction, useLoad } from "../core/hooks.js";
import { go } from "../core/router.js";
import { html } from "../core/ui.js";
import { studyName } from "../lists/studies.js";
import { Absent, Card, Failure, Message, Notice, PageHead } from "../parts/blocks.js";
import { Button, Confirmed, UnitChoice } from "../parts/controls.js";
import { FaultList } from "../parts/faults.js";
import { Progress, State, Time } from "../parts/values.js";
import { Members } from "./members.js";
import { StudyPlot } from "./plot.js";

/** The table, and why the study stands still if it does. */
async function loadStudy(id, signal) {
  const results = await get(`v1/studies/${id}/results`, { signal });
  const { queued, running } = results.study.counts;
  if (running || !queued) return results;
  const page = await get("v1/jobs", { query: { study: id, state: "queued", limit: 1 }, signal });
  return { ...results, waiting: page.items[0]?.waiting };
}

export function StudyPage({ id }) {
  // A table of 10,000 jobs is megabytes, so a larger study is asked for less often.
  const every = ({ study }) => !study.finished && 1000 + study.total;
  const { data, error, reload } = useLoad((signal) => loadStudy(id, signal), [], { every });
  const action = useAction();
  if (!data || error?.status === 404)
    return html`
      <${Absent} error=${error} noun="study" list="studies" />
    `;

  const { study, waiting } = data;
  const { counts, total, rejected } = study;
  const done = total - counts.queued - counts.running;
  const detail = html`
    <span class="traits">
      <span>${plural(total, "job")}</span>
      ${
        study.varied.length > 0 &&
        html`
          <span>varies ${study.varied.join(", ")}</span>
        `
      }
      <span>
        ${"submitted "}
        <${Time} time=${study.created_at} />
      </span>
    </span>
  `;
  const tally = STATES.filter((state) => counts[state]).map(
    (state) => html`
      <${State} key=${state} state=${state} jobs=${counts[state]} />
    `,
  );
  return html`
    <${PageHead} title=${studyName(study)} parents=${[["Studies", "studies"]]} detail=${detail}>
      <${UnitChoice} />
      <${Actions} study=${study} run=${action.run} reload=${reload} />
    <//>
    <${Failure} error=${error ?? action.error} />
    ${
      rejected.length > 0 &&
      html`
        <${Notice} kind="warning" title="Left out as invalid: ${plural(rejected.length, "member")}">
          <${FaultList} items=${rejected} />
        <//>
      `
    }
    <${Card}
      title="${count(done)} of ${plural(total, "job")} finished"
      tools=${html`
        <div class="row">${tally}</div>
      `}
    >
      <${Progress} study=${study} />
      ${
        waiting &&
        html`
          <p class="detail"><${Message} text=${waiting} /></p>
        `
      }
    <//>
    <${Warnings} rows=${data.rows} />
    <${StudyPlot} results=${data} />
    <${Members} results=${data} />
  `;
}

/** Above the plot, which shows none: each warning once, with the jobs that have it. */
function Warnings({ rows }) {
  const warned = rows.filter((row) => row.warnings);
  if (!warned.length) return null;
  const items = [...Map.groupBy(warned, (row) => row.warnings)].map(([message, alike]) => ({
    name: alike.length > 1 ? plural(alike.length, "job") : alike[0].name,
    message,
  }));
  return html`
    <${Notice} kind="warning" title="Warnings on ${plural(warned.length, "job")}">
      <${FaultList} items=${items} />
    <//>
  `;
}

function Actions({ study, run, reload }) {
  const path = `v1/studies/${study.id}`;
  const act = (verb, query) => () => run(() => post(`${path}/${verb}`, { query }).finally(reload));
  const retry = (state) =>
    study.counts[state] > 0 &&
    html`
      <${Button} icon="retry" onClick=${act("retry", { state })}>
        Retry ${count(study.counts[state])} ${state}
      <//>
    `;
  const ending = study.finished
    ? {
        icon: "trash",
        label: "Delete",
        question: "Delete this study?",
        consequence: `This removes ${plural(study.total, "job")} and all their files for good.`,
        onConfirm: () => run(() => remove(path).then(() => go("studies"))),
      }
    : {
        icon: "cancelled",
        label: "Cancel the rest",
        question: "Cancel the unfinished jobs?",
        consequence: "Finished results are kept, and cancelled jobs can be retried.",
        onConfirm: act("cancel"),
      };
  // The key closes an open question when the study ends, so it never turns into the other one.
  return html`
    ${retry("failed")}${retry("cancelled")}
    <${Confirmed} key=${ending.label} ...${ending} />
  `;
}
