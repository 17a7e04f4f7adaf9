// Preact with tagged templates. Whatever is interpolated into `html` stays text.

import htm from "../../vendor/htm/htm.js";
import { h } from "../../vendor/preact/preact.js";

export {
  useEffect,
  useErrorBoundary,
  useId,
  useLayoutEffect,
  useMemo,
  useRef,
  useState,
} from "../../vendor/preact/hooks.js";
export { render } from "../../vendor/preact/preact.js";
export const html = htm.bind(h);
