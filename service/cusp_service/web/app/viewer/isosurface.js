// Isosurfaces of cube files, in ångström.
//
// 3Dmol's marching cubes leave each vertex on a grid point, which makes a surface lumpy and half a
// cell too small. Here its mesh is moved onto the true level of the interpolated field.

import { load3Dmol } from "./library.js";

const NEWTON_STEPS = 5;
const AXES = ["x", "y", "z"];

/** A cube file whose grid lies along the axes, with the largest magnitude in it. */
export async function readCube(text) {
  const library = await load3Dmol();
  const { data, size, origin, unit, matrix } = new library.VolumeData(text, "cube");
  if (matrix || !(data?.length >= size.x * size.y * size.z)) {
    throw new Error("this cube file is cut short, or its grid is skewed");
  }
  const peak = data.reduce((most, value) => Math.max(most, Math.abs(value) || 0), 0);
  return { library, data, size, origin, unit, peak };
}

/** The mesh on which the field equals `level`, as 3Dmol's addCustom takes it; null if none. */
export function isosurface(cube, level) {
  const { library, data, size, origin, unit } = cube;
  const { MarchingCube } = library;
  // Marking the outside puts the vertices there, so that thin lobes keep two sides.
  const outside = Uint8Array.from(data, (value) => (value / level > 1 ? 0 : MarchingCube.ISDONE));
  const [vertices, faces] = [[], []];
  const grid = { nX: size.x, nY: size.y, nZ: size.z, fulltable: true };
  MarchingCube.march(outside, vertices, faces, grid);
  if (!faces.length) return null;
  MarchingCube.laplacianSmooth(1, vertices, faces);

  const field = (point) => interpolate(cube, point) / level;
  const points = vertices.map(({ x, y, z }) => settle(field, [x, y, z]));
  const named = (values) =>
    Object.fromEntries(AXES.map((axis, index) => [axis, values(axis, index)]));
  const normal = (point) => {
    const slope = gradient(field, point, 0.75).map((value, index) => value / unit[AXES[index]]);
    return named((_, index) => -slope[index] / (Math.hypot(...slope) || 1));
  };
  return {
    vertexArr: points.map((point) =>
      named((axis, index) => origin[axis] + unit[axis] * point[index]),
    ),
    normalArr: points.map(normal),
    faceArr: faces.reverse(),
  };
}

/** Newton's method towards field = 1, by at most half a cell a step. */
function settle(field, start) {
  let point = start;
  for (let step = 0; step < NEWTON_STEPS; step++) {
    const slope = gradient(field, point, 0.25);
    const steepness = Math.hypot(...slope);
    if (!steepness) break;
    const way = Math.max(Math.min((1 - field(point)) / steepness, 0.5), -0.5);
    point = point.map((value, axis) => value + (way * slope[axis]) / steepness);
    if (Math.abs(way) < 0.02) break;
  }
  return point;
}

function gradient(field, [x, y, z], step) {
  return [
    (field([x + step, y, z]) - field([x - step, y, z])) / (2 * step),
    (field([x, y + step, z]) - field([x, y - step, z])) / (2 * step),
    (field([x, y, z + step]) - field([x, y, z - step])) / (2 * step),
  ];
}

/** Trilinear, at a point counted in cells; constant past the grid's faces. */
function interpolate({ data, size }, point) {
  const inside = (value, points) => Math.max(Math.min(value, points - 1.000001), 0);
  const [x, y, z] = [inside(point[0], size.x), inside(point[1], size.y), inside(point[2], size.z)];
  const mix = (low, high, at) => low + (high - low) * (at % 1);
  const line = (index) => mix(data[index], data[index + 1], z);
  const plane = (index) => mix(line(index), line(index + size.z), y);
  const corner = (Math.floor(x) * size.y + Math.floor(y)) * size.z + Math.floor(z);
  return mix(plane(corner), plane(corner + size.y * size.z), x);
}
