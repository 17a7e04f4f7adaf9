// Numbers and names as people read them.

import { ACCURACIES } from "./units.js";

export const STATES = ["queued", "running", "succeeded", "failed", "cancelled"];
export const FUNCTIONALS = { lda: "LDA", "lda-vwn": "LDA-VWN", "lda-pw92": "LDA-PW92", pbe: "PBE" };

/** libxc's names, with their underscores, stay as they are. */
export const functionalName = (name) => (name.includes("_") ? name : name.toUpperCase());

export const isFinished = (job) => job.state !== "queued" && job.state !== "running";
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const count = (number) => number.toLocaleString("en-US");
export const plural = (number, one, many = `${one}s`) =>
  `${count(number)} ${number === 1 ? one : many}`;
export const signed = (text) => (Number(text) > 0 ? `+${text}` : `${text}`);

/** With so many decimals, and without the sign of a zero. */
export const fixed = (value, decimals) => value.toFixed(decimals).replace(/^-(?=[0.]+$)/, "");

/** The error to two figures, and the value to the same decimal place. */
export function withError(value, error) {
  if (!(error > 0)) return [fixed(value, 8), "0"];
  const decimals = Math.min(Math.max(1 - Math.floor(Math.log10(error)), 0), 10);
  return [fixed(value, decimals), error.toFixed(decimals)];
}

/** Two significant figures. */
export function rough(value) {
  const plain = value === 0 || Math.abs(value) >= 0.0001;
  return plain
    ? value.toLocaleString("en-US", { maximumSignificantDigits: 2 })
    : value.toExponential(1).replace(".0e", "e");
}

/** The name of an accuracy, which is given as a name or in hartree per atom. */
export function accuracyName(accuracy) {
  if (typeof accuracy === "string") return accuracy;
  const name = Object.keys(ACCURACIES).find((key) => ACCURACIES[key] === accuracy);
  return name ?? `${accuracy.toExponential()} Ha/atom`;
}

export function duration(seconds) {
  if (seconds < 1) return `${Math.round(seconds * 1000)} ms`;
  if (seconds < 100) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  if (seconds < 6000) return `${(seconds / 60).toFixed(seconds < 600 ? 1 : 0)} min`;
  if (seconds < 172_800) return `${(seconds / 3600).toFixed(1)} h`;
  return `${count(Math.round(seconds / 86_400))} days`;
}

/** An estimate has no milliseconds to offer. */
export const roughDuration = (seconds) =>
  `about ${duration(Math.max(1, Number(seconds.toPrecision(2)))).replace(".0 ", " ")}`;

export function bytes(number) {
  const gibibytes = number / 2 ** 30;
  return gibibytes < 1 ? `${Math.round(gibibytes * 1024)} MiB` : `${gibibytes.toFixed(1)} GiB`;
}

export function ago(time) {
  const minutes = Math.floor((Date.now() - Date.parse(time)) / 60_000);
  if (minutes < 1) return "just now";
  if (minutes < 60) return `${minutes} min ago`;
  if (minutes < 24 * 60) return `${Math.floor(minutes / 60)} h ago`;
  return new Date(time).toLocaleDateString(undefined, { dateStyle: "medium" });
}

/** Carbon, hydrogen, then the rest by alphabet; all by alphabet where there is no carbon. */
export function hillFormula(species) {
  const counts = Map.groupBy(species, (symbol) => symbol);
  const first = counts.has("C") ? ["C", "H"].filter((symbol) => counts.has(symbol)) : [];
  return [...new Set([...first, ...[...counts.keys()].sort()])]
    .map((symbol) => symbol + (counts.get(symbol).length > 1 ? counts.get(symbol).length : ""))
    .join("");
}

/** Pages count atoms from 1, as chemists do; the API counts them from 0. */
export const atomLabel = (species, index) => `${species[index]}${index + 1}`;
