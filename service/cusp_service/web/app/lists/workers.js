// The workers, and the health of the service's other parts.

import { get } from "../core/api.js";
import { bytes, capital, count, plural } from "../core/format.js";
import { useLoad } from "../core/hooks.js";
import { link } from "../core/router.js";
import { html } from "../core/ui.js";
import { Card, Empty, Facts, Failure, Loading, Message, Notice, PageHead } from "../parts/blocks.js";
import { Time } from "../parts/values.js";

const ADVICE = "Jobs wait in the queue until one starts. Run `cusp worker` to add one.";
const POLLING = { every: () => 2000 };

function SetAside({ node }) {
  return html`
    <${Notice} kind="warning" title="${node.name} is set aside">
      ${capital(node.fault)}. The worker keeps trying it, and jobs that need it wait.
    <//>
  `;
}

/** Nodes of one size are named together, as a cluster may have hundreds. */
function describeNodes(nodes) {
  const bySize = new Map();
  for (const node of nodes) {
    const size = `${plural(node.cores, "core")}, ${bytes(node.memory_bytes)}`;
    bySize.set(size, [...(bySize.get(size) ?? []), node.name]);
  }
  return [...bySize]
    .map(([size, names]) => `${names.join(", ")} (${size}${names.length > 1 ? " each" : ""})`)
    .join("; ");
}

function Worker({ worker }) {
  const { cores, cores_in_use: used, nodes } = worker;
  const jobs = worker.jobs.map(
    (id) => html`
      <a class="tag" href=${link(`jobs/${id}`)}>${id}</a>
    `,
  );
  const load = html`
    <span class="detail">${count(used)} of ${plural(cores, "core")} in use</span>
  `;
  return html`
    <${Card} title=${worker.host} tools=${load}>
      <div class="bar"><span class="running" style=${{ width: `${(100 * used) / cores}%` }} /></div>
      ${nodes
        .filter((node) => node.fault)
        .map(
          (node) => html`
            <${SetAside} key=${node.name} node=${node} />
          `,
        )}
      <${Facts}
        items=${[
          ["Worker", worker.id],
          ["Queues", worker.queues.join(", ")],
          ["Memory", bytes(worker.memory_bytes)],
          ...(nodes.length > 1 ? [["Nodes", describeNodes(nodes)]] : []),
          [
            "Started",
            html`
              <${Time} time=${worker.started_at} />
            `,
          ],
          ["Running", jobs.length ? jobs : used ? "other users' jobs" : "nothing"],
        ]}
      />
    <//>
  `;
}

function Health() {
  const { data, error } = useLoad(
    (signal) => get("healthz", { signal, accepted: 503 }),
    [],
    POLLING,
  );
  if (!data?.parts || error) return null;
  const parts = Object.entries(data.parts).map(([name, state]) => [
    capital(name),
    html`
      <span class=${state === "ok" ? "good" : "fault"}>
        ${
          state === "ok"
            ? "Working"
            : html`
                <${Message} text=${state} />
              `
        }
      </span>
    `,
  ]);
  return html`
    <${Card} title="Service">
      <${Facts} kind="figures" items=${[...parts, ["Version", data.version]]} />
    <//>
  `;
}

export function WorkersPage() {
  const { data, error } = useLoad((signal) => get("v1/workers", { signal }), [], POLLING);
  const workers = data?.items ?? [];
  const cores = workers.reduce((sum, worker) => sum + worker.cores, 0);
  const detail = cores > 0 && `${plural(workers.length, "worker")} with ${plural(cores, "core")}`;
  return html`
    <${PageHead} title="Workers" detail=${detail} />
    <${Failure} error=${error} />
    ${
      !data &&
      !error &&
      html`
        <${Loading} />
      `
    }
    ${
      data?.items.length === 0 &&
      html`
        <div class="card">
          <${Empty} icon="server" title="No worker is running">
            <p><${Message} text=${ADVICE} /></p>
          <//>
        </div>
      `
    }
    <div class="tiles open-ended">
      ${workers.map(
        (worker) => html`
          <${Worker} key=${worker.id} worker=${worker} />
        `,
      )}
    </div>
    <${Health} />
  `;
}
