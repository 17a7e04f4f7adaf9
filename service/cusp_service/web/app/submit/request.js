// From the form to the job or the study that it asks for.
//
// The form holds only what the user has set, by its path in a job. As on the command line, that
// overrides what a file says, and the file overrides the server's defaults.

import { plural } from "../core/format.js";
import {
  atoms,
  chains,
  integer,
  integers,
  moments,
  multiplicities,
  multiplicity,
  number,
  phrases,
  vector,
  vectors,
  words,
} from "./typed.js";

const MOST_ATOMS = 2000;
const NOT_SETTINGS = [
  "name",
  "read",
  "grid",
  "scan",
  "scanning",
  "listingOrbitals",
  "otherFunctional",
  "comparedFunctionals",
];
const text = (value) => value.trim();
const READERS = {
  name: text,
  tags: phrases,
  temperature: number,
  field: vector,
  comparedFunctionals: (names) => phrases(names.toLowerCase()),
  "grid.field": vectors,
  "read.charge": integer,
  "read.multiplicity": multiplicity,
  "read.magnetic_moments": moments,
  "read.frame": integer,
  "relax.max_steps": integer,
  "outputs.orbitals": words,
  "outputs.spacing": number,
  "numerics.order": integer,
  "numerics.cell_size": number,
  "resources.ranks": integer,
  "resources.queue": text,
  "resources.time_limit": number,
  "grid.charge": integers,
  "grid.multiplicity": multiplicities,
  "scan.start": number,
  "scan.stop": number,
  "scan.points": integer,
};

/** The form's `values` by path, and its `faults` by path. A field left blank is null. */
export function readForm(form, atomCount = MOST_ATOMS) {
  const readers = {
    ...READERS,
    "relax.fixed": atoms(atomCount),
    "relax.hold": chains(atomCount),
    "scan.moving": atoms(atomCount),
  };
  const [values, faults] = [{}, {}];
  for (const [path, given] of Object.entries(form)) {
    if (path.startsWith("scan.") && !form.scanning) continue;
    if (path.startsWith("relax.") && form.task && form.task !== "relax") continue;
    const blank = typeof given === "string" && !given.trim();
    try {
      values[path] = blank ? null : readers[path] ? readers[path](given) : given;
    } catch (error) {
      faults[path] = error.message;
    }
  }
  for (const path of form.scanning ? ["scan.start", "scan.stop", "scan.points"] : []) {
    if (values[path] === null) faults[path] = "Give a number.";
  }
  return { values, faults };
}

/** The values under "name.", without those that are blank. */
export function section(values, name) {
  return Object.fromEntries(
    Object.entries(values)
      .filter(
        ([path, value]) => path.startsWith(`${name}.`) && value !== null && value.length !== 0,
      )
      .map(([path, value]) => [path.slice(name.length + 1), value]),
  );
}

function withSettings(draft, values) {
  const job = { ...draft };
  for (const [path, value] of Object.entries(values)) {
    const [head, key] = path.split(".");
    if (NOT_SETTINGS.includes(head)) continue;
    if (key) job[head] = { ...job[head] };
    const holder = key ? job[head] : job;
    if (value === null) delete holder[key ?? head];
    else holder[key ?? head] = value;
  }
  // Its controls are hidden for other tasks, so what they hold must not count.
  if (values.task && values.task !== "relax") delete job.relax;
  return job;
}

/** The first molecule's name; for the frames of one file, the file's. */
export function suggestName(drafts) {
  if (drafts.length < 2) return drafts[0]?.name;
  const [first, ...others] = new Set(drafts.map(({ name }) => `${name}`.split(" #")[0]));
  return first.slice(0, 150) + (others.length ? ` and ${plural(others.length, "other")}` : "");
}

/** {kind: "jobs" | "studies", body}, for one or more drafts. */
export function buildRequest(drafts, values) {
  const jobs = drafts.map((draft) => withSettings(draft, values));
  const grid = section(values, "grid");
  if (values.comparedFunctionals?.length) {
    grid.functional = [...new Set([...(grid.functional ?? []), ...values.comparedFunctionals])];
  }
  const name = values.name ?? suggestName(drafts);
  if (jobs.length === 1 && !values.scanning && !Object.keys(grid).length) {
    return { kind: "jobs", body: { ...jobs[0], name } };
  }
  const units = values["scan.atoms"]?.length > 2 ? "degrees" : "angstrom";
  const scan = values.scanning ? { ...section(values, "scan"), units } : null;
  return { kind: "studies", body: { name, molecules: jobs, grid, scan } };
}
