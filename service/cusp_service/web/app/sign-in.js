// Asks for a token, on a server that wants one.

import { signIn } from "./core/api.js";
import { useAction, useTitle } from "./core/hooks.js";
import { html, useLayoutEffect, useRef, useState } from "./core/ui.js";
import { Failure } from "./parts/blocks.js";
import { Button, Check, Text } from "./parts/controls.js";

const REFUSED = "This token is not valid. It may be mistyped, or it may have been revoked.";

export function SignIn() {
  const [token, setToken] = useState("");
  const [lasting, setLasting] = useState(false);
  const { run, error } = useAction();
  const form = useRef(null);
  useTitle("Sign in");
  useLayoutEffect(() => form.current.elements[0].focus(), []);

  const submit = (event) => {
    event.preventDefault();
    run(async () => {
      // A header can hold only these characters.
      if (!/^[!-~]+$/.test(token.trim())) throw new Error(REFUSED);
      await signIn(token.trim(), lasting).catch((fault) => {
        throw fault.status === 401 ? new Error(REFUSED) : fault;
      });
    });
  };
  return html`
    <form ref=${form} class="card sign-in" onSubmit=${submit}>
      <h1>Sign in</h1>
      <p class="detail">
        This server asks for an access token. An administrator makes one with${" "}
        <code>cusp token create NAME</code>
        .
      </p>
      <${Text} label="Token" type="password" required value=${token} onChange=${setToken} />
      <${Check} label="Stay signed in on this computer" checked=${lasting} onChange=${setLasting} />
      <${Failure} error=${error} />
      <${Button} type="submit" kind="primary">Sign in<//>
    </form>
  `;
}
