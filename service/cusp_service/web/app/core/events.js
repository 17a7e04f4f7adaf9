// Server-sent events through fetch, since EventSource cannot send a token.

import { reach, send } from "./api.js";

/** Yields the events `{id, event, data}` in the batches in which they arrive. */
export async function* readEvents(path, lastId, signal) {
  const response = await send(path, { signal, headers: lastId ? { "Last-Event-ID": lastId } : {} });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (;;) {
    const { value, done } = await reach(() => reader.read());
    if (done) return;
    const frames = (rest + value).split("\n\n");
    rest = frames.pop();
    yield frames.map(parseFrame).filter((event) => event.data);
  }
}

function parseFrame(frame) {
  const lines = [...frame.matchAll(/(?:^|\n)(id|event|data): ([^\n]*)/g)];
  const fields = Object.fromEntries(lines.map(([, name, value]) => [name, value]));
  return { ...fields, data: fields.data && JSON.parse(fields.data) };
}
