// The event stream. It is read with fetch, because EventSource hides the heartbeats, and without
// them a dead connection would look like a quiet lab.

import { url } from "./api.js";

const SILENCE_MS = 40_000; // the service speaks every 15 s
const RETRY_MS = 2000;

/** Sent to listeners when events may have been missed, so that they load everything again. */
export const RESET = "stream.reset";

/** `lostAt` is when the service was last heard, while it cannot be reached. */
export const stream = { open: false, lostAt: null };

const listeners = new Set();
let connection = null;
let wanted = false;
let heardAt = new Date();

export function subscribe(listener, signal) {
  listeners.add(listener);
  signal?.addEventListener("abort", () => listeners.delete(listener));
}

export function announce(event) {
  for (const listener of [...listeners]) listener(event);
}

export function follow(on) {
  wanted = on;
  restart();
}

function restart() {
  connection?.abort();
  // A browser allows six connections to a host, so tabs that nobody sees give theirs up.
  connection = wanted && !document.hidden ? new AbortController() : null;
  if (connection) keepReading(connection.signal);
  else setState(false, null);
}

async function keepReading(signal) {
  while (!signal.aborted) {
    const began = Date.now();
    const ended = await read(signal).then(
      () => true,
      () => false,
    );
    if (signal.aborted) return;
    if (ended && Date.now() - began > RETRY_MS) continue; // a stream lasts an hour
    setState(false, heardAt);
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

async function read(signal) {
  const silence = new AbortController();
  let timer = setTimeout(() => silence.abort(), SILENCE_MS);
  try {
    const either = AbortSignal.any([signal, silence.signal]);
    const response = await fetch(url("/events"), { signal: either });
    if (response.status === 401) dispatchEvent(new Event("signed-out"));
    if (!response.ok) throw new Error(response.statusText);
    setState(true, null);
    announce({ type: RESET });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = "", chunk; !(chunk = await reader.read()).done;) {
      heardAt = new Date();
      clearTimeout(timer);
      timer = setTimeout(() => silence.abort(), SILENCE_MS);
      const lines = (rest + chunk.value).split("\n");
      rest = lines.pop();
      for (const line of lines) if (line.startsWith("data:")) announce(JSON.parse(line.slice(5)));
    }
  } finally {
    clearTimeout(timer);
  }
}

function setState(open, lostAt) {
  Object.assign(stream, { open, lostAt });
  dispatchEvent(new Event("freshness"));
}

document.addEventListener("visibilitychange", restart);
