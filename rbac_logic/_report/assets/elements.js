// Building the page. Names only ever become text nodes, never markup.

const byId = (id) => document.getElementById(id);
const grouped = (number) => number.toLocaleString("en");
const counted = (number, noun) => `${grouped(number)} ${noun}${number === 1 ? "" : "s"}`;

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat().filter(Boolean));
  return node;
}

function element(tag, attributes, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svgElement([tag, attributes, ...children]) {
  const nodes = children.map((child) => (typeof child === "string" ? child : svgElement(child)));
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, nodes);
}

function link(kind, id) {
  return element("a", { href: `#${kind}/${id}` }, element("bdi", {}, names[kind][id]));
}

function separated(parts) {
  return parts.flatMap((part, i) => (i ? [", ", part] : [part]));
}

// A test for names that have every word of `text`, in any letter case.
function matcher(text) {
  const words = text.normalize("NFC").toLowerCase().split(/\s+/).filter(Boolean);
  return (name) => {
    const folded = name.toLowerCase();
    return words.every((word) => folded.includes(word));
  };
}

// Shows the first `few` of the items that the switches leave visible, and a button for the rest.
// Returns the function that does so again. On paper only warnings stay folded.
function folded(container, after, few) {
  const button = element("button", { type: "button", class: "more" });
  const rest = element("p", { class: "unprinted" });
  let open = false;
  function update() {
    const items = [...container.children].filter((item) => !item.hidden);
    items.forEach((item, i) => item.classList.toggle("folded", !open && i >= few));
    button.hidden = items.length <= few;
    button.textContent = open ? "Show fewer" : `Show ${grouped(items.length - few)} more`;
    rest.hidden = open || button.hidden;
    rest.textContent = `${grouped(items.length - few)} more are in the HTML file.`;
  }
  button.addEventListener("click", () => {
    open = !open;
    update();
    if (!open) button.scrollIntoView({ block: "nearest" });
  });
  after.after(button, rest);
  return update;
}

// A list of any length: it builds only the rows that are asked for, and a long one has a filter.
function pagedList(title, items, nameOf, rowOf) {
  const [FIRST, STEP] = [10, 200];
  const list = element("ul", {});
  const count = element("span", { class: "quiet" });
  const more = element("button", { type: "button", class: "more" }, "Show more");
  const filter = element("input", {
    type: "search",
    placeholder: "Filter",
    "aria-label": `Filter: ${title}`,
  });
  let matching = items;
  function extend(by) {
    list.append(...matching.slice(list.children.length, list.children.length + by).map(rowOf));
    const shown = list.children.length;
    more.hidden = shown === matching.length;
    const narrowed = filter.value ? ` that match “${filter.value}”` : "";
    count.textContent =
      more.hidden && !narrowed ? "" : `${grouped(shown)} of ${grouped(matching.length)}${narrowed} `;
  }
  more.addEventListener("click", () => {
    const first = list.children.length;
    extend(STEP);
    list.children[first].querySelector("a").focus();
  });
  filter.addEventListener("input", () => {
    const matches = matcher(filter.value);
    matching = items.filter((item) => matches(nameOf(item)));
    list.replaceChildren();
    extend(FIRST);
  });
  extend(FIRST);
  return [items.length > FIRST && filter, list, element("p", {}, count, more)];
}
