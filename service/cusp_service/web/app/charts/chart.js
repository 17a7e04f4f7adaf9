// An SVG plot that fills its width and names the point nearest to the pointer.

import { useWidth } from "../core/hooks.js";
import { html, useMemo, useState } from "../core/ui.js";
import { makeScale } from "./scales.js";

export const SERIES_COLOURS = 8;
const MOST_DOTS = 400;
const REACH = 40;

/**
 * A series is {name, points, line, area, dots} and a point {x, y, error, tip}. A mark is a dashed
 * line {x, label}. `children(x, y, box)` may draw more. Axes are as in scales.js, with a `label`.
 */
export function Chart({ label, height = 220, selected, onPick, ...plot }) {
  const [ref, width] = useWidth();
  const [pointer, setPointer] = useState(null);
  const { x, y, drawing } = useMemo(() => draw(plot, width, height), [plot.series, width]);

  const nearest = ([left, top]) => {
    const away = (point) => Math.hypot(x(point.x) - left, y(point.y) - top);
    const near = plot.series.flatMap(({ points }) => points.filter((point) => away(point) < REACH));
    return near.reduce((best, point) => (away(point) < away(best) ? point : best), near[0]);
  };
  const place = (event) => {
    const { left, top } = ref.current.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  const pick = (event) => {
    const point = nearest(place(event));
    if (point) onPick?.(point);
  };
  const hovered = pointer && nearest(pointer);
  const ring = (point) =>
    point &&
    html`
      <circle class="ring" cx=${x(point.x)} cy=${y(point.y)} r="6" />
    `;
  const named = plot.series.map((each, index) => [each.name, index]).filter(([name]) => name);

  return html`
    <figure>
      <div
        ref=${ref}
        class="chart ${onPick && hovered ? "picking" : ""}"
        style=${{ height: `${height}px` }}
      >
        ${
          width > 0 &&
          html`
            <svg
              role="img"
              aria-label=${label}
              width=${width}
              height=${height}
              onPointerMove=${(event) => setPointer(place(event))}
              onPointerLeave=${() => setPointer(null)}
              onClick=${pick}
            >
              ${drawing}${ring(selected)}${ring(hovered)}
            </svg>
          `
        }
        ${
          hovered?.tip &&
          html`
            <div class="tip" style=${beside(x(hovered.x), y(hovered.y), width)}>${hovered.tip}</div>
          `
        }
      </div>
      ${
        named.length > 0 &&
        html`
          <figcaption>
            ${named.map(
              ([name, index]) => html`
                <span>
                  <i class="series-${index}" />
                  ${name}
                </span>
              `,
            )}
          </figcaption>
        `
      }
    </figure>
  `;
}

function beside(left, top, width) {
  const translate = `${left > width / 2 ? "calc(-100% - 12px)" : "12px"} -50%`;
  return { left: `${left}px`, top: `${top}px`, translate };
}

function draw({ x: xAxis, y: yAxis, series, marks = [], children }, width, height) {
  const points = series.flatMap((each) => each.points);
  const heights = points.flatMap(({ y, error = 0 }) => [y - error, y + error]);
  const box = {
    top: marks.length ? 20 : 8,
    right: width - 8,
    bottom: height - (xAxis.label ? 38 : 22),
  };
  const y = makeScale(yAxis, heights, [box.bottom, box.top], Math.floor(height / 36));
  box.left = 28 + 6.5 * Math.max(...y.ticks.map((tick) => tick.text?.length ?? 4), 1);
  const across = points.map((point) => point.x);
  const x = makeScale(xAxis, across, [box.left, box.right], Math.max(Math.floor(width / 60), 3));
  const drawing = html`
    <g>
      ${y.ticks.map(
        (tick) => html`
          <line
            class="grid"
            x1=${box.left}
            x2=${box.right}
            y1=${y(tick.value)}
            y2=${y(tick.value)}
          />
          <text x=${box.left - 8} y=${y(tick.value) + 4} text-anchor="end">${tickText(tick)}</text>
        `,
      )}
      ${x.ticks.map(
        (tick) => html`
          <text x=${x(tick.value)} y=${box.bottom + 17} text-anchor="middle">
            ${tickText(tick)}
          </text>
        `,
      )}
      <text x=${(box.left + box.right) / 2} y=${height - 3} text-anchor="middle">
        ${xAxis.label}
      </text>
      <text
        transform="translate(10 ${(box.top + box.bottom) / 2}) rotate(-90)"
        text-anchor="middle"
      >
        ${yAxis.label}
      </text>
      ${marks.map(
        (mark) => html`
          <path class="mark" d="M${x(mark.x)} ${box.top - 4}V${box.bottom}" />
          <text x=${x(mark.x)} y=${box.top - 9} text-anchor="middle">${mark.label}</text>
        `,
      )}
      ${series.map((each, index) => drawSeries(each, index, x, y, points.length <= MOST_DOTS))}
      ${children?.(x, y, box)}
    </g>
  `;
  return { x, y, drawing };
}

const tickText = ({ text, power }) =>
  text ??
  html`
    10
    <tspan dy="-4" font-size="9">${`${power}`.replace("-", "−")}</tspan>
  `;

function drawSeries({ points, line = true, area, dots = true }, index, x, y, sparse) {
  if (!points.length) return null;
  const corner = (point) => `${x(point.x).toFixed(1)} ${y(point.y).toFixed(1)}`;
  const path = `M${points.map(corner).join("L")}`;
  const whisker = ({ x: at, y: middle, error }) =>
    `M${x(at) - 3} ${y(middle - error)}h6m-3 0V${y(middle + error)}m-3 0h6`;
  const whiskers =
    sparse &&
    points
      .filter((point) => point.error)
      .map(whisker)
      .join("");
  const dot = (point) => html`
    <circle class="dot" cx=${x(point.x)} cy=${y(point.y)} r=${sparse ? 3.5 : 2} />
  `;
  return html`
    <g class="series-${index}">
      ${
        area &&
        html`
          <path class="area" d="${path}V${y(0)}H${x(points[0].x)}z" />
        `
      }
      ${
        line &&
        html`
          <path class="curve" d=${path} />
        `
      }
      ${
        whiskers &&
        html`
          <path class="whisker" d=${whiskers} />
        `
      }
      ${dots && (sparse || !line) && points.map(dot)}
    </g>
  `;
}
