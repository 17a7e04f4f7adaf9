// Light or dark: as the system says, until the user chooses.

import { preference, Store } from "./stores.js";

const system = matchMedia("(prefers-color-scheme: dark)");
const choice = preference("theme", ["system", "light", "dark"]);

export const theme = new Store();

function apply() {
  const systemTheme = system.matches ? "dark" : "light";
  const shown = choice.value === "system" ? systemTheme : choice.value;
  document.documentElement.dataset.theme = shown;
  theme.set(shown);
}

/** Switching to what the system says follows the system again. */
export function toggleTheme() {
  const next = theme.value === "dark" ? "light" : "dark";
  choice.set((next === "dark") === system.matches ? "system" : next);
}

system.addEventListener("change", apply);
choice.subscribe(apply);
apply();
