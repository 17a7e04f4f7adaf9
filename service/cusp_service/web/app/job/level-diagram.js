// Draws levels as chemists do: degenerate ones side by side, each with its electrons.

import { html } from "../core/ui.js";

// In pixels.
const DEGENERATE = 3;
const ARROW = 12;
const WIDEST = 64;

/** Each level is {x, y, name, channel, occupation}; they ascend within a channel. */
export function drawLevels(levels, x, y, polarized) {
  const rows = [];
  const above = (level, below) => (below?.x === level.x ? y(below.y) - y(level.y) : Infinity);
  for (const level of levels) {
    if (above(level, rows.at(-1)?.[0]) < DEGENERATE) rows.at(-1).push(level);
    else rows.push([level]);
  }
  const roomy = rows.every(
    ([level], index) => level.occupation < 0.5 || above(level, rows[index - 1]?.[0]) > ARROW,
  );
  const room = x(1) - x(0) - (polarized ? 70 : 100);
  return rows.map((row) => {
    const centre = x(row[0].x);
    const pitch = Math.min(WIDEST, room / row.length);
    const place = (level, index) => ({
      x: centre + pitch * (index - (row.length - 1) / 2),
      y: y(level.y),
      width: 0.8 * pitch,
    });
    const frontier = row.filter(({ name }) => name === "HOMO" || name === "LUMO");
    const label = ({ name }, index) => html`
      <text class="strong" x=${centre + (pitch * row.length) / 2} y=${y(row[0].y) + 4 - 12 * index}>
        ${name}
      </text>
    `;
    return [
      row.map((level, index) => drawLevel(level, place(level, index), roomy)),
      frontier.map(label),
    ];
  });
}

/** Electrons are arrows where there is room, else dots; a share of one is a number. */
function drawLevel({ channel, occupation }, { x, y, width }, roomy) {
  const electrons = Math.round(occupation);
  const spins = [
    [],
    [[0, channel ? -1 : 1]],
    [
      [-4, 1],
      [4, -1],
    ],
  ][electrons];
  const arrow = ([offset, sign]) => html`
    <path
      class="electron"
      d="M${x + offset} ${y + (sign * ARROW) / 2}v${-sign * ARROW}l${-3 * sign} ${3.5 * sign}"
    />
  `;
  const dot = ([offset]) => html`
    <circle class="dot paired" cx=${x + offset} cy=${y} r="3" />
  `;
  const shared = Math.abs(occupation - electrons) > 0.05;
  const filling = shared
    ? html`
        <text x=${x} y=${y - 5} text-anchor="middle">${occupation.toFixed(2)}</text>
      `
    : spins.map(roomy ? arrow : dot);
  return html`
    <path class="level series-${occupation > 0.05 ? 0 : 1}" d="M${x - width / 2} ${y}h${width}" />
    ${width > (shared ? 20 : 12) && filling}
  `;
}
