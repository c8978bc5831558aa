// The addresses of the dashboard's pages.

import { path, search } from "./api.js";
import { h } from "./dom.js";

export const fixtureHref = (name, tab = "result", query) =>
  path`#/fixtures/${name}/${tab}` + search(query);
export const lotHref = (fixture, lot) => path`#/fixtures/${fixture}/lots/${lot}`;
export const sweepHref = (id) => path`#/sweeps/${id}`;
export const analysisHref = (id) => path`#/analyses/${id}`;
export const runHref = (id) => path`#/runs/${id}`;

export const link = (href, ...text) => h("a", { href }, text);
export const fixtureLink = (name) => (name ? link(fixtureHref(name), name) : "—");

export function go(href) {
  if (location.hash === href) dispatchEvent(new Event("hashchange"));
  else location.hash = href;
}
