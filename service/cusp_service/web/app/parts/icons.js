// Line drawings on a grid of 24.

import { html } from "../core/ui.js";

const RING = "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18";
const PATHS = {
  cancelled: `${RING}M6 6l12 12`,
  close: "M6 6l12 12M18 6 6 18",
  copy: "M9 9h11v11H9zM5 15H4V4h11v1",
  download: "M12 4v11m-4-4 4 4 4-4M5 20h14",
  error: `${RING}M12 8v5m0 3v.1`,
  failed: `${RING}M9 9l6 6m0-6-6 6`,
  fit: "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5",
  info: `${RING}M12 11v5m0-8v.1`,
  list: "M9 6h11M9 12h11M9 18h11M4 6h.1M4 12h.1M4 18h.1",
  moon: "M20 14.5A8.5 8.5 0 0 1 9.5 4 8.5 8.5 0 1 0 20 14.5z",
  play: "M8 5v14l11-7z",
  plus: "M12 5v14M5 12h14",
  queued: `${RING}M12 7v5l3 2`,
  retry: "M4 5v5h5M4.5 10A8 8 0 1 1 5 16",
  running: "M12 3a9 9 0 1 0 9 9",
  search: "M11 4a7 7 0 1 0 0 14 7 7 0 0 0 0-14M16 16l5 5",
  server: "M4 4h16v7H4zM4 13h16v7H4zM8 7.5h.1M8 16.5h.1",
  succeeded: `${RING}M8 12l3 3 5-6`,
  sun: "M12 8a4 4 0 1 0 0 8 4 4 0 0 0 0-8M12 2v2m0 16v2M2 12h2m16 0h2M5 5l1 1m12 12 1 1M5 19l1-1M18 6l1-1",
  trash: "M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13",
  upload: "M12 16V5M8 9l4-4 4 4M5 20h14",
  warning: "M12 4 2.5 20h19zM12 10v4m0 3v.1",
};

export const Icon = ({ name }) => html`
  <svg class="icon icon-${name}" viewBox="0 0 24 24" aria-hidden="true">
    <path d=${PATHS[name]} />
  </svg>
`;
