// The pieces that pages are laid out with.

import { capital } from "../core/format.js";
import { useTitle } from "../core/hooks.js";
import { link } from "../core/router.js";
import { html, useId, useLayoutEffect, useRef } from "../core/ui.js";
import { Icon } from "./icons.js";

/** The title takes the focus, so that keyboards and screen readers start at the new page. */
export function PageHead({ title, parents = [], badge, detail, children }) {
  const heading = useRef(null);
  useTitle(title);
  useLayoutEffect(() => heading.current.focus({ preventScroll: true }), []);
  const crumbs = parents.map(
    ([name, path]) => html`
      <a href=${link(path)}>${name}</a>
    `,
  );
  return html`
    <div class="page-head">
      <div>
        ${
          crumbs.length > 0 &&
          html`
            <nav class="crumbs" aria-label="Breadcrumbs">${crumbs}</nav>
          `
        }
        <div class="title">
          <h1 ref=${heading} tabindex="-1">${title}</h1>
          ${badge}
        </div>
        ${
          detail &&
          html`
            <p class="detail">${detail}</p>
          `
        }
      </div>
      <div class="row">${children}</div>
    </div>
  `;
}

export function Card({ title, tools, kind = "", children }) {
  const id = useId();
  return html`
    <section class="card ${kind}" aria-labelledby=${id}>
      <div class="card-head">
        <h2 id=${id}>${title}</h2>
        ${tools}
      </div>
      ${children}
    </section>
  `;
}

/** `kind` is "info", "warning" or "error". */
export const Notice = ({ kind = "info", title, children }) => html`
  <div class="notice ${kind}" role=${kind === "error" ? "alert" : "status"}>
    <${Icon} name=${kind} />
    <div>
      ${
        title &&
        html`
          <strong>${title}</strong>
        `
      }${children}
    </div>
  </div>
`;

/** A server's message, with a capital unless a field's name starts it, and backticks as code. */
export const Message = ({ text }) =>
  (/^\S*[._:]/.test(text) ? text : capital(text)).split(/`([^`]+)`/).map((part, index) =>
    index % 2
      ? html`
          <code>${part}</code>
        `
      : part,
  );

export const Failure = ({ error, title }) =>
  error &&
  html`
    <${Notice} kind="error" title=${title}>
      <${Message} text=${error.message} />
      ${error.retrying && ". This page keeps trying."}
    <//>
  `;

export const Empty = ({ icon = "list", title, children }) => html`
  <div class="empty">
    <${Icon} name=${icon} />
    <strong>${title}</strong>
    ${children}
  </div>
`;

export const Loading = () => html`
  <p class="empty" role="status">
    <${Icon} name="running" />
    Loading…
  </p>
`;

/** Stands for a page whose subject has not arrived, or does not exist. */
export function Absent({ error, noun, list }) {
  if (!error)
    return html`
      <${Loading} />
    `;
  if (error.status !== 404) {
    return html`
      <${PageHead} title=${capital(noun)} />
      <${Failure} error=${error} />
    `;
  }
  return html`
    <${PageHead} title="Not found" />
    <div class="card">
      <${Empty} icon="search" title="There is no such ${noun}">
        <p>The address may be mistyped, or it was deleted, or it is another user's.</p>
        <a class="button" href=${link(list)}>See all ${list}</a>
      <//>
    </div>
  `;
}

/** Pairs of a name and a value; a pair without a value is left out. */
export const Facts = ({ items, kind = "facts" }) => html`
  <dl class=${kind}>
    ${items
      .filter(([, value]) => (value ?? false) !== false)
      .map(
        ([name, value]) => html`
          <div>
            <dt>${name}</dt>
            <dd>${value}</dd>
          </div>
        `,
      )}
  </dl>
`;
