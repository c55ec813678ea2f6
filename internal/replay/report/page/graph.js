// The task graph, in columns from left to right. It is laid out once, and recoloured for each scenario.

const ALL_EDGES_UP_TO = 80;
const MOST_BENDS = 20000;

function predecessorsFirst(tasks) {
  const waiting = tasks.map((task) => task.after.length);
  const order = tasks.filter((task) => task.after.length === 0);
  for (const task of order) {
    for (const successor of task.successors) if (--waiting[successor] === 0) order.push(tasks[successor]);
  }
  return order;
}

// edgesToDraw leaves out, in a dense graph, each edge that a longer path implies.
function edgesToDraw(order, columnOf, dense) {
  const ancestors = [];
  return order.flatMap(({ id, after }) => {
    const reached = (ancestors[id] = new Uint32Array(Math.ceil(columnOf.length / 32)));
    return [...after].sort((a, b) => columnOf[b] - columnOf[a]).flatMap((before) => {
      if (dense && reached[before >> 5] & (1 << (before & 31))) return [];
      ancestors[before].forEach((word, i) => (reached[i] |= word));
      reached[before >> 5] |= 1 << (before & 31);
      return [{ from: before, to: id }];
    });
  });
}

// layOut gives each task a place, and each edge a place in every column that it crosses, so that it passes between tasks.
function layOut(tasks, pitch) {
  const order = predecessorsFirst(tasks), columnOf = tasks.map(() => 0);
  for (const { id, after } of order) columnOf[id] = largest(after.map((before) => columnOf[before] + 1), 0);
  const edgeCount = tasks.reduce((sum, task) => sum + task.after.length, 0);
  const edges = edgesToDraw(order, columnOf, edgeCount > ALL_EDGES_UP_TO);
  const columns = Array.from({ length: largest(columnOf, 0) + 1 }, () => []);
  const place = (column, height) => columns[column][columns[column].push({ column, height, y: 0, neighbours: [] }) - 1];
  const places = tasks.map(({ id }) => place(columnOf[id], pitch));
  const bends = edges.reduce((sum, { from, to }) => sum + columnOf[to] - columnOf[from] - 1, 0) <= MOST_BENDS;
  // A task's long edges share one track until each turns off.
  const tracks = tasks.map(({ id }) => [places[id]]);
  const join = (a, b) => (a.neighbours.push(b), b.neighbours.push(a), b);
  for (const edge of edges) {
    const track = tracks[edge.from], length = bends ? columnOf[edge.to] - columnOf[edge.from] : 1;
    while (track.length < length) track.push(join(track.at(-1), place(track.at(-1).column + 1, 9)));
    edge.route = [...track.slice(0, length), join(track[length - 1], places[edge.to])];
  }
  untangle(columns);
  return { columns, places, edges, implied: edgeCount - edges.length };
}

// untangle sweeps to and fro, and moves each place towards its neighbours in the columns already passed.
function untangle(columns) {
  const tallest = largest(columns.map((column) => column.reduce((sum, place) => sum + place.height, 0)), 0);
  for (let sweep = 0; sweep < 13; sweep++) {
    const forwards = sweep % 2 === 0;
    for (const column of forwards ? columns : [...columns].reverse()) {
      for (const place of column) {
        const pulls = place.neighbours.filter((other) => other.column < place.column === forwards);
        if (pulls.length > 0) place.y = pulls.reduce((sum, other) => sum + other.y, 0) / pulls.length;
      }
      spread(column.sort((a, b) => a.y - b.y), tallest);
    }
  }
}

// spread parts places that overlap, moving each run of them as little as it can, and keeps them within a height.
function spread(column, height) {
  const runs = [];
  let above = 0;
  for (const place of column) {
    place.offset = above + place.height / 2;
    above += place.height;
    let run = { places: [place], shift: place.y - place.offset };
    while (runs.length > 0 && runs.at(-1).shift >= run.shift) {
      const upper = runs.pop(), [m, n] = [upper.places.length, run.places.length];
      run = { places: upper.places.concat(run.places), shift: (m * upper.shift + n * run.shift) / (m + n) };
    }
    runs.push(run);
  }
  for (const { places, shift } of runs) {
    for (const place of places) place.y = place.offset + Math.min(Math.max(shift, 0), height - above);
  }
}

