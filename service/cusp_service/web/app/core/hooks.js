// Loading, polling and acting, as components need them.

import { useEffect, useLayoutEffect, useMemo, useRef, useState } from "./ui.js";

export const RETRY_MS = 2000;

/** Resolves after the time, but not while the page is hidden, and never once aborted. */
export function pause(milliseconds, signal) {
  return new Promise((resolve) => {
    const wake = () => {
      if (document.hidden) document.addEventListener("visibilitychange", wake, { once: true });
      else if (!signal.aborted) resolve();
    };
    setTimeout(wake, milliseconds);
  });
}

/**
 * Calls `load(signal)` whenever `inputs` change, `delay` ms later, and again after `every(data)` ms
 * while that is a number. A fault that may pass is retried. `data` is the latest good answer, which
 * belongs to earlier inputs while `pending` or after an `error`.
 */
export function useLoad(load, inputs, { delay = 0, every = () => null } = {}) {
  const [round, setRound] = useState(0);
  const [state, setState] = useState({});
  const request = useMemo(() => ({}), inputs);
  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;
    (async () => {
      for (let wait = delay; typeof wait === "number" && !signal.aborted;) {
        if (wait) await pause(wait, signal);
        try {
          const data = await load(signal);
          if (!signal.aborted) setState({ request, data });
          wait = every(data);
        } catch (error) {
          if (signal.aborted) return;
          error.retrying = error.passing;
          setState(({ data }) => ({ request, data, error }));
          wait = error.passing && RETRY_MS;
        }
      }
    })();
    return () => controller.abort();
  }, [request, round]);
  const pending = state.request !== request;
  const reload = () => setRound((count) => count + 1);
  return { data: state.data, error: pending ? undefined : state.error, pending, reload };
}

/** `run(step)` awaits the step, one at a time, and keeps its failure as `error`. */
export function useAction() {
  const [state, setState] = useState({ busy: false });
  const running = useRef(false);
  const run = async (step) => {
    if (running.current) return;
    running.current = true;
    setState({ busy: true });
    try {
      await step();
      setState({ busy: false });
    } catch (error) {
      setState({ busy: false, error });
    } finally {
      running.current = false;
    }
  };
  return { ...state, run };
}

/** A ref for an element, and its width in pixels. */
export function useWidth() {
  const ref = useRef(null);
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => setWidth(entry.contentRect.width));
    observer.observe(ref.current);
    return () => observer.disconnect();
  }, []);
  return [ref, width];
}

export function useTitle(title) {
  useEffect(() => {
    document.title = `${title} · Cusp DFT`;
  }, [title]);
}
