// Puts an interactive plot in place of each chart's picture. Without it, the pictures stay.
"use strict";
(async () => {
  const BUCKETS = 700;
  const MARGIN = {l: 58, r: 10, t: 6, b: 22};
  const CONFIG = {responsive: true, displayModeBar: false, doubleClick: false, showTips: false};
  const FONT = {family: "system-ui, sans-serif"};
  const HINT = "Drag to zoom. Point, tap or use the arrow keys to read values.";
  const BORDERS = {dash: "dashed", dot: "dotted", dashdot: "dashed"};

  function element(parent, tag, properties = {}) {
    return Object.assign(parent.appendChild(document.createElement(tag)), properties);
  }

  // Labels are escaped for Plotly, which reads tags in them.
  function plain(label) {
    return label.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
  }

  // To about a thousandth of `span`.
  function spelled(value, span, unit) {
    const digits = Math.min(6, Math.max(0, 2 - Math.floor(Math.log10(span || 1))));
    const options = {minimumFractionDigits: digits, maximumFractionDigits: digits};
    return `${value.toLocaleString("en", {...options, signDisplay: "negative"})} ${unit}`.trim();
  }

  // The place of the point nearest to `at`, or -1 beyond the ends.
  function nearest(x, at) {
    let low = 0, high = x.length - 1;
    if (!(x[low] <= at && at <= x[high])) return -1;
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (x[middle] < at) low = middle; else high = middle;
    }
    return at - x[low] < x[high] - at ? low : high;
  }

  async function unpacked(id) {
    const text = atob(document.getElementById(id).textContent);
    const bytes = new Uint8Array(text.length);
    for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
    return new Response(stream).text();
  }

  function summed(steps) {
    const scale = 10 ** steps[0], values = new Float64Array(steps.length - 1);
    for (let n = 0, total = 0; n < values.length; n++) values[n] = (total += steps[n + 1]) / scale;
    return values;
  }

  // The points in view. Of too many, each stretch's lowest and highest, so that no peak is lost.
  function inView({x, y}, [from, to]) {
    let first = 0, last = x.length - 1;
    while (first < last && x[first + 1] < from) first++;
    while (last > first && x[last - 1] > to) last--;
    const width = last - first > 4 * BUCKETS ? Math.ceil((last - first) / BUCKETS) : 1, kept = [];
    for (let start = first; start <= last; start += width) {
      let low = start, high = start;
      for (let n = start; n < start + width && n <= last; n++) {
        if (y[n] < y[low]) low = n;
        if (y[n] > y[high]) high = n;
      }
      kept.push(...new Set([Math.min(low, high), Math.max(low, high)]));
    }
    return {x: kept.map(n => x[n]), y: kept.map(n => y[n])};
  }

  function shading(events) {
    return events.map(([, start, end, , colour]) => ({
      type: end > start ? "rect" : "line", x0: start, x1: end, y0: 0, y1: 1, yref: "paper",
      layer: "below", fillcolor: colour, opacity: end > start ? 0.12 : 0.8,
      line: {color: colour, width: end > start ? 0 : 1, dash: "dot"},
    }));
  }

  // A row for each kind of event, as a panel of its own.
  function eventStrip(events) {
    const kinds = [...new Set(events.map(([kind]) => kind))];
    const traces = kinds.map(kind => {
      const own = events.filter(([each]) => each === kind), color = own[0][4];
      return {
        name: kind, mode: "lines+markers", showlegend: false,
        x: own.flatMap(([, start, end]) => [start, end, null]), y: own.flatMap(() => [kind, kind, null]),
        line: {color, width: 7}, marker: {color, size: 7, symbol: "square"},
      };
    });
    const layout = {
      height: 12 + 18 * kinds.length, margin: {b: 2}, xaxis: {showticklabels: false},
      yaxis: {type: "category", tickfont: {size: 9}},
    };
    return [traces, layout];
  }

  // One plot. Those with `signals` are thinned to what is in view, and scaled to it.
  class Panel {
    constructor(holder, axis, described, events) {
      Object.assign(this, {axis, described, events});
      this.frame = element(holder, "div", {className: "panel"});
      this.plot = element(this.frame, "div");
      this.cursor = element(this.frame, "div", {className: "cursor", hidden: true});
      this.readout = element(this.frame, "div", {className: "readout", hidden: true});
      this.plot.signals = described?.traces.filter(trace => trace.type === "scatter");
    }

    async draw(traces, layout) {
      const {axis, plot, frame} = this;
      layout.xaxis = {...layout.xaxis, range: [...axis.range], zeroline: false};
      layout.yaxis = {...layout.yaxis, fixedrange: true};
      Object.assign(layout, {margin: {...MARGIN, ...layout.margin}, font: FONT});
      const shown = traces.map(trace => ({...trace, ...(this.described && this.view(trace))}));
      await Plotly.newPlot(plot, shown, {hovermode: false, showlegend: false, ...layout}, CONFIG);
      axis.panels.push(this);
      plot.on("plotly_relayout", change => {
        if ("xaxis.range" in change || "xaxis.range[0]" in change) axis.zoom(plot.layout.xaxis.range);
      });
      plot.on("plotly_doubleclick", () => axis.zoom(axis.whole));
      for (const name of ["pointermove", "pointerdown"]) {
        frame.addEventListener(name, event => axis.point(this.along(event), this, event.offsetY));
      }
      frame.onpointerleave = event => void (event.pointerType === "mouse" && axis.point(null));
      // A finger reads values or scrolls the page, and never reaches Plotly, which would zoom.
      frame.addEventListener("touchstart", event => event.stopPropagation(), {capture: true});
    }

    along({clientX}) {
      const [from, to] = this.axis.range, {left, width} = this.frame.getBoundingClientRect();
      return from + (to - from) * (clientX - left - MARGIN.l) / (width - MARGIN.l - MARGIN.r);
    }

    view(trace) {
      return trace.type === "scatter" ? inView(trace, this.axis.range) : {};
    }

    // Zoomed in, it follows what is in view. A level line does not hold it back.
    heights(views) {
      const {limits, traces} = this.described, [from, to] = this.axis.range;
      if (this.axis.isWhole || !this.plot.signals.length) return limits;
      let low = Infinity, high = -Infinity;
      for (const [n, {x, y}] of views.entries()) {
        if (traces[n].visible === false || traces[n].x.length === 2) continue;
        y.forEach((each, k) => {
          if (from <= x[k] && x[k] <= to) [low, high] = [Math.min(low, each), Math.max(high, each)];
        });
      }
      return high > low ? [low - 0.06 * (high - low), high + 0.06 * (high - low)] : limits;
    }

    renew() {
      const traces = this.described?.traces ?? [], views = traces.map(trace => this.view(trace));
      const layout = {"xaxis.range": [...this.axis.range]}, data = {};
      if (this.plot.signals?.length) {
        const range = this.heights(views);
        Object.assign(layout, range ? {"yaxis.range": [...range]} : {"yaxis.autorange": true});
        for (const key of ["x", "y"]) data[key] = views.map(view => view[key]);
        data.visible = traces.map(trace => trace.visible !== false);
      }
      return Plotly.update(this.plot, data, layout);
    }

    valuesAt(at, down) {
      const {traces, unit} = this.described, [low, high] = this.plot.layout.yaxis.range, lines = [];
      const valueOf = ({x, y}) => y[nearest(x, at)];
      for (const [n, trace] of traces.entries()) {
        const place = nearest(trace.x, at);
        if (trace.type === "heatmap" && place >= 0) {
          const share = (down - MARGIN.t) / this.plot._fullLayout._size.h;
          const column = trace.z.map(row => Math.abs(row[place]));
          const under = Math.round(high - (high - low) * share) - 1;
          const row = trace.z[under] ? under : column.indexOf(Math.max(...column));
          lines.push(`${this.described.label} ${row + 1}: ${spelled(trace.z[row][place], trace.zmax, unit)}`);
        } else if (place >= 0 && trace.showlegend !== false && trace.visible !== false && !trace.fill) {
          const ends = traces[n - 1]?.fill === "tonexty" ? traces.slice(n - 2, n).map(valueOf) : [];
          const interval = ends.filter(isFinite).map(end => spelled(end, high - low, "")).join(" to ");
          const value = spelled(trace.y[place], high - low, unit);
          lines.push(`${plain(trace.name)}: ${value}${interval && ` (${interval})`}`);
        }
      }
      return lines;
    }

    mark(at, down) {
      const [from, to] = this.axis.range, near = (to - from) / 200;
      this.cursor.hidden = this.readout.hidden = at === null || at < from || at > to;
      if (this.cursor.hidden) return;
      const lines = this.described
        ? [`At ${spelled(at, to - from, this.axis.unit)}`, ...this.valuesAt(at, down)]
        : this.events.filter(([, a, b]) => a - near <= at && at <= b + near).map(each => plain(each[3]));
      const width = this.frame.clientWidth;
      const left = MARGIN.l + (width - MARGIN.l - MARGIN.r) * (at - from) / (to - from);
      this.cursor.style.left = `${left}px`;
      const side = left < width / 2 ? [`${left + 8}px`, ""] : ["", `${width - left + 8}px`];
      [this.readout.style.left, this.readout.style.right] = side;
      Object.assign(this.readout, {textContent: [...new Set(lines)].join("\n"), hidden: !lines.length});
    }
  }

  // Panels on one axis zoom together, and show their values at the same moment.
  class Axis {
    panels = [];
    whole = [Infinity, -Infinity];
    at = null;

    constructor(unit) {
      this.unit = unit;
    }

    get isWhole() {
      return this.range.every((end, n) => end === this.whole[n]);
    }

    cover(x) {
      if (x.length) this.whole = [Math.min(this.whole[0], x[0]), Math.max(this.whole[1], x.at(-1))];
      this.range = this.whole;
    }

    async zoom([from, to]) {
      const [first, last] = this.whole, span = Math.max(to - from, (last - first) / 1e5);
      from = Math.max(first, Math.min(from, last - span));
      this.range = span < last - first ? [from, from + span] : this.whole;
      await Promise.all(this.panels.map(panel => panel.renew()));
      this.point(this.at);
    }

    point(at, under, down) {
      this.at = at;
      for (const panel of this.panels) panel.mark(at, panel === under ? down : NaN);
    }

    get focus() {
      const [from, to] = this.range;
      return this.at !== null && from <= this.at && this.at <= to ? this.at : (from + to) / 2;
    }

    scale(factor) {
      const about = this.focus;
      this.zoom(this.range.map(end => about + factor * (end - about)));
    }

    pan(share) {
      this.zoom(this.range.map(end => end + share * (this.range[1] - this.range[0])));
    }

    step(share) {
      const [from, to] = this.range;
      this.point(Math.max(from, Math.min(this.focus + share * (to - from), to)));
    }
  }

  // The view as it stands, as one figure with its legends and its labels.
  function save(chart, panels, format) {
    const data = [], heights = panels.map(({described}) => 150 * described.height + 50);
    const whole = heights.reduce((a, b) => a + b), layout = {font: FONT, title: {text: chart.title}};
    let top = 1;
    for (const [n, {plot}] of panels.entries()) {
      const own = n ? n + 1 : "", bottom = Math.max(0, top - heights[n] / whole);
      top -= 40 / whole;
      const {range, title} = plot.layout.yaxis;
      layout[`yaxis${own}`] = {range, title, domain: [bottom, top]};
      layout[`legend${own}`] = {orientation: "h", x: 0, y: top, yanchor: "bottom"};
      data.push(...plot.data.map(trace => ({...trace, yaxis: `y${own}`, legend: `legend${own}`})));
      layout.xaxis = {range: plot.layout.xaxis.range, title: {text: chart.xLabel}, anchor: `y${own}`};
      top = bottom;
    }
    Object.assign(layout, {shapes: shading(chart.events), margin: {l: 70, r: 20, t: 50, b: 50}});
    return Plotly.downloadImage({data, layout}, {format, filename: "plot", width: 1000, height: whole + 100});
  }

  function addTools(holder, chart, axis, panels) {
    const tools = element(holder, "div", {className: "tools"});
    element(tools, "span", {className: "hint", textContent: HINT});
    const actions = [
      ["+", "Zoom in", ["+", "="], () => axis.scale(0.5)],
      ["−", "Zoom out", ["-"], () => axis.scale(2)],
      ["←", "Move left", ["PageUp"], () => axis.pan(-0.5)],
      ["→", "Move right", ["PageDown"], () => axis.pan(0.5)],
      ["Reset", "Show all", ["0", "Home"], () => axis.zoom(axis.whole)],
      ["SVG", "Save as SVG", [], () => save(chart, panels, "svg")],
      ["PNG", "Save as PNG", [], () => save(chart, panels, "png")],
    ];
    for (const [textContent, ariaLabel, keys, onclick] of actions) {
      const title = ariaLabel + (keys.length ? ` (${keys[0]})` : "");
      element(tools, "button", {textContent, ariaLabel, title, onclick});
    }
    const keys = Object.fromEntries(actions.flatMap(([, , own, act]) => own.map(key => [key, act])));
    keys.ArrowLeft = () => axis.step(-0.01);
    keys.ArrowRight = () => axis.step(0.01);
    keys.Escape = () => axis.point(null);
    Object.assign(holder, {tabIndex: 0, role: "group", ariaLabel: `A plot. ${HINT}`});
    holder.onkeydown = event => {
      if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    };
  }

  // A name shows or hides its traces in every panel of the chart.
  function addLegend(holder, traces, panels) {
    const named = traces.filter(trace => trace.showlegend !== false && trace.name);
    const legend = element(holder, "div", {className: "legend"});
    for (const {name, line, marker, fillcolor, visible} of named.length > 1 ? named : []) {
      const button = element(legend, "button", {value: name, ariaPressed: visible !== false});
      const style = marker ? "dotted" : BORDERS[line.dash] ?? "solid";
      element(button, "i").style.borderTop = `${fillcolor ? 9 : 3}px ${style} ${line.color}`;
      button.append(plain(name));
      button.onclick = async () => {
        const shown = button.ariaPressed !== "true";
        for (const each of holder.querySelectorAll(".legend button")) {
          if (each.value === name) each.ariaPressed = shown;
        }
        for (const trace of panels.flatMap(panel => panel.described.traces)) {
          if (trace.name === name) trace.visible = shown;
        }
        await Promise.all(panels.map(panel => panel.renew()));
      };
    }
  }

  async function draw(chart, holder, axis) {
    const picture = holder.querySelector("img"), panels = [];
    addTools(holder, chart, axis, panels);
    if (chart.events.length) {
      await new Panel(holder, axis, null, chart.events).draw(...eventStrip(chart.events));
    }
    for (const described of chart.panels) {
      const isLast = described === chart.panels.at(-1), bottom = isLast ? 44 : MARGIN.b;
      addLegend(holder, described.traces, panels);
      panels.push(new Panel(holder, axis, described));
      await panels.at(-1).draw(described.traces, {
        height: 150 * described.height + MARGIN.t + bottom, shapes: shading(chart.events),
        margin: {b: bottom}, xaxis: isLast ? {title: {text: chart.xLabel}} : {},
        yaxis: {title: {text: described.label, font: {size: 12}}, range: described.limits?.slice()},
      });
      picture.hidden = true;
    }
    panels[0].readout.ariaLive = "polite";
    if (!axis.isWhole) await axis.zoom(axis.range);
  }

  const [library, data] = await Promise.all([unpacked("plotly-library"), unpacked("chart-data")]);
  element(document.head, "script", {textContent: library});
  const charts = JSON.parse(data), axes = new Map();
  for (const chart of charts) {
    if (!axes.has(chart.axis)) axes.set(chart.axis, new Axis(chart.xUnit));
    for (const trace of chart.panels.flatMap(panel => panel.traces)) {
      trace.x = summed(trace.x);
      if (trace.z) trace.z = trace.z.map(summed); else trace.y = summed(trace.y);
      axes.get(chart.axis).cover(trace.x);
    }
  }

  // A chart is drawn once its part is open, since until then it has no width.
  const waiting = new Map([...document.querySelectorAll(".chart")].map((each, n) => [each, charts[n]]));
  async function drawOpen() {
    delete document.body.dataset.charts;
    for (const [holder, chart] of waiting) {
      if (!holder.closest(".part").open) continue;
      waiting.delete(holder);
      await draw(chart, holder, axes.get(chart.axis));
      // Lets the browser show each chart as it is ready.
      await new Promise(resolve => setTimeout(resolve));
    }
    document.body.dataset.charts = "ready";
  }
  let drawn = drawOpen();
  document.addEventListener("toggle", () => void (drawn = drawn.then(drawOpen)), true);
})();
