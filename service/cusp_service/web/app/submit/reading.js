// Has the server read the user's files, so that the page understands them as every client does.

import { get, post } from "../core/api.js";
import { readEvents } from "../core/events.js";
import { isFinished } from "../core/format.js";

const MOST_BYTES = 16 * 2 ** 20;
const AT_ONCE = 4;
const known = new WeakMap();

async function readFile(file, overrides, signal) {
  const refused = (message) => ({ jobs: [], warnings: [], notes: [], rejected: [{ message }] });
  if (file.size > MOST_BYTES)
    return refused(`${file.name}: the file is larger than 16 MiB; split it`);
  const body = await file.arrayBuffer().catch(() => null);
  if (!body)
    return refused(`${file.name}: this is a folder, or it has changed; add the file again`);
  try {
    return await post("v1/molecules/drafts", {
      body,
      query: { name: file.name, ...overrides },
      signal,
    });
  } catch (error) {
    if (error.status === 422 || error.status === 413) return refused(error.message);
    throw error;
  }
}

/** All files' `drafts`, `warnings` and `rejected`, and the number of drafts by file in `counts`. */
export async function readFiles(files, overrides, task, signal) {
  const key = JSON.stringify(overrides);
  // The task matters only to a file with notes: frozen atoms, constraints, isotopes.
  const isStale = (old) => old?.key !== key || (old.notes.length > 0 && old.task !== task);
  const unread = files.filter((file) => isStale(known.get(file)));
  const work = async () => {
    while (unread.length) {
      const file = unread.pop();
      const reading = await readFile(file, { ...overrides, ...(task && { task }) }, signal);
      signal.throwIfAborted();
      known.set(file, { key, task, ...reading });
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  const readings = files.map((file) => known.get(file));
  const about = (index) => files.length > 1 && files[index].name;
  return {
    drafts: readings.flatMap(({ jobs }) => jobs),
    warnings: readings.flatMap(({ warnings }, index) =>
      warnings.map((message) => ({ name: about(index), message })),
    ),
    rejected: readings.flatMap(({ rejected }) => rejected),
    counts: new Map(files.map((file, index) => [file, readings[index].jobs.length])),
  };
}

/** In bohr; nothing if the relaxation took no step. */
async function lastPositions(path, state, signal) {
  if (state === "succeeded") return (await get(`${path}/result`, { signal })).molecule.positions;
  let positions;
  for await (const events of readEvents(`${path}/events`, null, signal)) {
    positions = events.findLast(({ data }) => data.geometry)?.data.geometry.positions ?? positions;
  }
  return positions;
}

/** A stored job as a file to start from. A relaxation that has ended gives its last geometry. */
export async function copyOfJob(id, signal) {
  const path = `v1/jobs/${encodeURIComponent(id)}`;
  const stored = await get(path, { signal });
  const { job, state, formula } = stored;
  const moved = job.task === "relax" && isFinished(stored);
  const positions = moved && (await lastPositions(path, state, signal));
  if (positions) job.molecule = { ...job.molecule, positions, units: "bohr" };
  return new File([JSON.stringify(job)], `${(job.name || formula).replaceAll("/", " ")}.json`);
}
