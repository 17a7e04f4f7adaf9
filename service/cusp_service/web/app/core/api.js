// The REST API. Paths are relative, so the pages also work behind a proxy's prefix.

import { recall, remember, Store } from "./stores.js";

let token = recall("sessionStorage", "token") ?? recall("localStorage", "token");

/** True from the first answer that asks for a token until one is accepted. */
export const signInNeeded = new Store(false);

export class ApiError extends Error {
  /** Status 0 means that no answer came. */
  constructor(status, message, faults = []) {
    super(message);
    this.status = status;
    this.faults = faults;
  }

  /** Whether the same request may succeed later. */
  get passing() {
    return [0, 429, 502, 503, 504].includes(this.status);
  }
}

export async function signIn(candidate, lasting) {
  await send("v1/me", { headers: { Authorization: `Bearer ${candidate}` } });
  token = candidate;
  remember("sessionStorage", "token", lasting ? null : token);
  remember("localStorage", "token", lasting ? token : null);
  signInNeeded.set(false);
}

export function signOut() {
  remember("sessionStorage", "token", null);
  remember("localStorage", "token", null);
  location.reload();
}

export function queryString(query) {
  const given = Object.entries(query).filter(([, value]) => (value ?? "") !== "");
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

/** The response, if its status is good or `accepted`. Throws ApiError. */
export async function send(path, { query = {}, json, headers, accepted, ...options } = {}) {
  const response = await reach(() =>
    fetch(path + queryString(query), {
      body: json && JSON.stringify(json),
      ...options,
      headers: {
        ...(token && { Authorization: `Bearer ${token}` }),
        ...(json && { "Content-Type": "application/json" }),
        ...headers,
      },
    }),
  );
  if (response.ok || response.status === accepted) return response;
  if (response.status === 401) signInNeeded.set(true);
  const problem = await response.json().catch(() => ({}));
  const message = problem.detail ?? `the server answered with status ${response.status}`;
  throw new ApiError(response.status, message, problem.errors);
}

/** Runs a step that uses the network, and says plainly when that fails. */
export async function reach(step) {
  try {
    return await step();
  } catch (error) {
    if (error.name === "AbortError") throw error;
    throw new ApiError(0, "the server does not answer; check that it runs and can be reached");
  }
}

const reading = (kind) => async (path, options) => {
  const response = await send(path, options);
  return reach(() => response[kind]());
};

export const get = reading("json");
export const getText = reading("text");
export const post = (path, options) => get(path, { method: "POST", ...options });
export const remove = (path) => send(path, { method: "DELETE" });

/** A plain link cannot carry the token, so the file passes through the page. */
export async function download(path, name, query) {
  const href = URL.createObjectURL(await reading("blob")(path, { query }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export const jobFile = (id, name) => `v1/jobs/${id}/files/${encodeURIComponent(name)}`;
