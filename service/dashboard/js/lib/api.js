// The public REST API, which is all that the dashboard knows of the service.

export const PREFIX = "/api/v1";
const DEADLINE_MS = 120_000;
const UPLOAD_DEADLINE_MS = 900_000;

export class ApiError extends Error {
  constructor(message, status = 0, fields = []) {
    super(message);
    Object.assign(this, { status, fields });
  }
}

/** A template tag that encodes what it is given: path`/fixtures/${name}`. */
export function path(parts, ...values) {
  return String.raw({ raw: parts }, ...values.map(encodeURIComponent));
}

/** Return "?a=1&b=2" for the values that are given, or nothing. */
export function search(query = {}) {
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    [values].flat().flatMap((value) => (value == null || value === "" ? [] : [[name, value]])),
  );
  return pairs.length ? `?${new URLSearchParams(pairs)}` : "";
}

export function url(route, query) {
  return PREFIX + route + search(query);
}

async function call(method, route, { query, body } = {}) {
  const isFiles = body instanceof FormData || body instanceof Blob;
  let response, text;
  try {
    response = await fetch(url(route, query), {
      method,
      headers: body && !isFiles ? { "Content-Type": "application/json" } : {},
      body: isFiles ? body : JSON.stringify(body),
      signal: AbortSignal.timeout(isFiles ? UPLOAD_DEADLINE_MS : DEADLINE_MS),
    });
    text = await response.text();
  } catch {
    throw new ApiError("The service did not answer. Check that it is running.");
  }
  if (response.ok) return text ? JSON.parse(text) : null;
  if (response.status === 401 && route !== "/session") dispatchEvent(new Event("signed-out"));
  const isProblem = response.headers.get("content-type")?.includes("problem+json");
  const problem = isProblem ? JSON.parse(text) : { detail: `The answer was ${response.status}.` };
  throw new ApiError(problem.detail, response.status, problem.errors);
}

export const get = (route, query) => call("GET", route, { query });
export const post = (route, body, query) => call("POST", route, { body, query });
export const put = (route, body) => call("PUT", route, { body });
export const patch = (route, body) => call("PATCH", route, { body });
export const remove = (route, query) => call("DELETE", route, { query });

/** Return a list's first `count` items, and whether it has more. */
export async function first(count, route, query = {}) {
  const items = [];
  let cursor = null;
  do {
    const page = await get(route, {
      ...query,
      cursor,
      limit: Math.min(count - items.length, 1000),
    });
    items.push(...page.items);
    cursor = page.next;
  } while (cursor && items.length < count);
  return { items, more: Boolean(cursor) };
}

export async function all(route, query) {
  return (await first(Infinity, route, query)).items;
}

/** Return those of some fixtures, standards or instruments that are not retired. */
export const inUse = (records) => records.filter(({ retired }) => !retired);

/** Return an object of promises as an object of their results. */
export async function gather(promises) {
  const results = await Promise.all(Object.values(promises));
  return Object.fromEntries(Object.keys(promises).map((name, n) => [name, results[n]]));
}

/** Return the result, or { missing: why } if the service says that there is none. */
export function orMissing(promise) {
  return promise.catch((error) => {
    if (error.status !== 404) throw error;
    return { missing: error.message };
  });
}
