/** Sets each row's figures beside its target. `figures` is keyed by subject, then by row. */
export function compare({ title, rows, subjects, peers = [] }, figures) {
  const [first] = Object.keys(subjects)
  return {
    title,
    subjects: Object.keys(figures),
    peers,
    rows: Object.entries(rows).map(([name, row]) => {
      const values = Object.fromEntries(
        Object.entries(figures).flatMap(([subject, own]) => (name in own ? [[subject, own[name]]] : [])),
      )
      const ours = values[row.subject ?? first]
      const rivals = (row.against ? [row.against] : peers).flatMap((peer) => values[peer] ?? [])
      const ratios = rivals.map((rival) => (row.higherIsBetter ? ours / rival : rival / ours))
      const ratio = ours !== undefined && ratios.length ? Math.min(...ratios) : undefined
      const verdicts = [
        ...(row.times && ratio !== undefined ? [ratio >= row.times] : []),
        ...(row.atMost && ours !== undefined ? [ours <= row.atMost] : []),
      ]
      return { name, ...row, values, ratio, met: verdicts.length ? verdicts.every(Boolean) : undefined }
    }),
  }
}

/** A figure to three significant digits. */
export function formatFigure(figure) {
  return figure.toLocaleString('en-US', { maximumSignificantDigits: 3 })
}

/** A result as a Markdown table. */
export function formatReport({ subjects, rows }) {
  const target = ({ times, against, atMost, unit, met }) =>
    [
      times && `${times}×${against ? ` ${against}` : ''}`,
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
