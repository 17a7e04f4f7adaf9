// One job: live while it runs, and its result afterwards.

import { post, remove } from "../core/api.js";
import { accuracyName, functionalName, isFinished, signed } from "../core/format.js";
import { useAction } from "../core/hooks.js";
import { go, link } from "../core/router.js";
import { html, useState } from "../core/ui.js";
import { Tags } from "../lists/jobs.js";
import { Absent, Failure, Message, Notice, PageHead } from "../parts/blocks.js";
import { Button, Confirmed } from "../parts/controls.js";
import { FaultList } from "../parts/faults.js";
import { Icon } from "../parts/icons.js";
import { Formula, State, Time } from "../parts/values.js";
import { Convergence, Relaxation } from "./convergence.js";
import { Atoms, Calculation, EnergyTerms, Timing } from "./details.js";
import { EnergyCard } from "./energy.js";
import { Downloads, Log } from "./files.js";
import { useJob } from "./follow.js";
import { DensityOfStates, Levels } from "./levels.js";
import { Method } from "./method.js";
import { Structure } from "./structure.js";

const TASKS = { energy: "energy", forces: "energy and forces", relax: "relaxation" };

export function JobPage({ id }) {
  const { job, result, history, steps, note, error, reload } = useJob(id);
  const action = useAction();
  const [chosenStep, chooseStep] = useState(null);
  if (!job || error?.status === 404)
    return html`
      <${Absent} error=${error} noun="job" list="jobs" />
    `;

  const step = steps.find((each) => each.step === chosenStep) ?? steps.at(-1);
  // Choosing the last step follows the relaxation again.
  const choose = (number) => chooseStep(number === steps.at(-1).step ? null : number);
  const parents = job.study
    ? [
        ["Studies", "studies"],
        ["This job's study", `studies/${job.study}`],
      ]
    : [["Jobs", "jobs"]];
  return html`
    <${PageHead}
      title=${job.name || job.formula}
      parents=${parents}
      badge=${html`
        <span role="status"><${State} state=${job.state} /></span>
      `}
      detail=${html`
        <${Traits} job=${job} />
      `}
    >
      <${Actions} job=${job} run=${action.run} reload=${reload} />
    <//>
    <${Failure} error=${error ?? action.error} />
    <${Notices} job=${job} result=${result} />
    <div class="halves">
      <div class="stack">
        <${EnergyCard} job=${job} result=${result} last=${history.at(-1)} note=${note} />
        ${
          step &&
          html`
            <${Relaxation} steps=${steps} step=${step} onChoose=${choose} />
          `
        }
        ${
          !step &&
          html`
            <${Convergence} job=${job} history=${history} />
          `
        }
      </div>
      <${Structure} job=${job} result=${result} step=${step} final=${step === steps.at(-1)} />
    </div>
    ${
      result &&
      html`
        <div class="tiles">
          <${Levels} result=${result} />
          <${DensityOfStates} result=${result} />
          <${Timing} timing=${result.timing} />
        </div>
        <${Atoms} result=${result} held=${job.job.relax.fixed} />
      `
    }
    ${
      step &&
      html`
        <${Convergence} job=${job} history=${history} />
      `
    }
    <div class="tiles">
      ${
        result &&
        html`
          <${EnergyTerms} energy=${result.energy} />
        `
      }
      <${Calculation} job=${job} result=${result} />
      <${Downloads} job=${job} />
    </div>
    ${
      result?.method &&
      html`
        <${Method} method=${result.method} />
      `
    }
    <${Log} job=${job} />
  `;
}

function Traits({ job }) {
  const { molecule, functional, accuracy, task, field } = job.job;
  const traits = [
    html`
      <${Formula} formula=${job.formula} />
    `,
    molecule.charge !== 0 && `charge ${signed(molecule.charge)}`,
    (molecule.multiplicity > 1 || molecule.multiplicity === "auto") &&
      `multiplicity ${molecule.multiplicity}`,
    functionalName(functional),
    field && `field ${field.join(", ")} a.u.`,
    `${accuracyName(accuracy)} accuracy`,
    TASKS[task],
    html`
      ${"submitted "}
      <${Time} time=${job.created_at} />
    `,
  ];
  return html`
    <span class="traits">
      ${traits.filter(Boolean).map(
        (each) => html`
          <span>${each}</span>
        `,
      )}
    </span>
    <${Tags} tags=${job.tags} />
  `;
}

function Actions({ job, run, reload }) {
  const path = `v1/jobs/${job.id}`;
  const act = (verb) => () => run(() => post(`${path}/${verb}`).finally(reload));
  const forget = () => run(() => remove(path).then(() => go("jobs")));
  const finished = isFinished(job);
  const turn = finished
    ? html`
        <${Button} kind="primary" icon="retry" onClick=${act("retry")}>Retry<//>
      `
    : html`
        <${Button} icon="cancelled" onClick=${act("cancel")}>
          ${job.cancel_requested ? "Cancelling…" : "Cancel"}
        <//>
      `;
  return html`
    ${job.state !== "succeeded" && turn}
    <a class="button" href=${link("", { from: job.id })}>
      <${Icon} name="copy" />
      Edit a copy
    </a>
    ${
      finished &&
      html`
        <${Confirmed}
          icon="trash"
          label="Delete"
          question="Delete this job?"
          consequence="Its result, log and files are removed for good."
          onConfirm=${forget}
        />
      `
    }
  `;
}

function Notices({ job, result }) {
  const warnings = [...new Set([...job.warnings, ...(result?.warnings ?? [])])].map((message) => ({
    message,
  }));
  return html`
    ${
      job.waiting &&
      html`
        <${Notice} title="Waiting to start"><${Message} text=${job.waiting} /><//>
      `
    }
    ${
      job.state === "failed" &&
      html`
        <${Failure} title="The job failed" error=${{ message: job.error ?? "" }} />
      `
    }
    ${
      job.reused_from &&
      html`
        <${Notice}>
          ${"Nothing was computed again: this result is that of "}
          <a href=${link(`jobs/${job.reused_from}`)}>an identical job</a>
          .
        <//>
      `
    }
    ${
      warnings.length > 0 &&
      html`
        <${Notice} kind="warning"><${FaultList} items=${warnings} /><//>
      `
    }
  `;
}
