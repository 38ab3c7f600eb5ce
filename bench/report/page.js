// Builds the page from the parts that page.cpp lists. Text goes in by textContent, never as markup.
'use strict';

const PALETTE = ['#7f7f7f', '#c0392b', '#e69f00', '#b07aa1', '#6a3d9a', '#17a2b8', '#0072b2',
  '#009e73', '#8c564b', '#e377c2', '#a3a31b', '#ff7f50', '#56b4e9', '#222222', '#2e7d32'];
const MARKERS = ['circle', 'rect', 'triangle', 'rectRot'];
const page = JSON.parse(document.getElementById('data').textContent);
const main = document.querySelector('main');
const selected = new Map();
const seriesNames = [];

/** @param {Element} parent @param {string} tag @param {string} [text] @returns {HTMLElement} */
function add(parent, tag, text = '') {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  return element;
}

/** @param {string} name @returns {number} the same for a name throughout the page */
function styleOf(name) {
  if (!seriesNames.includes(name)) seriesNames.push(name);
  return seriesNames.indexOf(name);
}

/** @param {string} name @returns {string} */
function colourOf(name) {
  return PALETTE[styleOf(name) % PALETTE.length];
}

/** @param {{label: string, logarithmic: boolean, ticks: Array}} axis @returns {object} */
function scaleFor(axis) {
  const scale = {
    type: axis.logarithmic ? 'logarithmic' : 'linear',
    beginAtZero: !axis.logarithmic,
    title: {display: true, text: axis.label},
    grid: {color: '#e8eaee'},
    ticks: {maxRotation: 0},
  };
  const labels = new Map(axis.ticks);
  if (labels.size > 0) {
    scale.beginAtZero = false;
    scale.suggestedMin = Math.min(...labels.keys());
    scale.suggestedMax = Math.max(...labels.keys());
    scale.bounds = 'data';
    scale.ticks.autoSkipPadding = 12;
    scale.afterBuildTicks = (built) => { built.ticks = [...labels.keys()].map((value) => ({value})); };
    scale.ticks.callback = (value) => labels.get(value);
  } else if (axis.logarithmic) {
    scale.afterDataLimits = (built) => {
      built.min = 10 ** Math.floor(Math.log10(built.min * 0.95));
      built.max = 10 ** Math.ceil(Math.log10(built.max));
    };
    scale.afterBuildTicks = (built) => {
      built.ticks = built.ticks.filter(({value}) => /^1(\.0+)?e/.test(value.toExponential(2)));
    };
    scale.ticks.callback = (value) => value.toLocaleString('en');
  }
  return scale;
}

/** @param {object} part @returns {object} a configuration for Chart.js */
function barChart(part) {
  const notes = {
    id: 'notes',
    afterDatasetsDraw(chart) {
      chart.ctx.fillStyle = '#1c1f24';
      chart.ctx.textBaseline = 'middle';
      chart.getDatasetMeta(0).data.forEach((bar, i) => {
        chart.ctx.fillText(part.series[i].note, bar.x + 6, bar.y);
      });
    },
  };
  const names = part.series.map((series) => series.name);
  return {
    type: 'bar',
    plugins: [notes],
    data: {
      labels: names,
      datasets: [{
        data: part.series.map((series) => series.points[0][0]),
        backgroundColor: names.map(colourOf),
      }],
    },
    options: {
      indexAxis: 'y',
      layout: {padding: {right: 170}},
      plugins: {legend: {display: false}},
      scales: {x: scaleFor(part.x), y: {grid: {display: false}, ticks: {autoSkip: false}}},
    },
  };
}

/** @param {object} part @returns {object} a configuration for Chart.js */
function stackedChart(part) {
  const datasets = part.series.map((series) => ({
    label: series.name,
    data: part.y.ticks.map(([bar]) => series.points.find(([, y]) => y === bar)?.[0] ?? 0),
    backgroundColor: colourOf(series.name),
  }));
  return {
    type: 'bar',
    data: {labels: part.y.ticks.map(([, name]) => name), datasets},
    options: {
      indexAxis: 'y',
      scales: {
        x: {...scaleFor(part.x), stacked: true},
        y: {stacked: true, grid: {display: false}, ticks: {autoSkip: false}},
      },
    },
  };
}

/** @param {object} part @returns {object} a configuration for Chart.js */
function plot(part) {
  const strip = part.kind === 'strip';
  const scales = {x: scaleFor(part.x), y: scaleFor(part.y)};
  // Strips must line up, whatever their labels.
  if (strip) scales.y.afterFit = (built) => { built.width = 80; };
  // A flat line must not hide in the frame.
  if (strip) scales.y.grace = '5%';
  const datasets = part.series.map((series) => ({
    label: series.name,
    data: series.points.map(([x, y]) => ({x, y})),
    borderColor: colourOf(series.name),
    backgroundColor: colourOf(series.name),
    borderWidth: strip ? 1.2 : 2,
    showLine: part.kind !== 'points',
    stepped: strip,
    pointStyle: MARKERS[styleOf(series.name) % MARKERS.length],
    pointRadius: series.estimated.length > 0 ? series.estimated.map((guess) => (guess ? 0 : 5))
      : {lines: 2, points: 6, strip: 0}[part.kind],
    borderDash: series.estimated.includes(true) ? [5, 4] : [],
  }));
  const label = ({dataset, datasetIndex, dataIndex, parsed}) => {
    const estimated = part.series[datasetIndex].estimated[dataIndex] ? ', estimated' : '';
    return `${dataset.label}: ${parsed.y} (${part.y.label})${estimated}`;
  };
  return {
    type: 'scatter',
    data: {datasets},
    options: {
      scales,
      interaction: {mode: 'nearest', intersect: false},
      plugins: {
        legend: {
          display: !strip || datasets.length > 1,
          position: strip ? 'top' : 'right',
          labels: {usePointStyle: true},
        },
        tooltip: {callbacks: {label}},
      },
    },
  };
}

