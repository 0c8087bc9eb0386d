// The sheet of findings, which is for the reading in force: its filters and its downloads.

// Each row is one line.
function csvRows(text) {
  const cells = (line) =>
    [...`${line},`.matchAll(/(?:"((?:[^"]|"")*)"|([^,]*)),/gs)].map(
      ([, inQuotes, bare]) => bare ?? inQuotes.replaceAll('""', '"'),
    );
  return text.split("\n").slice(0, -1).map(cells);
}

function saveSheet(form) {
  const { csv, xlsx } = data.sheet;
  const mark = /[^\0-\x7f]/.test(csv) ? "\ufeff" : "";
  const content = form === "csv" ? mark + csv : Uint8Array.from(atob(xlsx), (c) => c.charCodeAt(0));
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  element("a", { href, download: `findings.${form}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function findingCard(headers, row) {
  const cell = (header) => row[headers.indexOf(header)];
  const inHeading = ["Kind", "Rule", "Description", "Person", "Held", "Route"];
  const rest = headers.flatMap((h, i) => (row[i] && !inHeading.includes(h) ? `${h}: ${row[i]}` : []));
  const heading = [cell("Rule"), cell("Description"), cell("Person"), cell("Held")].filter(Boolean);
  return element(
    "li",
    { class: "card" },
    element("p", { class: "statement" }, separated(heading.map((text) => element("bdi", {}, text)))),
    element("ul", { class: "routes" }, cell("Route").split(" | ").map((line) => element("li", {}, line))),
    element("p", { class: "about" }, rest.join(" · ")),
  );
}

// Returns the function that shows the filters, or clears and hides them.
function startSheet() {
  if (!data.sheet) return () => {};
  const STEP = 50;
  const [headers, ...rows] = csvRows(data.sheet.csv);
  const labels = headers.slice(headers.indexOf("Person") + 1, headers.indexOf("Scope"));
  const filters = ["Status", "Level", "Rule", ...labels, "Scope"].flatMap((header) => {
    const column = headers.indexOf(header);
    const values = [...new Set(rows.map((row) => row[column]))].sort();
    if (values.length < 2 && header !== "Rule" && (header === "Status" || !values[0])) return [];
    const select = element("select", { "aria-label": header }, element("option", { value: "" }, "all"));
    values.forEach((text, i) => select.append(element("option", { value: i }, text || "(none)")));
    select.addEventListener("change", update);
    byId("filters").append(element("label", {}, element("bdi", {}, header), select));
    return { select, keeps: (row) => !select.value || row[column] === values[select.value] };
  });

  function update() {
    const isFiltered = filters.some(({ select }) => select.value);
    byId("findings").classList.toggle("filtering", isFiltered);
    byId("filtered").hidden = !isFiltered;
    const found = isFiltered ? rows.filter((row) => filters.every(({ keeps }) => keeps(row))) : [];
    const list = element("ul", {});
    const more = element("button", { type: "button", class: "more" }, "Show more");
    function extend() {
      const next = found.slice(list.children.length, list.children.length + STEP);
      list.append(...next.map((row) => findingCard(headers, row)));
      more.hidden = list.children.length === found.length;
    }
    more.addEventListener("click", extend);
    extend();
    const count = `${grouped(found.length)} of ${counted(rows.length, "finding")}`;
    byId("filtered").replaceChildren(element("h3", { role: "status" }, count), list, more);
  }

  function clear() {
    for (const { select } of filters) select.value = "";
    update();
  }

  for (const button of document.querySelectorAll("[data-save]")) {
    button.addEventListener("click", () => saveSheet(button.dataset.save));
  }
  addEventListener("hashchange", () => location.hash.startsWith("#finding-") && clear());
  return (isShown) => {
    byId("sheet").hidden = !isShown;
    if (!isShown) clear();
  };
}
