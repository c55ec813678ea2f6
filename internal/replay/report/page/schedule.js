// The Gantt chart: a lane for each core, the switches, and a time axis that the power curve shares.

const LABELS_WIDTH = 58;
const NOTE_HEIGHT = 16;
const MOST_SLICES = 3000; // that a browser redraws at once

function drawSchedule(view) {
  const { system, timeline, real } = view;
  byId("labels").setAttribute("width", LABELS_WIDTH);
  const width = Math.max(byId("scroller").clientWidth, 320) * view.zoom;
  const end = largest(real?.slices.map((slice) => slice.end) ?? [], system.period);
  const x = (at) => 4 + (at / end) * (width - 28);
  const notes = placeNotes(view, x, width);
  const top = 8 + NOTE_HEIGHT * largest(notes.map((note) => note.row + 1), 1);
  const lane = system.cores <= 4 ? 38 : system.cores <= 8 ? 28 : 18;
  const pitch = lane + (real ? REAL_HEIGHT + 8 : 5);
  const powerTop = top + system.cores * pitch + 14, bottom = powerTop + POWER_HEIGHT, height = bottom + 24;
  const frame = { x, y: (core) => top + core * pitch, lane, top, powerTop, bottom, end, width };
  const cores = Array.from({ length: system.cores }, (_, core) => core);
  const power = drawPower(view, frame);
  redraw(byId("labels"), { height },
    cores.map((core) => svg("text", { x: LABELS_WIDTH - 6, y: frame.y(core) + lane / 2, class: "end" }, `core ${core}`)), power.labels);
  redraw(byId("schedule"), { width, height },
    cores.map((core) => svg("rect", { class: "lane", x: x(0), y: frame.y(core), width: x(system.period) - x(0), height: lane, rx: 4 })),
    drawAxis(frame), drawHighMode(view, frame), power.shapes,
    drawSlices(view, frame),
    real && byId("crowded").hidden ? drawRealSlices(view, frame, inSight(view, frame, real.slices)) : null,
    drawSwitches(frame, notes));
}

const isCrowded = ({ timeline }) => timeline.slices.length > MOST_SLICES;

// inSight is, of a crowded chart's slices, those within a screen of what it shows.
function inSight(view, { x }, slices) {
  const { scrollLeft, clientWidth } = byId("scroller");
  return isCrowded(view) ? slices.filter(({ start, end }) => x(end) > scrollLeft - clientWidth && x(start) < scrollLeft + 2 * clientWidth) : slices;
}

// drawSlices gives too many only an outline, in which none can be picked.
function drawSlices(view, frame) {
  const slices = inSight(view, frame, view.timeline.slices), { x, y, lane } = frame;
  byId("crowded").hidden = slices.length <= MOST_SLICES;
  if (byId("crowded").hidden) return slices.map((slice) => drawSlice(view, frame, slice));
  return [false, true].map((critical) => svg("path", {
    class: critical ? "hc" : "lc",
    d: slices.filter(({ job }) => view.system.jobs[job].task.critical === critical)
      .map(({ core, start, end }) => `M${x(start)} ${y(core)}H${x(end)}v${lane}H${x(start)}z`).join(""),
  }));
}

function drawAxis({ x, top, bottom, end, width }) {
  return ticks(end, width / 100).flatMap((at) => [
    svg("line", { class: "grid", x1: x(at), x2: x(at), y1: top, y2: bottom + 4 }),
    svg("text", { class: "middle", x: x(at), y: bottom + 14 }, time(at)),
  ]);
}

function drawHighMode({ system, timeline }, { x, top, bottom }) {
  return timeline.switches.filter(({ kind }) => kind === "overrun").map(({ at }) => {
    const until = timeline.rejoins.find((rejoin) => rejoin >= at) ?? system.period;
    return svg("rect", { class: "hi", x: x(at), y: top - 3, width: x(until) - x(at), height: bottom - top + 3 });
  });
}

// placeNotes puts the caption of each switch and rejoin in the lowest row that has room for it.
function placeNotes({ system, timeline }, x, width) {
  const reached = [];
  const changes = [...timeline.switches, ...timeline.rejoins.map((at) => ({ kind: "rejoin", at }))].sort((a, b) => a.at - b.at);
  return changes.map(({ kind, job, at }) => {
    const text = `${kind}${kind === "rejoin" ? "" : ` ${fitted(system.jobs[job].name, 160)}`} at ${time(at)}`, length = textWidth(text);
    const left = x(at) + 5 + length < width ? x(at) + 5 : x(at) - 5 - length;
    let row = 0;
    while (reached[row] > left - 12) row++;
    reached[row] = left + length;
    return { kind, at, text, left, row };
  });
}

// drawSwitches puts the captions last, so that no line strikes one through.
function drawSwitches({ x, top, bottom }, notes) {
  const y = (row) => top - 12 - row * NOTE_HEIGHT;
  return [
    ...notes.map(({ kind, at, row }) => svg("line", { class: `instant ${kind}`, x1: x(at), x2: x(at), y1: y(row) - 6, y2: bottom })),
    ...notes.map(({ kind, text, left, row }) => svg("text", { class: `switch ${kind}`, x: left, y: y(row) }, text)),
  ];
}

function sliceFate({ timeline }, { job, attempt }) {
  const fate = timeline.fates[job];
  return attempt < timeline.attempts[job] || fate === "failed" ? "faulted" : fate;
}

const whereAndWhen = ({ start, end, core, guest }) => `${time(start)} to ${time(end)} on core ${core}${guest ? ", as a guest" : ""}`;

const sliceKey = ({ job, attempt, core, start }) => `${job}/${attempt}/${core}/${start}`;

function drawSlice(view, { x, y, lane }, slice) {
  const { system } = view, { task, deadline } = system.jobs[slice.job];
  const left = x(slice.start), width = Math.max(x(slice.end) - left, 2), top = y(slice.core);
  const beyond = Math.max(slice.start, slice.start + system.overhead + task.wcet - slice.workBefore);
  const fate = sliceFate(view, slice), name = attemptName(system, slice), label = fitted(name, width - 3);
  const moved = view.drawn?.has(sliceKey(slice)) === false ? "moved" : "";
  const shape = svg("g", { class: `job ${task.critical ? "hc" : "lc"} ${slice.guest ? "guest" : ""} ${fate} ${moved}`, "data-key": `attempt ${slice.job}/${slice.attempt}` },
    svg("rect", { x: left, y: top, width, height: lane, rx: slice.guest ? 10 : 3 }),
    beyond < slice.end && !task.background ? svg("rect", { class: "beyond", x: x(beyond), y: top + lane * 0.76, width: x(slice.end) - x(beyond), height: lane * 0.24 - 1 }) : null,
    label ? svg("text", { class: "middle", x: left + width / 2, y: top + lane / 2 }, label) : null);
  withTip(shape, () => (task.background ? `${task.name}\n${whereAndWhen(slice)}\n${describeTask(task)}` : `${system.jobs[slice.job].name}, attempt ${slice.attempt}: ${fate}
    ${whereAndWhen(slice)}; deadline ${time(deadline)}
    ${describeTask(task)}
    ${view.hint()}`));
  return linked(pressable(shape, name, (event) => view.strike(slice.job, slice.attempt, event)), task);
}
