// What a file's name says of its role and its length. The user sees each guess, and can change it.

const MILLIMETRES = { mm: 1, um: 1e-3, cm: 10, mil: 0.0254, in: 25.4, m: 1000 };
const SPELLINGS = { u: "um", µm: "um", μm: "um", mils: "mil", inch: "in" };
// As in line_2_5mm, 2p5mm or 0450u. A hyphen is a minus only after another separator.
const LENGTH = /((?<=^|[_ ])-)?(\d+)(?:[._,p](\d+))?[ _]?(mm|[uµμ]m|u|cm|mils?|inch|in|m)(?![a-z])/;
const word = (choices) => new RegExp(`(?<![a-z])(${choices})(?![a-z])`);

function lengthIn(stem) {
  const [, minus = "", whole, part = "0", spelt] = stem.match(LENGTH) ?? [];
  if (!spelt) return { length: "", mm: null };
  const [amount, unit] = [Number(`${minus}${whole}.${part}`), SPELLINGS[spelt] ?? spelt];
  return { length: `${amount} ${unit}`, mm: amount * MILLIMETRES[unit] };
}

function roleOf(name, stem, hasLength) {
  const isTerm = /switch|gamma/.test(stem) || word("sw").test(stem) || name.endsWith(".s1p");
  if (isTerm && (word("forward|fwd|f|gf").test(stem) || /21$/.test(stem))) return "forward";
  if (isTerm && (word("reverse|rev|r|gr").test(stem) || /12$/.test(stem))) return "reverse";
  if (!/\.(s([2-9]|\d\d)p|ts|cti|citi?|csv|mdf|mdif|txt|dat|tab|sdatcv|json)$/.test(name))
    return "";
  if (/switch/.test(stem)) return "switch_terms";
  if (/thru|through/.test(stem)) return "thru";
  // A “short line” is a line, and “short_0mm” a reflect.
  const isReflect = word("short|open|reflect|load|match|dut").test(stem) && !/line/.test(stem);
  return isReflect || (!hasLength && word("readme|license").test(stem)) ? "" : "line";
}

/**
 * Return { role, length } for each of the names. The role "" leaves a file out. If the kit has no
 * thru so far, and none is named, it is the line of length 0, or else the shortest.
 */
export function guess(names, hasThru = false) {
  const files = names.map((given) => {
    const name = given.toLowerCase();
    const stem = name.replace(/\.[^.]*$/, "");
    const size = lengthIn(stem);
    return { role: roleOf(name, stem, size.mm != null), ...size };
  });
  const lines = files.filter(({ role, mm }) => role === "line" && mm != null);
  const sizes = new Set(lines.map(({ mm }) => mm));
  if (!hasThru && !files.some(({ role }) => role === "thru") && (sizes.has(0) || sizes.size > 1)) {
    const shortest = sizes.has(0) ? 0 : Math.min(...sizes);
    for (const line of lines) if (line.mm === shortest) line.role = "thru";
  }
  return files.map(({ role, length }) => ({ role, length }));
}
