// The page: it reads the form and shows the answer. Nothing is stored or sent.

import { compose } from "./answer.js";
import { Endpoint } from "./endpoint.js";
import { figuresOf } from "./figures.js";
import { Refusal, encode, isUnusual } from "./inputs.js";
import { predict } from "./predictions.js";
import { compileTemplate, showInPlace } from "./template.js";
import { unpack } from "./unpack.js";
import { joined, say } from "./wording.js";

const PAPER = { width: 690, height: 940 }; // pixels that both A4 and Letter have room for
const ZOOMS = [1, 0.95, 0.9, 0.85, 0.8, 0.75, 0.7];

const element = (id) => document.getElementById(id);

async function load() {
  const contents = await unpack(element("contents").textContent);
  return { ...contents, endpoints: contents.endpoints.map((exported) => new Endpoint(exported)) };
}

/** The values in the form, and why any of them is refused. Each refusal is also shown at its field. */
function readForm(inputs) {
  const refusals = [];
  const row = inputs.map((input, j) => {
    const field = element(`value-${j}`);
    if (!field) return NaN;
    let [value, refusal] = [NaN, ""];
    try {
      value = input.limits ? encode(input, field.value) : Number(field.value || NaN);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      refusals.push((refusal = error.message));
    }
    field.setAttribute("aria-invalid", String(refusal !== ""));
    field.classList.toggle("is-unusual", isUnusual(input, value));
    element(`refusal-${j}`).textContent = refusal;
    return value;
  });
  return { row, refusals };
}

function showNotices(sentences) {
  const notices = sentences.map((text) =>
    Object.assign(document.createElement("p"), { className: "notice", textContent: text }),
  );
  element("answer").replaceChildren(...notices);
  announce("", sentences.join(" "));
}

/** A screen reader hears both. A phone shows the second below the form, where there is little room. */
function announce(spoken, inBrief) {
  element("spoken").textContent = spoken;
  element("in-brief").textContent = inBrief;
}

/** Long names and warnings shrink the sheet, rather than run on to a second page. */
function fitToOnePage() {
  const forPrint = [...document.styleSheets[0].cssRules].filter((rule) => rule.media?.mediaText === "print");
  const { style } = element("answer");
  for (const rule of forPrint) rule.media.mediaText = "all";
  const fitting = ZOOMS.find((zoom) => {
    style.cssText = `width: ${PAPER.width / zoom}px`; // smaller type makes longer lines
    return zoom * element("answer").offsetHeight <= PAPER.height;
  });
  style.cssText = `--to-fit: ${fitting ?? 1}`;
  for (const rule of forPrint) rule.media.mediaText = "print";
}

/** In a preview's frame, a link within the page would load the page round it. */
function followLink(event) {
  event.preventDefault();
  const target = document.querySelector(event.currentTarget.getAttribute("href"));
  target.scrollIntoView();
  target.focus({ preventScroll: true });
}

function update(calculator, fill) {
  const { row, refusals } = readForm(calculator.inputs);
  element("print").disabled = refusals.length > 0;
  if (refusals.length) return showNotices(refusals);
  const horizon = calculator.horizons[element("horizon")?.value ?? calculator.usual_horizon];
  const answer = compose(calculator.facts, figuresOf(calculator, row, horizon));
  // One quiet announcement serves a screen reader better than an alert at every key.
  showInPlace(element("answer"), fill({ answer }).replaceAll(' role="alert"', ""));
  const caution = answer.warnings.length ? say("see_warning") : "";
  announce(answer.warnings.join(" "), joined([caution, answer.endpoints[0].headline]));
}

function start(calculator) {
  const fill = compileTemplate(JSON.parse(element("template").textContent));
  const form = element("patient");
  const refresh = () => {
    try {
      update(calculator, fill);
    } catch (error) {
      showNotices([say("failed")]); // the last patient's answer must not stay on the screen
      throw error;
    }
  };
  form.addEventListener("input", refresh);
  form.addEventListener("submit", (event) => event.preventDefault());
  element("clear").addEventListener("click", () => {
    form.reset();
    refresh();
  });
  element("print").addEventListener("click", () => window.print());
  window.addEventListener("beforeprint", fitToOnePage);
  for (const link of document.links) link.addEventListener("click", followLink);
  new ResizeObserver(() => form.style.setProperty("--height", `${form.offsetHeight}px`)).observe(form);
  element("calculator").hidden = false;
  element("waiting").hidden = true;
  refresh();
  performance.mark("ready");
}

const loading = load();
window.calculator = {
  predict: async (patient = {}, horizon = null) => predict(await loading, patient, horizon),
};
element("waiting").textContent = say("opening");
loading.then(start).catch((error) => {
  element("calculator").hidden = true;
  Object.assign(element("waiting"), { hidden: false, textContent: say("cannot_open") });
  throw error;
});
