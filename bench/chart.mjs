// Draws docs/performance.svg from the saved results: a panel of bars for each row that has peers.
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { formatFigure } from './support/report.mjs'

const WORKLOADS = ['store', 'query', 'indexeddb', 'size']
const [COLUMNS, PANEL, GAP, MARGIN, LABEL, BAR, LINE] = [2, 420, 32, 24, 130, 220, 22]

const STYLE = `
  text { font: 13px system-ui, sans-serif; fill: #1d2433 }
  .title { font-size: 16px; font-weight: 700 }
  .row { font-weight: 600 }
  .paper { fill: #fff }
  .ours { fill: #2f5bd8 }
  .peer { fill: #aab3c5 }
  @media (prefers-color-scheme: dark) {
    text { fill: #e6e9f0 }
    .paper { fill: #0d1117 }
    .ours { fill: #7ba0ff }
    .peer { fill: #566079 }
  }`

const escape = (words) => words.replaceAll('&', '&amp;').replaceAll('<', '&lt;')
const text = (x, y, words, kind) =>
  `<text x="${x}" y="${y}"${kind ? ` class="${kind}"` : ''}>${escape(words)}</text>`

function load(name) {
  const file = new URL(`results/${name}.json`, import.meta.url)
  if (!existsSync(file)) throw new Error(`There are no results for "${name}". Run: npm run bench ${name}`)
  return JSON.parse(readFileSync(file, 'utf8'))
}

/** The rows in which a peer was measured, each with the bars to draw. Ours is the first. */
function panelsOf({ rows, subjects, peers }) {
  return rows
    .filter((row) => row.ratio !== undefined && !row.from)
    .map((row) => ({
      heading: `${row.name}, ${row.unit}${row.higherIsBetter ? ' (longer is better)' : ''}`,
      bars: [row.subject ?? subjects[0], ...peers]
        .filter((subject) => subject in row.values)
        .map((subject) => [subject, row.values[subject]]),
    }))
}

function drawPanel({ heading, bars }, x, y) {
  const longest = Math.max(...bars.map(([, figure]) => figure))
  const drawn = bars.flatMap(([subject, figure], index) => {
    const baseline = y + (index + 1) * LINE
    const width = Math.max(1, Math.round((figure / longest) * BAR))
    return [
      text(x, baseline, subject),
      `<rect x="${x + LABEL}" y="${baseline - 12}" width="${width}" height="15" class="${index ? 'peer' : 'ours'}"/>`,
      text(x + LABEL + width + 6, baseline, formatFigure(figure)),
    ]
  })
  return [text(x, y, heading, 'row'), ...drawn]
}

const parts = [
  text(MARGIN, MARGIN + 8, 'Shorter bars are better. Each panel has its own scale, which starts at zero.'),
]
let y = MARGIN + 2 * LINE
for (const result of (process.argv.length > 2 ? process.argv.slice(2) : WORKLOADS).map(load)) {
  parts.push(text(MARGIN, y, result.title, 'title'))
  y += LINE + 6
  const panels = panelsOf(result)
  for (let first = 0; first < panels.length; first += COLUMNS) {
    const line = panels.slice(first, first + COLUMNS)
    parts.push(...line.flatMap((panel, column) => drawPanel(panel, MARGIN + column * (PANEL + GAP), y)))
    y += (Math.max(...line.map(({ bars }) => bars.length)) + 1) * LINE + 12
  }
  y += 12
}

const width = 2 * MARGIN + COLUMNS * PANEL + (COLUMNS - 1) * GAP
const svg = [
  `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" viewBox="0 0 ${width} ${y - LINE}" role="img">`,
  '<title>Statekeep beside its peers</title>',
  `<style>${STYLE}\n</style>`,
  '<rect class="paper" width="100%" height="100%" rx="10"/>',
  ...parts,
  '</svg>\n',
]
writeFileSync(new URL('../docs/performance.svg', import.meta.url), svg.join('\n'))
