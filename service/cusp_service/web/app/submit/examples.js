// Molecules to try, as XYZ in ångström.

const ring = (symbol, radius) =>
  [0, 1, 2, 3, 4, 5].map((corner) => {
    const [x, y] = [Math.cos, Math.sin].map((part) => radius * part((corner * Math.PI) / 3));
    return `${symbol} ${x.toFixed(5)} ${y.toFixed(5)} 0`;
  });

const tetrahedron = (symbol, a) =>
  [
    [a, a, a],
    [a, -a, -a],
    [-a, a, -a],
    [-a, -a, a],
  ].map((corner) => `${symbol} ${corner.join(" ")}`);

const ATOMS = {
  hydrogen: ["H 0 0 0", "H 0 0 0.7414"],
  water: ["O 0 0 0", "H 0 0.75733 0.58639", "H 0 -0.75733 0.58639"],
  methane: ["C 0 0 0", ...tetrahedron("H", 0.63499)],
  "carbon monoxide": ["C 0 0 0", "O 0 0 1.12699"],
  "triplet oxygen": ["O 0 0 0", "O 0 0 1.2075"],
  benzene: [...ring("C", 1.39015), ...ring("H", 2.47655)],
};
const COMMENTS = { "triplet oxygen": "multiplicity=3" };

export const EXAMPLES = Object.keys(ATOMS);

export function exampleFile(name) {
  const lines = [ATOMS[name].length, COMMENTS[name] ?? name, ...ATOMS[name]];
  return new File([`${lines.join("\n")}\n`], `${name}.xyz`);
}
