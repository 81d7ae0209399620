/**
 * Sets each row's figures beside its target. `figures` is keyed by subject, then by row.
 *
 * A row judges the first subject, or its own `subject`, and lower is better unless `higherIsBetter`:
 * - `times`: that many times better than the best of the `peers`, or than the subject in `against`;
 * - `atMost`: no more than this figure;
 * - `growth`: each subject's figure is at most this many times that of the subject before it;
 * - `overall`: the last subject's figure is at most this many times that of the first.
 *
 * A row with `from` judges the figures of another row. A known miss may have a `ceiling`: it is still
 * reported as missed, but fails a check only above that figure.
 */
export function compare({ title, rows, subjects, peers = [] }, figures) {
  const [first] = Object.keys(subjects)
  const judge = ([name, row]) => {
    const shown = row.from ? [row.subject, row.against] : Object.keys(figures)
    const values = Object.fromEntries(
      shown
        .map((subject) => [subject, figures[subject]?.[row.from ?? name]])
        .filter(([, figure]) => figure !== undefined),
    )
    const ours = values[row.subject ?? first]
    const mostGrowth = row.growth ?? row.overall
    const growthOf = row.growth ? steepestStep : firstToLast
    const ratio = mostGrowth ? growthOf(Object.values(values)) : lead(row, ours, values, peers)
    const verdicts = [
      row.times && ratio !== undefined ? ratio >= row.times : undefined,
      mostGrowth && ratio !== undefined ? ratio <= mostGrowth : undefined,
      row.atMost && ours !== undefined ? ours <= row.atMost : undefined,
    ].filter((verdict) => verdict !== undefined)
    const met = verdicts.length ? verdicts.every(Boolean) : undefined
    return { name, ...row, values, ratio, met, fails: met === false && !(ours <= row.ceiling) }
  }
  return { title, subjects: Object.keys(figures), peers, rows: Object.entries(rows).map(judge) }
}

function lead({ against, higherIsBetter }, ours, values, peers) {
  const rivals = (against ? [against] : peers).flatMap((peer) => values[peer] ?? [])
  if (ours === undefined || !rivals.length) return undefined
  return Math.min(...rivals.map((rival) => (higherIsBetter ? ours / rival : rival / ours)))
}

function steepestStep(figures) {
  const steps = figures.slice(1).map((figure, index) => figure / figures[index])
  return steps.length ? Math.max(...steps) : undefined
}

function firstToLast(figures) {
  return figures.length > 1 ? figures.at(-1) / figures[0] : undefined
}

/** A figure to three significant digits. */
export function formatFigure(figure) {
  return figure.toLocaleString('en-US', { maximumSignificantDigits: 3 })
}

/** A result as a Markdown table. */
export function formatReport({ subjects, rows }) {
  const target = ({ times, against, growth, overall, atMost, unit, met }) =>
    [
      times && `${formatFigure(times)}×${against ? ` ${against}` : ''}`,
      growth && `at most ${growth}× a step`,
      overall && `at most ${overall}× from first to last`,
      atMost && `at most ${atMost.toLocaleString('en-US')} ${unit}`,
      met !== undefined && (met ? 'met' : 'MISSED'),
    ]
      .filter(Boolean)
      .join(', ')
  const lines = [
    ['Work', ...subjects, 'Ratio', 'Target'],
    ...rows.map((row) => [
      `${row.name} (${row.unit})`,
      ...subjects.map((subject) => (subject in row.values ? formatFigure(row.values[subject]) : '')),
      row.ratio === undefined ? '' : `${formatFigure(row.ratio)}×`,
      target(row),
    ]),
  ]
  const columns = lines[0]
    .map((_, column) => lines.map((line) => line[column]))
    .filter((cells) => cells.slice(1).some(Boolean))
    .map((cells) => {
      const width = Math.max(...cells.map((cell) => cell.length))
      return [cells[0], '-'.repeat(width), ...cells.slice(1)].map((cell) => cell.padEnd(width))
    })
  return (columns[0] ?? [])
    .map((_, line) => `| ${columns.map((cells) => cells[line]).join(' | ')} |`)
    .join('\n')
}
