// The state of the page is a reading and a focus. The focus is in the address, so Back works.

const state = { reading: data.inForce, focus: null };
const switches = [...document.querySelectorAll("#switches input")];
const refolds = [
  ...[...document.querySelectorAll(".cards")].map((cards) => folded(cards, cards, 5)),
  ...[...document.querySelectorAll("#constraints tbody")].map((rows) =>
    folded(rows, rows.parentElement, 12),
  ),
];

const showSheet = startSheet();

function showExplorer() {
  showView(state.focus, state.reading);
  showPicture(state.focus, state.reading);
}

function showReading(reading, remark = "") {
  state.reading = reading;
  const [label, inForce] = [data.readings[reading], data.readings[data.inForce]];
  for (const input of switches) input.checked = label.includes(input.value);
  for (const marked of document.querySelectorAll("[data-states]")) {
    marked.dataset.state = marked.dataset.states.split(",")[reading];
    marked.hidden = !marked.dataset.state;
  }
  for (const cell of document.querySelectorAll("[data-reading]")) {
    const current = Number(cell.dataset.reading) === reading;
    cell.classList.toggle("current", current);
    cell.querySelector("button")?.setAttribute("aria-pressed", current);
  }
  for (const refold of refolds) refold();
  const trial = reading !== data.inForce;
  showSheet(!trial);
  const verdict = document.querySelector(".summary:not([hidden]) .verdict").textContent;
  const status = trial ? `What if: ${label} instead of ${inForce}. ${verdict} ` : "";
  byId("status").textContent = status + remark;
  byId("reset").hidden = !trial;
  byId("notice").classList.toggle("shown", Boolean(status + remark));
  showExplorer();
}

// The findings grow and shrink with the reading. A section below them must not move meanwhile.
function switchTo(reading, remark) {
  const edge = () => Math.max(byId("bar").getBoundingClientRect().bottom, 0);
  const sections = [...document.querySelectorAll("main > section")];
  const atTop = sections.find((section) => section.getBoundingClientRect().bottom > edge());
  const offset = () => atTop.getBoundingClientRect().top - edge();
  const before = atTop && atTop !== sections[0] ? offset() : null;
  showReading(reading, remark);
  if (before !== null) scrollBy(0, offset() - before);
}

function readSwitches() {
  const on = switches.filter((input) => input.checked).map((input) => input.value);
  const reading = data.readings.indexOf(on.join("+"));
  if (reading < 0) switchTo(state.reading, "At least one kind of inheritance stays on.");
  else switchTo(reading);
}

function followAddress() {
  const address = location.hash.slice(1);
  const [, kind, id] = address.match(/^(user|role|permission|constraint)\/(\d+)$/) ?? [];
  const focus = kind && id < names[kind].length ? { kind, id: Number(id) } : null;
  if (focus || address === "overview" || !address) {
    state.focus = focus;
    showExplorer();
    if (!address) return;
    byId("explore").scrollIntoView();
    (focus ? byId("view") : document.querySelector("#picture a"))?.focus({ preventScroll: true });
  } else if (byId(address)?.matches("details")) {
    byId(address).open = true;
  }
}

function go(address) {
  if (location.hash === `#${address}`) followAddress();
  else location.hash = address;
}

function openGroupsForPrint() {
  let closed = [];
  addEventListener("beforeprint", () => {
    closed = [...document.querySelectorAll("details:not([open])")];
    for (const group of closed) group.open = true;
  });
  addEventListener("afterprint", () => closed.forEach((group) => (group.open = false)));
}

for (const input of switches) {
  input.addEventListener("change", readSwitches);
  if (!data.readings.includes(input.value)) {
    input.disabled = true;
    input.parentElement.title = "Activation inheritance needs sessions with several roles";
  }
}
for (const button of document.querySelectorAll("[data-reading] button")) {
  button.addEventListener("click", () => switchTo(Number(button.parentElement.dataset.reading)));
}
byId("reset").addEventListener("click", () => {
  switchTo(data.inForce);
  switches[0].focus({ preventScroll: true });
});
// A link to the address that is already shown raises no hashchange.
document.addEventListener("click", (event) => {
  if (event.target.closest("a")?.getAttribute("href") === location.hash) followAddress();
});
addEventListener("hashchange", followAddress);
new ResizeObserver(() => {
  document.documentElement.style.setProperty("--bar", `${byId("bar").offsetHeight}px`);
}).observe(byId("bar"));
document.body.classList.add("live");
openGroupsForPrint();
startSearch(go);
showReading(data.inForce);
if (location.hash) followAddress();