/**
 * Cuts a box across its longer side, between two halves of the tiles, until each has its own.
 * @param {Element} frame @param {Array} tiles @param {number[]} box left, top, width, height in %
 */
function layTiles(frame, tiles, [left, top, width, height]) {
  if (tiles.length === 1) {
    const tile = add(frame, 'div', width > 7 && height > 5 ? tiles[0].name.split(/[/\\]/).pop() : '');
    tile.title = tiles[0].name;
    Object.assign(tile.style, {left: `${left}%`, top: `${top}%`, width: `${width}%`,
      height: `${height}%`, background: PALETTE[tiles[0].colour % PALETTE.length]});
    return;
  }
  const total = tiles.reduce((sum, tile) => sum + tile.area, 0);
  let count = 1;
  let area = tiles[0].area;
  while (count < tiles.length - 1 && area + tiles[count].area / 2 < total / 2) area += tiles[count++].area;
  const share = area / total;
  const wide = width * frame.aspect > height;
  const first = wide ? [left, top, width * share, height] : [left, top, width, height * share];
  const second = wide ? [left + first[2], top, width - first[2], height]
    : [left, top + first[3], width, height - first[3]];
  layTiles(frame, tiles.slice(0, count), first);
  layTiles(frame, tiles.slice(count), second);
}

// Each fills an element with its part, and may return a function that lets go of it.
const BUILDERS = {
  heading(into, part) { add(into, 'h2', part.text); },
  text(into, part) { add(into, 'p', part.text); },
  selector(into, part) {
    const select = add(add(into, 'label', part.label), 'select');
    for (const option of part.options) add(select, 'option', option);
    select.selectedIndex = part.options.indexOf(selected.get(part.label));
    select.addEventListener('change', () => {
      selected.set(part.label, part.options[select.selectedIndex]);
      refresh();
    });
  },
  table(into, part) {
    into.className = 'table';
    const table = add(into, 'table');
    const addRow = (section, tag, cells) => {
      const row = add(section, 'tr');
      cells.forEach((text, i) => add(row, tag, text).classList.toggle('name', i < part.names));
    };
    addRow(add(table, 'thead'), 'th', part.header);
    const body = add(table, 'tbody');
    for (const cells of part.rows) addRow(body, 'td', cells);
  },
  treemap(into, part) {
    const figure = add(into, 'figure');
    figure.className = 'treemap';
    add(figure, 'figcaption', part.title);
    const frame = add(figure, 'div');
    frame.aspect = frame.clientWidth / frame.clientHeight;
    const tiles = part.tiles.filter((tile) => tile.area > 0).sort((a, b) => b.area - a.area);
    if (tiles.length > 0) layTiles(frame, tiles, [0, 0, 100, 100]);
  },
  chart(into, part) {
    const figure = add(into, 'figure');
    figure.className = part.kind;
    add(figure, 'figcaption', part.title);
    const frame = add(figure, 'div');
    if (part.kind === 'bars') frame.style.height = `${60 + 26 * part.series.length}px`;
    if (part.kind === 'stacked') frame.style.height = `${100 + 26 * part.y.ticks.length}px`;
    if (part.kind === 'strip' && part.series.length > 1) frame.style.height = '14rem';
    const canvas = add(frame, 'canvas');
    canvas.setAttribute('role', 'img');
    canvas.setAttribute('aria-label', part.title);
    const chart = new Chart(canvas, ({bars: barChart, stacked: stackedChart}[part.kind] ?? plot)(part));
    return () => chart.destroy();
  },
};

// Only what is selected is drawn: a matrix has hundreds of charts.
function refresh() {
  const scrolled = window.scrollY;
  for (const slot of slots) {
    const wanted = Object.entries(slot.part.when ?? {})
      .every(([label, value]) => selected.get(label) === value);
    if (wanted === slot.shown) continue;
    slot.release?.();
    slot.element.replaceChildren();
    slot.release = wanted ? BUILDERS[slot.part.type](slot.element, slot.part) : undefined;
    slot.shown = wanted;
  }
  window.scrollTo(0, scrolled);
}

Chart.defaults.animation = false;
Chart.defaults.maintainAspectRatio = false;
Chart.defaults.color = '#1c1f24';
document.title = `${page.title} - FastDrain`;
if (location.hash === '#chart') {
  document.body.className = 'chart-only';
  page.parts = [page.parts.find((part) => part.type === 'chart')];
} else {
  add(main, 'h1', page.title);
}
for (const part of page.parts) {
  if (part.type === 'selector') selected.set(part.label, part.initial);
}
const slots = page.parts.map((part) => ({part, element: add(main, 'div'), shown: false}));
refresh();
document.body.dataset.ready = 'yes';
