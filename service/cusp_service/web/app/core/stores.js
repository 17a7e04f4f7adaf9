// Values that several parts of the page share.

import { useLayoutEffect, useState } from "./ui.js";

export class Store {
  #listeners = new Set();

  constructor(value) {
    this.value = value;
  }

  set = (value) => {
    this.value = value;
    for (const listener of this.#listeners) listener(value);
  };

  /** Returns the function that ends the subscription. */
  subscribe(listener) {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}

/** The store's value; the component is drawn again when it changes. */
export function useStore(store) {
  const [, redraw] = useState(store.value);
  useLayoutEffect(() => store.subscribe(redraw), [store]);
  return store.value;
}

/** Reads from "localStorage" or "sessionStorage", either of which a browser may forbid. */
export function recall(area, key) {
  try {
    return window[area].getItem(`cusp.${key}`);
  } catch {
    return null;
  }
}

/** Writes, or removes for null. Where storage is forbidden the value lasts until a reload. */
export function remember(area, key, value) {
  try {
    if (value === null) window[area].removeItem(`cusp.${key}`);
    else window[area].setItem(`cusp.${key}`, value);
  } catch {}
}

/** A choice that this browser keeps; the first of `choices` by default. */
export function preference(key, choices) {
  const kept = recall("localStorage", key);
  const store = new Store(choices.includes(kept) ? kept : choices[0]);
  store.subscribe((value) => remember("localStorage", key, value));
  return store;
}

export const pageVisible = new Store(!document.hidden);
document.addEventListener("visibilitychange", () => pageVisible.set(!document.hidden));
