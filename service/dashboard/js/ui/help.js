// A line of help for each term. Tables, facts, cards and charts look their labels up here.

import { h } from "../lib/dom.js";

const GAP_PX = 8;
const RHO = "How much S21 changes from one connection to the next, in nepers or radians.";
const SENSITIVITY =
  "The largest |ℓ·ESF| within ρ: how many times a fixture error is magnified in γ. About 1 is healthy.";
const REPAIRED =
  "A smooth curve through the sound points, which bridges the half-wavelength errors.";
const ER_EFF = "The effective permittivity, from the line's phase constant.";
const BAND =
  "Where the line is within 20° of a whole number of half-waves, so that small errors grow large.";
const BUDGET = "The largest ρ that keeps a band's sensitivity within the threshold.";
const TRUSTED = "The error bound is within the tolerance, and nothing else is in doubt.";

const HELP = new Map(
  Object.entries({
    "Error bound":
      "How wrong the loss can be, at 95 %: the most in a critical band, or what a third of the sweep exceeds.",
    "Largest bound":
      "How wrong the loss can be in this band, at 95 %. A full bar is the tolerance.",
    "± bound": "The true loss is this near to the figure on the left, with 95 % confidence.",
    "± 95 %": "The scatter between connections, as a 95 % interval. It needs several of each.",
    "Error bound and its causes":
      "Noise asks for averaging; reconnection for clean connectors; standards that differ for " +
      "better launches or a longer line; length for a better figure of it.",
    "Typical, where trusted": "The median error bound of the trusted points, as a share of the loss.",
    Tolerance: "The error of the loss that you can accept, as a share of the loss.",
    "Tolerance used": "The error bound over the tolerance. Past 1, or 100 %, the loss is not good.",
    Trusted: TRUSTED,
    "Trusted ranges": TRUSTED,
    "Points trusted": "The share of the sweep, above the band at 0 Hz, whose loss can be trusted.",
    "Not trusted": "The error bound passes the tolerance here, or something else is in doubt.",
    Loss: "The line's attenuation. Raw is as measured; the true loss lies in the shaded bound.",
    "Repaired loss": REPAIRED,
    "Repaired permittivity": REPAIRED,
    "Repaired ε_eff": REPAIRED,
    "Effective permittivity": ER_EFF,
    ε_eff: ER_EFF,
    "Estimate of ε_eff": "It settles the count of turns when the sweep alone cannot.",
    "Critical band": BAND,
    "Critical bands": BAND,
    "Critical band in doubt": "Its connections are wearing, or ρ is near or past its budget.",
    "Bands not judged": "Critical bands with too few sound points to tell.",
    Order: "How many half-waves longer than the thru the line is at this frequency.",
    "Error sensitivity": SENSITIVITY,
    "Error sensitivity of the best line": SENSITIVITY,
    "Peak sensitivity": SENSITIVITY,
    Threshold: "The sensitivity that alerts, unless the error bound shows that the loss is good.",
    "Bare threshold": "When on, the threshold alerts even where the loss is shown to be good.",
    "Repeatability ρ": RHO,
    "Repeatability of the worst band": `${RHO} The worst band is the nearest to its budget.`,
    "Repeatability against budget": `ρ is how much S21 changes between connections, and Reflections is the same for S11 and S22. The budget is the largest ρ within the threshold.`,
    "Declared repeatability": "A ρ that you state. It is used until one has been measured.",
    "Source of ρ": "Measured by reconnecting, declared in the settings, or inferred from one pair.",
    Reflections:
      "How much S11 and S22 change between connections. They cause the half-wavelength error, and ρ does not see them.",
    Budget: BUDGET,
    "Budget used": "ρ over the budget. The error bound, not this, says whether the loss is good.",
    Noise: "The part of ρ that shows between sweeps of one connection. Averaging lowers it.",
    Reconnection: "ρ as it would be without noise. Clean, tight connectors lower it.",
    Connections: "How often a standard was connected anew. A further sweep alone does not count.",
    "Error bound to expect": "A forecast of how wrong this kit's loss can be, at 95 %.",
    "Too little loss": "Even the longest line loses too little here to measure it to the tolerance.",
    "Not covered": "No line of the kit is clear of the half-wavelength error here.",
    "Phase margin": "The least distance of the best line from a multiple of 180°, across the band.",
    Misfit: "How far this standard is from the one γ that fits the whole kit.",
    Cutoff: "The frequency under which a waveguide carries nothing.",
    "Tolerance of the length": "How far the line's true length may be from the one given.",
    "Effective loss tangent": "That of the whole cross-section, air included; not the substrate's.",
    Residual: "The r.m.s. distance of the measured loss from the fit.",
    "α ESF": "The error sensitivity function: how much α moves for each unit of fixture error Δ.",
    "β ESF": "The error sensitivity function: how much β moves for each unit of fixture error Δ.",
    Servicing: "New or cleaned connectors. Sweeps from before it are kept, and no longer count.",
  }),
);

/** Return a label as it is, or, if it is a term, as a button that shows its help. */
export function explained(label) {
  const text = HELP.get(label);
  if (!text) return label;
  const opens = { popovertarget: "help", popovertargetaction: "show" };
  const onclick = ({ currentTarget }) => place(currentTarget, text);
  return h("button.term", { type: "button", title: text, ...opens, onclick }, label);
}

function place(term, text) {
  const help = document.getElementById("help");
  help.textContent = text;
  help.togglePopover(true); // so that it has a width
  const { left, bottom } = term.getBoundingClientRect();
  const furthest = document.documentElement.clientWidth - help.offsetWidth - GAP_PX;
  help.style.left = `${scrollX + Math.max(Math.min(left, furthest), GAP_PX)}px`;
  help.style.top = `${scrollY + bottom + GAP_PX}px`;
}

addEventListener("hashchange", () => document.getElementById("help").togglePopover(false));
