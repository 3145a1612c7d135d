// The sentences and limits that the dashboard has too: they are in dashboard/questions/patient/answer.json.

export const WORDING = JSON.parse(document.getElementById("wording").textContent);
export const LIMITS = WORDING.limits;
const MOST_NAMED = 4;

/** In one pass, so that braces in a user's text stay as they are. {Name} is {name} with a capital. */
export function say(key, fields = {}) {
  return WORDING.sentences[key].replace(/\{(\w+)\}/g, (_, name) => {
    const value = fields[name.toLowerCase()];
    if (value === undefined) throw new Error(`The sentence ${key} needs ${name}.`);
    const text = String(value);
    return name === name.toLowerCase() ? text : text.slice(0, 1).toUpperCase() + text.slice(1);
  });
}

export function listing(names, word = "and", most = MOST_NAMED) {
  if (names.length > most && word === "and") {
    return say("and_more", { first: names.slice(0, most - 1).join(", "), count: names.length - most + 1 });
  }
  return names.length > 1
    ? say(word, { first: names.slice(0, -1).join(", "), last: names.at(-1) })
    : names.join("");
}

export const joined = (sentences) => sentences.filter(Boolean).join(" ");

const FORMATS = [];

/** With a true minus sign, and commas between thousands. */
export function fixed(value, decimals) {
  FORMATS[decimals] ??= new Intl.NumberFormat("en-US", {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
  });
  return (value < 0 ? "−" : "") + FORMATS[decimals].format(Math.abs(value));
}

/** To six significant figures, but every whole digit, and no trailing zeros. */
export function plainNumber(value) {
  const decimals = value ? 5 - Math.floor(Math.log10(Math.abs(value))) : 0;
  const text = fixed(value, Math.min(Math.max(decimals, 0), 20));
  return text.includes(".") ? text.replace(/\.?0*$/, "") : text;
}
