// Addresses of the form #/jobs/ID?key=value.

import { queryString } from "./api.js";
import { Store } from "./stores.js";

function current() {
  const [path, ...query] = location.hash.replace(/^#\/?/, "").split("?");
  return {
    path: path.replace(/\/$/, ""),
    query: Object.fromEntries(new URLSearchParams(query.join("?"))),
  };
}

export const route = new Store(current());
addEventListener("hashchange", () => route.set(current()));

export const link = (path, query = {}) => `#/${path}${queryString(query)}`;

export function go(path, query) {
  location.hash = link(path, query);
}

/** Changes the query without a new entry in the browser's history. */
export function replaceQuery(query) {
  history.replaceState(null, "", link(route.value.path, query));
  route.set(current());
}