function drawGraph(view) {
  const { tasks } = view.system, small = tasks.length <= 24;
  const height = small ? 30 : 18, width = Math.min(largest(tasks.map((task) => textWidth(task.name)), 20), 170) + (small ? 26 : 14);
  const { columns, places, edges, implied } = layOut(tasks, height + (small ? 18 : 5));
  byId("graph-card").classList.toggle("wide", !small || columns.length * (width + 30) > 760);
  const room = (byId("graph-scroller").clientWidth - 24 - columns.length * width) / Math.max(columns.length - 1, 1);
  const gap = Math.min(Math.max(room, 30), small ? 70 : 220);
  const margin = tasks.some((task) => task.reads.length > 0) ? 24 : 4, left = (place) => margin + place.column * (width + gap);
  const path = (route) => route.slice(1).map((to, i) => {
    const from = route[i], x1 = left(from) + width, x2 = left(to) - 6;
    const dip = to.column < from.column && Math.abs(to.y - from.y) < height ? height : 0; // or the tasks between would hide it
    return `${i === 0 ? "M" : "L"}${x1} ${from.y}C${x1 + gap / 2} ${from.y + dip} ${x2 - gap / 2} ${to.y + dip} ${x2} ${to.y}`;
  }).join("");
  redraw(byId("graph"), { width: columns.length * (width + gap) - gap + 2 * margin, height: largest(columns.flat().map((place) => place.y + place.height / 2), 0) },
    edges.map(({ from, to, route }) => svg("path", { class: "edge", "data-tasks": `${from} ${to}`, d: path(route) })),
    tasks.flatMap(({ id, reads }) => reads.map((from) => svg("path", { class: "edge reads", "data-tasks": `${from} ${id}`, d: path([places[from], places[id]]) }))),
    tasks.filter((task) => task.after.length + task.reads.length > 0).map(({ id }) => svg("path", { class: "arrow", d: `M${left(places[id])} ${places[id].y}l-7 -3.5v7z` })),
    tasks.map((task) => drawTask(view, task, { x: left(places[task.id]), y: places[task.id].y - height / 2, width, height, rx: 6 })));
  byId("graph-notes").textContent = [
    tasks.some((task) => task.reads.length > 0) && "Dashed: reads the last value",
    implied > 0 && `Not drawn: ${count(implied, "edge")} that longer paths imply`,
  ].filter(Boolean).join(" · ");
}

function drawTask(view, task, box) {
  const { system } = view, names = (ids) => someOf(ids.map((id) => system.tasks[id].name), 12);
  const more = [["reads", names(task.reads)], ["uses", someOf(task.uses, 12)]].map(([key, list]) => list && `\n${key}: ${list}`).join("");
  task.shape = svg("g", { "data-key": `task ${task.id}` },
    svg("rect", box), svg("text", { class: "middle", x: box.x + box.width / 2, y: box.y + box.height / 2 }, fitted(task.name, box.width - 8)));
  withTip(task.shape, () => `${task.name}${task.jobs.length > 1 ? `, ${task.jobs.length} jobs a period` : ""}
    ${describeTask(task)}
    after: ${names(task.after) || "nothing"}${more}
    ${task.background ? "" : view.hint()}`);
  const strikeLastAttempt = (event) => view.strike(task.jobs[0], view.timeline.attempts[task.jobs[0]], event);
  return linked(pressable(task.shape, task.name, strikeLastAttempt), task);
}

function colourGraph({ system, scenario, timeline }) {
  for (const task of system.tasks) {
    const fate = ["failed", "dropped", "background"].find((bad) => task.jobs.some((job) => timeline.fates[job] === bad)) ?? "";
    const marks = scenario.filter((event) => system.jobs[event.job].task === task).map((event) => `${event.kind}-mark`);
    task.shape.setAttribute("class", `job ${task.critical ? "hc" : "lc"} ${fate} ${marks.join(" ")}`);
  }
}
