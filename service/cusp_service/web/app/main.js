// The frame around every page, and which page an address means.

import { get, signInNeeded, signOut } from "./core/api.js";
import { useLoad } from "./core/hooks.js";
import { link, route } from "./core/router.js";
import { useStore } from "./core/stores.js";
import { theme, toggleTheme } from "./core/theme.js";
import { html, render, useErrorBoundary, useLayoutEffect } from "./core/ui.js";
import { JobPage } from "./job/page.js";
import { JobsPage } from "./lists/jobs.js";
import { StudiesPage } from "./lists/studies.js";
import { WorkersPage } from "./lists/workers.js";
import { Absent, Failure, Loading } from "./parts/blocks.js";
import { Button, IconButton } from "./parts/controls.js";
import { SignIn } from "./sign-in.js";
import { StudyPage } from "./study/page.js";
import { SubmitPage } from "./submit/page.js";

const SECTIONS = { "": "New", jobs: "Jobs", studies: "Studies", workers: "Workers" };
const PAGES = [
  [/^$/, SubmitPage],
  [/^jobs$/, JobsPage],
  [/^jobs\/(\w+)$/, JobPage],
  [/^studies$/, StudiesPage],
  [/^studies\/(\w+)$/, StudyPage],
  [/^workers$/, WorkersPage],
];

function Page({ path, query, me }) {
  const [crash] = useErrorBoundary((error) => console.error(error));
  useLayoutEffect(() => {
    scrollTo(0, 0);
  }, []);
  if (crash)
    return html`
      <${Failure} title="This page met an error of its own" error=${crash} />
    `;
  const [pattern, Chosen] = PAGES.find(([each]) => each.test(path)) ?? [];
  if (!Chosen)
    return html`
      <${Absent} error=${{ status: 404 }} noun="page" list="jobs" />
    `;
  return html`
    <${Chosen} id=${path.match(pattern)[1]} query=${query} me=${me} />
  `;
}

function TopBar({ section, me }) {
  const other = useStore(theme) === "dark" ? "light" : "dark";
  const tab = ([path, name]) => html`
    <a href=${link(path)} aria-current=${path === section ? "page" : undefined}>${name}</a>
  `;
  return html`
    <header class="top-bar">
      <${Button} kind="skip" onClick=${() => document.querySelector("main").focus()}>
        Skip to content
      <//>
      <a class="brand" href=${link("")}>
        <img src="icon.svg" alt="" width="28" height="28" />
        Cusp DFT
      </a>
      <nav aria-label="Main">${me && Object.entries(SECTIONS).map(tab)}</nav>
      <div class="row">
        <a class="button plain" href="docs">API</a>
        <${IconButton}
          icon=${other === "dark" ? "moon" : "sun"}
          label="Use the ${other} theme"
          onClick=${toggleTheme}
        />
        ${
          me?.token_required &&
          html`
            <span class="user">${me.user}</span>
            <${Button} onClick=${signOut}>Sign out<//>
          `
        }
      </div>
    </header>
  `;
}

function App() {
  const { path, query } = useStore(route);
  const locked = useStore(signInNeeded);
  const identity = useLoad((signal) => (locked ? null : get("v1/me", { signal })), [locked]);
  const me = !locked && !identity.pending && identity.data;
  let content = html`
    <${Loading} />
  `;
  if (locked)
    content = html`
      <${SignIn} />
    `;
  else if (me)
    content = html`
      <${Page} key=${path} path=${path} query=${query} me=${me} />
    `;
  else if (identity.error)
    content = html`
      <${Failure} error=${identity.error} />
    `;
  return html`
    <${TopBar} section=${path.split("/")[0]} me=${me} />
    <main tabindex="-1">${content}</main>
  `;
}

render(
  html`
    <${App} />
  `,
  document.getElementById("app"),
);
