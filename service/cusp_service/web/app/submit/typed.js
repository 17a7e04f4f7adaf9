// What people type into fields. Each reader gives a value, or throws the cure.

const plain = (text) => text.trim().replace(/[−–]/g, "-");

export function number(text) {
  const value = Number(plain(text));
  if (/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(plain(text)) && Number.isFinite(value))
    return value;
  // "1,000" is one or a thousand, depending on the country.
  throw new Error(text.includes(",") ? "Use a decimal point, and no commas." : "Give a number.");
}

export function integer(text) {
  if (/^[+-]?\d{1,9}$/.test(plain(text))) return Number(plain(text));
  throw new Error("Give a whole number.");
}

export const words = (text) => text.split(/[\s,;]+/).filter(Boolean);
export const phrases = (text) =>
  text
    .split(",")
    .map((part) => part.trim())
    .filter(Boolean);

export function integers(text) {
  try {
    return [...new Set(words(text).map(integer))];
  } catch {
    throw new Error("Give whole numbers, such as -1, 0, 1.");
  }
}

export function multiplicity(text) {
  if (/^auto$/i.test(text.trim())) return "auto";
  if (/^\+?[1-9]\d{0,5}$/.test(text.trim())) return Number(text);
  throw new Error("Give 2S + 1, such as 3, or auto for the one of lowest energy.");
}

export const multiplicities = (text) => [...new Set(words(text).map(multiplicity))];

/** As the server takes them in an address: "1,-1", or "none" to drop a file's. */
export function moments(text) {
  if (/^none$/i.test(text.trim())) return "none";
  try {
    return words(text).map(number).join();
  } catch {
    throw new Error("Give a number for each atom, such as 1, -1.");
  }
}

/** "1, 3-5" as indices from 0, among so many atoms. */
export const atoms = (atomCount) => (text) => {
  const indices = words(plain(text).replace(/\s*-\s*/g, "-")).flatMap((word) => {
    const [, first, last = first] = word.match(/^(\d+)(?:-(\d+))?$/) ?? [];
    if (!(first >= 1 && Number(last) >= first && last <= atomCount)) {
      throw new Error(`Give atoms from 1 to ${atomCount}, such as 1, 3-5.`);
    }
    return Array.from({ length: last - first + 1 }, (_, index) => first - 1 + index);
  });
  return [...new Set(indices)].sort((a, b) => a - b);
};

export const atomsAsText = (indices) => indices.map((index) => index + 1).join(", ");

/** "1-2, 2-1-3" as lists of indices from 0, among so many atoms. */
export const chains = (atomCount) => (text) =>
  words(plain(text).replace(/\s*-\s*/g, "-")).map((word) => {
    const numbers = /^\d+(-\d+){1,3}$/.test(word) ? word.split("-").map(Number) : [0];
    if (numbers.some((atom) => atom < 1 || atom > atomCount)) {
      throw new Error(`Join 2, 3 or 4 atoms from 1 to ${atomCount} by dashes, such as 1-2, 2-1-3.`);
    }
    return numbers.map((atom) => atom - 1);
  });

export const chainsAsText = (lists) =>
  [lists]
    .flat()
    .map((chain) =>
      [chain]
        .flat()
        .map((index) => index + 1)
        .join("-"),
    )
    .join(", ");

/** "0, 0, 0.001" as [x, y, z]. */
export function vector(text) {
  const parts = text.trim().split(/[\s,]+/);
  if (parts.length !== 3) throw new Error("Give three numbers, such as 0, 0, 0.001.");
  return parts.map(number);
}

/** Parted by semicolons. */
export const vectors = (text) =>
  text
    .split(";")
    .filter((part) => part.trim())
    .map(vector);
