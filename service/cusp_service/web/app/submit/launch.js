// The estimated cost, what cannot run, and the button that starts the rest.

import { post } from "../core/api.js";
import { bytes, count, plural, roughDuration } from "../core/format.js";
import { useAction, useLoad } from "../core/hooks.js";
import { go } from "../core/router.js";
import { html, useMemo, useState } from "../core/ui.js";
import { Facts, Failure, Notice } from "../parts/blocks.js";
import { Button, Check } from "../parts/controls.js";
import { FaultList } from "../parts/faults.js";

const TYPING_MS = 200;

/** Unlike crypto.randomUUID, this also works on a page served without TLS. */
const randomKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

async function estimate({ kind, body }, signal) {
  if (kind === "studies") {
    const cost = await post("v1/studies/preview", { json: body, signal });
    const figures = [
      ["Jobs", count(cost.total)],
      ["Core time", roughDuration(cost.core_seconds)],
      ["Most memory", bytes(cost.memory_bytes)],
    ];
    return { figures, total: cost.total, rejected: cost.rejected };
  }
  const cost = await post("v1/estimate", { json: body, signal });
  const figures = [
    [
      "Time",
      html`
        ${roughDuration(cost.seconds)}${" "}
        <small>on ${plural(cost.ranks, "core")}</small>
      `,
    ],
    ["Memory", bytes(cost.memory_bytes)],
    ["Unknowns", count(cost.dofs)],
  ];
  return { figures, total: 1, rejected: [] };
}

/** Without a `request`, `obstacle` says what is missing. `unread` are the files' own faults. */
export function Launch({ request, obstacle, unread, warnings, onSubmitted }) {
  const cost = useLoad((signal) => request && estimate(request, signal), [request], {
    delay: TYPING_MS,
  });
  const [skipped, setSkipped] = useState(null);
  const [tried, setTried] = useState(null);
  const submission = useAction();
  const known = request && !cost.error && cost.data;
  const rejected = known ? cost.data.rejected : [];
  // Consent is to leaving out these members, not others that a later change makes invalid.
  const leftOut = useMemo(() => JSON.stringify([unread, rejected]), [unread, cost.data, known]);
  const invalid = unread.length + rejected.length;
  const skipping = invalid > 0 && skipped === leftOut && !cost.pending;
  // With the same key, pressing again after a lost answer does not run it twice.
  const key = useMemo(randomKey, [request, skipping]);

  const submit = () =>
    submission.run(async () => {
      const { kind, body } = request;
      const json = kind === "studies" ? { ...body, skip_invalid: skipping } : body;
      setTried(request);
      const { id } = await post(`v1/${kind}`, { json, headers: { "Idempotency-Key": key } });
      go(`${kind}/${id}`);
      onSubmitted();
    });

  const refused = cost.error && !cost.error.passing;
  const blocked = !request || refused || (invalid > 0 && !skipping);
  const verb = request?.kind === "studies" ? "Run study" : "Run job";
  const despite = warnings > 0 && ` despite ${plural(warnings, "warning")}`;
  return html`
    <section class="card launch" aria-label="Estimated cost">
      ${
        known &&
        cost.data.total > 0 &&
        html`
          <${Facts} kind="figures ${cost.pending ? "stale" : ""}" items=${cost.data.figures} />
        `
      }
      ${
        !known &&
        !cost.error &&
        html`
          <p class="detail">${obstacle ?? "Estimating…"}</p>
        `
      }
      <${Failure} error=${cost.error ?? (tried === request && submission.error)} />
      ${
        known &&
        invalid > 0 &&
        html`
          <${Notice} kind="error" title="${plural(invalid, "member")} cannot run">
            <${FaultList} items=${rejected} />
            ${
              unread.length > 0 &&
              html`
                <p>See what was not understood, under Molecule.</p>
              `
            }
            ${
              cost.data.total > 0 &&
              html`
                <${Check}
                  label="Run the other ${plural(cost.data.total, "job")} anyway"
                  checked=${skipped === leftOut}
                  onChange=${(wanted) => setSkipped(wanted ? leftOut : null)}
                />
              `
            }
          <//>
        `
      }
      <${Button}
        kind="primary large"
        icon=${submission.busy ? "running" : "play"}
        disabled=${blocked}
        onClick=${submit}
      >
        ${verb}${despite}
      <//>
    </section>
  `;
}
