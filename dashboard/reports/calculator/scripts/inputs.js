// Reading a patient's values. An input is a covariate, as dashboard/reports/calculator/contents.py lists it.

import { clamp } from "./maths.js";
import { listing, plainNumber, say } from "./wording.js";

const BLANK = /^(na|nan|n\/a|null)?$/i;
const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

/** A value that cannot be used. Its message is for the user. */
export class Refusal extends Error {}

/** Equal for two spellings of one value, such as 1 and "1.0", or "Lev+5FU" and "lev + 5fu". */
export function keyOf(value) {
  const text = String(value).normalize("NFKC").toLowerCase().replace(/\s/g, "");
  return NUMBER.test(text) ? String(Number(text)) : text;
}

export const inUnit = (input, text) => `${text}${input.unit === "%" ? "" : " "}${input.unit}`.trimEnd();
export const rangeOf = (input, [low, high]) => inUnit(input, `${plainNumber(low)} to ${plainNumber(high)}`);

export function describeValue(input, value) {
  return input.limits
    ? inUnit(input, plainNumber(value))
    : input.levels.find(({ code }) => code === value).label;
}

/** A number, a level's code, or NaN for a blank. */
export function encode(input, given) {
  const key = keyOf(given ?? "");
  const level = findLevel(input, key);
  if (level) return level.code;
  if (BLANK.test(key) || input.missing_codes.some((code) => keyOf(code) === key)) return NaN;
  if (input.limits) return readNumber(input, key);
  const labels = listing(
    input.levels.map(({ label }) => label),
    "or",
  );
  throw new Refusal(
    say(labels ? "no_such_level" : "not_offered", { title: input.label, value: given, labels }),
  );
}

/** The model is level beyond the values that enough patients had. */
export function heldInRange(input, value) {
  return input.limits ? clamp(value, ...input.limits) : value;
}

export function isUnusual(input, value) {
  return input.limits !== null && (value < input.unusual_beyond[0] || value > input.unusual_beyond[1]);
}

function findLevel({ levels }, key) {
  const truth = new Map([
    ["true", "1"],
    ["false", "0"],
    ["1", "true"],
    ["0", "false"],
  ]).get(key);
  const by = (field, wanted) => levels.find((level) => level[field] !== "" && keyOf(level[field]) === wanted);
  return by("label", key) ?? by("stored", key) ?? by("label", truth);
}

function readNumber(input, typed) {
  const fields = { title: input.label, value: typed };
  // In some countries 1,500 is one and a half.
  if (/^[-+−]?[1-9]\d{0,2},\d{3}$/.test(typed)) {
    throw new Refusal(
      say("ambiguous", { ...fields, whole: typed.replace(",", ""), part: typed.replace(",", ".") }),
    );
  }
  const text = typed.replace("−", "-").replace(",", ".");
  const value = Number(text);
  if (!NUMBER.test(text) || !Number.isFinite(value)) throw new Refusal(say("not_a_number", fields));
  const [least, most] = [input.possible[0] ?? -Infinity, input.possible[1] ?? Infinity];
  if (value < least || value > most) {
    const limit = plainNumber(value < least ? least : most);
    throw new Refusal(
      say(value < least ? "too_low" : "too_high", { ...fields, value: describeValue(input, value), limit }),
    );
  }
  return value;
}
