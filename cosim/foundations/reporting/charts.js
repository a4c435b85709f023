// Puts an interactive plot in place of each chart's picture. Without it, the pictures stay.
"use strict";
(async () => {
  const BUCKETS = 700;
  const MARGIN = {l: 58, r: 10, t: 26, b: 22};
  const CONFIG = {
    responsive: true, displaylogo: false, showSendToCloud: false, doubleClick: false,
    modeBarButtons: [["zoom2d", "pan2d", "zoomOut2d", "toImage"]],
  };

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

  // A row for each kind of event, whose marks say what happened.
  function eventStrip(events) {
    const kinds = [...new Set(events.map(([kind]) => kind))];
    const traces = kinds.map(kind => {
      const own = events.filter(([each]) => each === kind);
      const words = ([, , , text]) => text.replace(/(.{40,}?) /g, "$1<br>");
      return {
        name: kind, mode: "lines+markers", showlegend: false, hoverinfo: "text", cliponaxis: true,
        x: own.flatMap(([, start, end]) => [start, (start + end) / 2, end, null]),
        y: own.flatMap(() => [kind, kind, kind, null]),
        text: own.flatMap(event => [words(event), words(event), words(event), ""]),
        line: {color: own[0][4], width: 7}, marker: {color: own[0][4], size: 7, symbol: "square"},
      };
    });
    return {traces, height: 30 + 20 * kinds.length};
  }

  // Plots on one axis zoom, and show their values, together.
  class Axis {
    plots = [];
    whole = [Infinity, -Infinity];

    cover(x) {
      if (x.length) this.whole = [Math.min(this.whole[0], x[0]), Math.max(this.whole[1], x.at(-1))];
    }

    async add(parent, traces, layout, signals) {
      const plot = parent.appendChild(document.createElement("div"));
      const range = this.range ?? this.whole;
      plot.signals = signals;
      layout.xaxis = {...layout.xaxis, range: [...range], zeroline: false, hoverformat: ",.8~g"};
      layout.margin = {...MARGIN, ...layout.margin};
      const shown = signals ? traces.map(trace => ({...trace, ...inView(trace, range)})) : traces;
      await Plotly.newPlot(plot, shown, {font: {family: "system-ui, sans-serif"}, ...layout}, CONFIG);
      this.plots.push(plot);
      plot.on("plotly_relayout", change => {
        if (change["xaxis.autorange"]) this.zoom(this.whole);
        else if (Object.keys(change).some(key => key.startsWith("xaxis.range"))) {
          this.zoom([...plot.layout.xaxis.range]);
        }
      });
      plot.on("plotly_doubleclick", () => this.zoom(this.whole));
      plot.on("plotly_hover", ({event, points}) => {
        if (event && signals) this.others(plot, other => Plotly.Fx.hover(other, {xval: points[0].x}));
      });
      plot.addEventListener("mouseleave", () => this.others(plot, Plotly.Fx.unhover));
    }

    others(plot, act) {
      for (const other of this.plots) if (other !== plot && other.signals) act(other);
    }

    zoom(range) {
      this.range = range;
      for (const plot of this.plots) {
        const views = plot.signals?.map(signal => inView(signal, range));
        const data = views ? {x: views.map(view => view.x), y: views.map(view => view.y)} : {};
        Plotly.update(plot, data, {"xaxis.range": [...range]});
      }
    }
  }

  async function draw(chart, holder, axis, withStrip) {
    const picture = holder.querySelector("img"), last = chart.panels.at(-1);
    if (withStrip) {
      const {traces, height} = eventStrip(chart.events);
      await axis.add(holder, traces, {
        height, hovermode: "closest", margin: {b: 2}, xaxis: {showticklabels: false},
        yaxis: {type: "category", fixedrange: true, tickfont: {size: 9}},
      });
    }
    for (const panel of chart.panels) {
      const named = panel.traces.filter(trace => trace.showlegend !== false);
      const legendRows = Math.ceil(named.length / Math.max(1, Math.floor(holder.clientWidth / 150)));
      const top = MARGIN.t + (named.length > 1 ? 20 * legendRows : 0), bottom = panel === last ? 44 : 22;
      await axis.add(holder, panel.traces, {
        height: 150 * panel.height + top + bottom, margin: {t: top, b: bottom},
        hovermode: "x unified", hoverlabel: {namelength: -1, bgcolor: "rgba(255,255,255,0.9)"},
        showlegend: named.length > 1, shapes: shading(chart.events),
        legend: {orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal"},
        xaxis: panel === last ? {title: {text: chart.xLabel}} : {},
        yaxis: {title: {text: panel.label, font: {size: 12}}, range: panel.limits, fixedrange: true},
      }, panel.traces);
      picture.hidden = true;
    }
  }

  const [library, data] = await Promise.all([unpacked("plotly-library"), unpacked("chart-data")]);
  document.head.appendChild(document.createElement("script")).textContent = library;
  const charts = JSON.parse(data), axes = new Map();
  for (const chart of charts) {
    if (!axes.has(chart.axis)) axes.set(chart.axis, new Axis());
    for (const trace of chart.panels.flatMap(panel => panel.traces)) {
      [trace.x, trace.y] = [summed(trace.x), summed(trace.y)];
      axes.get(chart.axis).cover(trace.x);
    }
  }
  document.querySelector(".how-to-explore").hidden = false;
  for (const [number, holder] of document.querySelectorAll(".chart").entries()) {
    const chart = charts[number], axis = axes.get(chart.axis);
    await draw(chart, holder, axis, chart.events.length > 0 && axis.plots.length === 0);
    // Lets the browser show each chart as it is ready.
    await new Promise(resolve => setTimeout(resolve));
  }
  document.body.dataset.charts = "ready";
})();
