// Turns nodes and edges into SVG shapes, each [tag, attributes, ...children]. It uses nothing of
// a browser, because `graph` runs it too. dagre does the layout.

const drawHierarchy = (() => {
  // dagre copies plain data with this, and QuickJS lacks it.
  globalThis.structuredClone ??= (value) => JSON.parse(JSON.stringify(value));

  const LABEL_SIZE = 14;
  const NOTE_SIZE = 11.5;
  const LINE = 16;
  const PADDING = 12;
  const MARGIN = 14;
  const GAP = 18;
  const LONGEST_TEXT = 56;

  const round = (number) => Math.round(number * 10) / 10;

  function shortened(text) {
    const letters = [...text];
    if (letters.length <= LONGEST_TEXT) return text;
    const half = LONGEST_TEXT / 2;
    return `${letters.slice(0, half).join("")}…${letters.slice(1 - half).join("")}`;
  }

  // An estimate, in ems, for Helvetica and its likes: there is no font to measure.
  function letterWidth(letter) {
    if (letter.codePointAt(0) >= 0x1100) return 1.1;
    if (/[ijlftrI .,:;'/|!·-]/.test(letter)) return 0.35;
    if (/[mwMW@%]/.test(letter)) return 0.95;
    return /[a-z0-9_]/.test(letter) ? 0.6 : 0.75;
  }

  function textWidth(text, size) {
    return [...text].reduce((sum, letter) => sum + letterWidth(letter), 0) * size;
  }

  function boxOf(node) {
    const lines = [node.label, ...node.notes].map(shortened);
    const widths = lines.map((line, i) => textWidth(line, i ? NOTE_SIZE : LABEL_SIZE));
    const width = Math.ceil(Math.max(node.minWidth ?? 40, ...widths)) + 2 * PADDING;
    return { node, lines, width, height: lines.length * LINE + 16 };
  }

  function layered(nodes, edges, rankdir) {
    const graph = new dagre.graphlib.Graph();
    graph.setGraph({ rankdir, nodesep: GAP, edgesep: 10, ranksep: rankdir === "TB" ? 44 : 56 });
    for (const node of nodes) graph.setNode(node.id, boxOf(node));
    for (const { start, end, kind } of edges) {
      graph.setEdge(start, end, { kind, weight: kind === "inherits" ? 2 : 1 });
    }
    dagre.layout(graph);
    const { width, height } = graph.graph();
    const boxes = nodes.map((node) => graph.node(node.id));
    const lines = graph.edges().map((edge) => {
      const { kind, points } = graph.edge(edge);
      const ends = [port(graph.node(edge.v), rankdir, 1), port(graph.node(edge.w), rankdir, -1)];
      // dagre gives a point in every gap and every rank; those in ranks steer round the boxes.
      const bends = points.slice(1, -1).filter((_, i) => i % 2);
      return { kind, rankdir, points: [ends[0], ...bends, ends[1]] };
    });
    return { width, height, boxes, lines };
  }

  function port({ x, y, width, height }, rankdir, side) {
    return rankdir === "TB" ? { x, y: y + (side * height) / 2 } : { x: x + (side * width) / 2, y };
  }

  // Seniors go on top, or on the left if that fits the width much better.
  function connected(nodes, edges, width) {
    if (!nodes.length) return { width: 0, height: 0, boxes: [], lines: [] };
    const upright = layered(nodes, edges, "TB");
    if (upright.width <= width * 1.2) return upright;
    const sideways = layered(nodes, edges, "LR");
    return sideways.width < upright.width ? sideways : upright;
  }

  // Nodes without edges go in rows under the rest; as one rank they would be far too wide.
  function addLoose(layout, nodes, width) {
    const room = Math.max(width - 2 * MARGIN, layout.width);
    let x = 0;
    let top = layout.height && layout.height + 2 * GAP;
    for (const box of nodes.map(boxOf)) {
      if (x && x + box.width > room) [x, top] = [0, layout.height + GAP];
      layout.boxes.push({ ...box, x: x + box.width / 2, y: top + box.height / 2 });
      layout.width = Math.max(layout.width, x + box.width);
      layout.height = Math.max(layout.height, top + box.height);
      x += box.width + GAP;
    }
  }

  function lineShape({ kind, rankdir, points }) {
    const at = (x, y) => `${round(x)},${round(y)}`;
    const arrow = kind === "inherits" || kind === "assigned";
    const tip = points.at(-1);
    const [dx, dy] = rankdir === "TB" ? [0, 1] : [1, 0];
    const base = arrow ? { x: tip.x - 8 * dx, y: tip.y - 8 * dy } : tip;
    const route = [...points.slice(0, -1), base];
    const curves = route.slice(1).map((b, i) => {
      const a = route[i];
      const [across, down] = [(dx * (b.x - a.x)) / 2, (dy * (b.y - a.y)) / 2];
      return `C${at(a.x + across, a.y + down)} ${at(b.x - across, b.y - down)} ${at(b.x, b.y)}`;
    });
    const path = ["path", { d: `M${at(route[0].x, route[0].y)}${curves.join("")}` }];
    const wings = [4, -4].map((side) => at(base.x + side * dy, base.y + side * dx));
    const head = ["polygon", { points: [at(tip.x, tip.y), ...wings].join(" ") }];
    return ["g", { class: `edge ${kind}` }, path, ...(arrow ? [head] : [])];
  }

  function boxShape({ node, lines, x, y, width, height }) {
    const rx = { role: 6, user: height / 2, set: 0 }[node.kind];
    const place = `translate(${round(x - width / 2)},${round(y - height / 2)})`;
    const texts = lines.map((line, i) => [
      "text",
      { x: width / 2, y: 21 + i * LINE, class: i ? "note" : "label" },
      line,
    ]);
    return [
      "g",
      { class: ["node", node.kind, ...node.marks].join(" "), "data-id": node.id, transform: place },
      ["title", {}, [node.label, ...node.notes].join("\n")],
      ["rect", { width, height, rx }],
      ...texts,
    ];
  }

  return function drawHierarchy({ nodes, edges, width }) {
    const linked = new Set(edges.flatMap(({ start, end }) => [start, end]));
    const layout = connected(
      nodes.filter(({ id }) => linked.has(id)),
      edges,
      width,
    );
    addLoose(
      layout,
      nodes.filter(({ id }) => !linked.has(id)),
      width,
    );
    const [w, h] = [layout.width, layout.height].map((size) => Math.ceil(size) + 2 * MARGIN);
    return [
      "svg",
      { class: "hierarchy", width: w, height: h, viewBox: `${-MARGIN} ${-MARGIN} ${w} ${h}` },
      ["rect", { class: "paper", x: -MARGIN, y: -MARGIN, width: w, height: h }],
      ...layout.lines.map(lineShape),
      ...layout.boxes.map(boxShape),
    ];
  };
})();
