// The search box: a combobox over every user, role, permission and constraint.

const MOST_MATCHES = 12;

// The whole name, its start, the start of a word in it (storage in roles/storage.admin), any part.
function rankOf(name, wanted) {
  if (name.startsWith(wanted)) return name === wanted ? 0 : 1;
  for (let at = name.indexOf(wanted); at > 0; at = name.indexOf(wanted, at + 1)) {
    if (!/[\p{L}\p{N}]/u.test(name[at - 1])) return 2;
  }
  return 3;
}

// Within a rank the kinds take turns, so that thousands of users cannot crowd out a role.
function matchesFor(text) {
  const matches = matcher(text);
  const wanted = text.normalize("NFC").trim().toLowerCase();
  const best = [];
  let total = 0;
  for (const [kind, list] of Object.entries(names)) {
    const turns = [0, 0, 0, 0];
    list.forEach((name, id) => {
      if (!matches(name)) return;
      total += 1;
      const rank = rankOf(name.toLowerCase(), wanted);
      if (turns[rank] < MOST_MATCHES) best.push({ kind, id, rank, turn: turns[rank]++ });
    });
  }
  best.sort((a, b) => a.rank - b.rank || a.turn - b.turn);
  return { best: best.slice(0, MOST_MATCHES), total };
}

function startSearch(go) {
  const [input, list] = [byId("search"), byId("matches")];
  let active = 0;

  function highlight(number) {
    const options = [...list.children];
    active = (number + options.length) % options.length;
    options.forEach((option, i) => option.setAttribute("aria-selected", i === active));
    if (options.length) input.setAttribute("aria-activedescendant", options[active].id);
    else input.removeAttribute("aria-activedescendant");
  }

  function setOpen(open) {
    byId("results").hidden = !open;
    input.setAttribute("aria-expanded", open);
    if (!open) {
      list.replaceChildren();
      highlight(0);
    }
  }

  function option({ kind, id }, i) {
    return element(
      "li",
      { role: "option", id: `match-${i}`, "data-address": `${kind}/${id}` },
      element("bdi", {}, names[kind][id]),
      " ",
      element("span", { class: "quiet" }, nounOf(kind, id)),
    );
  }

  function update() {
    setOpen(Boolean(input.value.trim()));
    if (byId("results").hidden) return;
    const { best, total } = matchesFor(input.value);
    list.replaceChildren(...best.map(option));
    const rest = total > best.length ? "; type more to narrow them" : "";
    byId("match-count").textContent = total ? `${grouped(total)} found${rest}` : "Nothing matches";
    highlight(0);
  }

  function choose(chosen) {
    if (chosen) go(chosen.dataset.address);
  }

  input.addEventListener("input", update);
  input.addEventListener("focus", update);
  input.addEventListener("blur", () => setOpen(false));
  input.addEventListener("keydown", (event) => {
    const actions = {
      ArrowDown: () => (byId("results").hidden ? update() : highlight(active + 1)),
      ArrowUp: () => highlight(active - 1),
      Enter: () => choose(list.children[active]),
      Escape: () => setOpen(false),
    };
    if (!actions[event.key] || event.isComposing) return;
    event.preventDefault();
    actions[event.key]();
  });
  // The input must keep the focus, or the list would close before the click arrives.
  list.addEventListener("mousedown", (event) => event.preventDefault());
  list.addEventListener("click", (event) => choose(event.target.closest("li")));
  document.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey) return;
    if (event.key !== "/" || event.target.matches("input[type=search]")) return;
    event.preventDefault();
    input.focus();
    input.select();
  });
}
