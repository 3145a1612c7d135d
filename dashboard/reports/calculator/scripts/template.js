// Fills the dashboard's own template of the answer, which uses only Jinja's for, if and dotted names.

const ESCAPES = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };

/** A function from values to HTML. Every value is escaped. */
export function compileTemplate(source) {
  const tokens = source.replace(/\{#.*?#\}/gs, "").split(/(\{\{.*?\}\}|\{%.*?%\})/s);
  let next = 0;

  function block() {
    const parts = [];
    while (next < tokens.length) {
      const token = tokens[next++];
      const words = token.slice(2, -2).trim().split(/\s+/);
      if (token.startsWith("{{") && words.length === 1) parts.push(shown(words[0]));
      else if (!/^\{[{%]/.test(token)) parts.push(() => token);
      else if (words[0] === "endfor" || words[0] === "endif") break;
      else if (words[0] === "for" && words.length === 4) parts.push(repeated(words[1], words[3], block()));
      else if (words[0] === "if" && words.length === 2) parts.push(provided(words[1], block()));
      else throw new Error(`The template has ${token}, which the calculator cannot fill.`);
    }
    return (values) => parts.map((part) => part(values)).join("");
  }

  return block();
}

function lookUp(values, path) {
  const value = path.split(".").reduce((within, name) => within[name], values);
  if (value === undefined) throw new Error(`The template asks for ${path}, which the answer lacks.`);
  return value;
}

function shown(path) {
  return (values) => String(lookUp(values, path)).replace(/[&<>"']/g, (mark) => ESCAPES[mark]);
}

function repeated(name, path, body) {
  return (values) =>
    lookUp(values, path).reduce((html, each) => html + body({ ...values, [name]: each }), "");
}

function provided(path, body) {
  return (values) => {
    const value = lookUp(values, path);
    return (Array.isArray(value) ? value.length : value) ? body(values) : "";
  };
}

/** Changes only what differs, which spares the browser most of its layout, and a screen reader its place. */
export function showInPlace(element, html) {
  const parsed = Object.assign(document.createElement("template"), { innerHTML: html });
  matchChildren(element, parsed.content);
}

function matchChildren(parent, wanted) {
  const [olds, news] = [[...parent.childNodes], [...wanted.childNodes]];
  for (const spare of olds.slice(news.length)) spare.remove();
  news.forEach((node, at) => {
    const old = olds[at];
    if (!old) parent.append(node);
    else if (old.isEqualNode(node)) return;
    else if (node.hasChildNodes() && old.nodeName === node.nodeName) {
      for (const name of old.getAttributeNames()) if (!node.hasAttribute(name)) old.removeAttribute(name);
      for (const { name, value } of node.attributes) old.setAttribute(name, value);
      matchChildren(old, node);
    } else old.replaceWith(node);
  });
}
