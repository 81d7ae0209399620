// The process that measures one subject of one workload.
const [, , file, subject] = process.argv
const { default: workload } = await import(file)
const figures = await workload.subjects[subject]()
for (const [row, figure] of Object.entries(figures)) {
  if (!workload.rows[row]) throw new Error(`"${row}" is not a row of this workload`)
  if (!Number.isFinite(figure)) throw new Error(`"${row}" is ${figure}, not a finite number`)
}
// Some libraries leave timers behind.
process.send(figures, () => process.exit())
