// Keeps a job up to date from its stream of events, through restarts of the server.

import { get } from "../core/api.js";
import { readEvents } from "../core/events.js";
import { isFinished } from "../core/format.js";
import { pause, RETRY_MS } from "../core/hooks.js";
import { pageVisible, useStore } from "../core/stores.js";
import { useEffect, useRef, useState } from "../core/ui.js";

/** `job`, `result`, the SCF's `history`, a relaxation's `steps`, the last `note`, any `error`. */
export function useJob(id) {
  const [state, setState] = useState({ history: [], steps: [] });
  const [round, setRound] = useState(0);
  const seen = useRef({ lastId: null });
  // A browser allows six connections to a server, so hidden tabs give theirs up.
  const visible = useStore(pageVisible);
  useEffect(() => {
    if (state.result) return;
    const controller = new AbortController();
    follow(`v1/jobs/${id}`, seen.current, setState, controller.signal);
    return () => controller.abort();
  }, [id, round, visible]);
  return { ...state, reload: () => setRound((count) => count + 1) };
}

async function follow(path, seen, setState, signal) {
  const update = (change) => signal.aborted || setState((state) => ({ ...state, ...change }));
  let caughtUp = false;
  for (;;) {
    try {
      const job = await get(path, { signal });
      if (job.state === "succeeded") {
        const result = await get(`${path}/result`, { signal });
        const steps = result.relaxation?.steps ?? [];
        return update({ job, result, history: result.scf.history, steps, error: null });
      }
      update({ job, error: null });
      if ((isFinished(job) && caughtUp) || document.hidden) return;
      caughtUp = false;
      for await (const events of readEvents(`${path}/events`, seen.lastId, signal)) {
        seen.lastId = events.findLast((event) => event.id)?.id ?? seen.lastId;
        caughtUp ||= events.some(({ event, data }) => event === "state" && isFinished(data));
        setState((state) => events.reduce(apply, state));
      }
      if (!caughtUp) await pause(RETRY_MS, signal);
    } catch (error) {
      error.retrying = error.passing;
      update({ error });
      if (!error.passing) return;
      await pause(RETRY_MS, signal);
    }
  }
}

/** Another attempt counts again from its checkpoint, and so replaces the steps after that. */
const extended = (steps, step, key) => [...steps.filter((each) => each[key] < step[key]), step];

function apply(state, { event, data }) {
  // The last state comes with the files and the result, in the request after the stream.
  if (event === "state")
    return isFinished(data) ? state : { ...state, job: { ...state.job, ...data } };
  if (data.step) return { ...state, history: extended(state.history, data.step, "iteration") };
  if (data.geometry) return { ...state, steps: extended(state.steps, data.geometry, "step") };
  return { ...state, note: data.message };
}
