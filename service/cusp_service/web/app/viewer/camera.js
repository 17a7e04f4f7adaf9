// Where to look from, so that a molecule shows its widest side whatever its frame.

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const less = (a, b, times = 1) => a.map((value, axis) => value - times * b[axis]);
const cross = (a, b) =>
  [0, 1, 2].map((i) => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);
// Too short to outdo an atom: they decide only for a single atom or a straight molecule.
const SPARE = [
  [1e-3, 0, 0],
  [0, 1e-3, 0],
];

function longest(vectors) {
  const best = vectors.reduce((most, each) => (dot(each, each) > dot(most, most) ? each : most));
  return best.map((value) => value / Math.hypot(...best));
}

/** The centre, the radius, and the quaternion [x, y, z, w] that turns the molecule to face us. */
export function framing(positions) {
  const centre = [0, 1, 2].map(
    (axis) => positions.reduce((sum, position) => sum + position[axis], 0) / positions.length,
  );
  const offsets = positions.map((position) => less(position, centre));
  const outermost = offsets.reduce((most, each) =>
    dot(each, each) > dot(most, most) ? each : most,
  );
  const right = longest([...offsets.map((offset) => less(offset, outermost)), ...SPARE]);
  const up = longest([...offsets, ...SPARE].map((each) => less(each, right, dot(each, right))));
  return {
    centre,
    radius: Math.hypot(...outermost),
    turn: quaternion([right, up, cross(right, up)]),
  };
}

/** Of a rotation matrix: the best conditioned row of 4 q qᵀ, normalised. */
function quaternion([[a, b, c], [d, e, f], [g, h, i]]) {
  const rows = [
    [1 + a - e - i, b + d, c + g, h - f],
    [b + d, 1 - a + e - i, f + h, c - g],
    [c + g, f + h, 1 - a - e + i, d - b],
    [h - f, c - g, d - b, 1 + a + e + i],
  ];
  const diagonal = rows.map((row, index) => row[index]);
  const row = rows[diagonal.indexOf(Math.max(...diagonal))];
  return row.map((value) => value / Math.hypot(...row));
}

/** The quaternion after a further turn about the screen's "x" or "y". */
export function turned([x, y, z, w], degrees, axis) {
  const [c, s] = [Math.cos, Math.sin].map((part) => part((degrees * Math.PI) / 360));
  return axis === "x"
    ? [c * x + s * w, c * y - s * z, c * z + s * y, c * w - s * x]
    : [c * x + s * z, c * y + s * w, c * z - s * x, c * w - s * y];
}
