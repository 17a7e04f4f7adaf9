// From values to pixels, and round values for the ticks.

/**
 * An axis is {log, integer, reversed, domain, ticks}, all optional. The scale is a function with
 * `ticks`, each a value with its `text` or its `power` of ten.
 */
export function makeScale(axis, values, [from, to], tickCount) {
  const warp = axis.log ? Math.log10 : (value) => value;
  let [low, high] = axis.domain?.map(warp) ?? padded(extent(values.map(warp)), axis);
  const ticks = axis.ticks ?? (axis.log ? decades : steps)(low, high, tickCount, axis.integer);
  if (axis.reversed) [low, high] = [high, low];
  const scale = (value) => from + ((warp(value) - low) / (high - low)) * (to - from);
  return Object.assign(scale, { ticks });
}

/** The least and the greatest, of any number of values. */
export function extent(values) {
  return [
    values.reduce((least, value) => Math.min(least, value), Infinity),
    values.reduce((most, value) => Math.max(most, value), -Infinity),
  ];
}

function padded([low, high], axis) {
  if (low > high) return [0, 1];
  if (axis.log && !axis.ticks) return [Math.floor(low), Math.floor(high) + 1];
  const margin = (high - low) * 0.05 || (axis.integer ? 1 : Math.abs(low) * 0.05 || 1);
  return [low - margin, high + margin];
}

function multiples(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step);
}

function decades(low, high, tickCount) {
  const powers = multiples(low, high, Math.ceil((high - low) / tickCount));
  return powers.map((power) => ({ value: 10 ** power, power }));
}

function steps(low, high, tickCount, integer) {
  const least = Math.max((high - low) / tickCount, integer ? 1 : 1e-12);
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].find((each) => each * decade >= least) * decade;
  const decimals = Math.max(-Math.floor(Math.log10(step) + 1e-9), 0);
  return multiples(low, high, step).map((value) => ({ value, text: value.toFixed(decimals) }));
}
