// Runs the workloads (bench/*.bench.mjs) on the built package, each subject in a process of its own.
// A workload whose subjects must take turns has `measureTogether(subjects)`, which gives all their figures.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs'
import { cpus, totalmem } from 'node:os'
import { parseArgs } from 'node:util'
import { compare, formatReport } from './support/report.mjs'

const SUFFIX = '.bench.mjs'
const here = (path) => new URL(path, import.meta.url)

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: { only: { type: 'string', multiple: true }, check: { type: 'boolean' } },
})

function refuseUnknown(kind, given, known) {
  const unknown = given.find((name) => !known.includes(name))
  if (unknown === undefined) return
  console.error(`There is no ${kind} "${unknown}". Choose from: ${known.join(', ')}`)
  process.exit(2)
}

async function measure(file, subject) {
  const child = fork(here('support/subject.mjs'), [file.href, subject], {
    execArgv: ['--expose-gc', '--max-old-space-size=8192'],
    env: { ...process.env, NODE_ENV: 'production' },
  })
  let figures
  child.on('message', (message) => (figures = message))
  const [code] = await once(child, 'close')
  if (code !== 0 || !figures) throw new Error(`The subject "${subject}" failed`)
  return figures
}

async function measureEach(file, subjects) {
  const figures = {}
  for (const subject of subjects) figures[subject] = await measure(file, subject)
  return figures
}

function save(name, result) {
  const machine = {
    cpu: cpus()[0].model,
    cores: cpus().length,
    memoryGiB: Math.round(totalmem() / 2 ** 30),
    platform: process.platform,
    node: process.version,
  }
  mkdirSync(here('results'), { recursive: true })
  const text = JSON.stringify({ date: new Date().toISOString(), machine, ...result }, null, 2)
  writeFileSync(here(`results/${name}.json`), `${text}\n`)
}

const workloads = readdirSync(here('.'))
  .filter((file) => file.endsWith(SUFFIX))
  .map((file) => file.slice(0, -SUFFIX.length))
refuseUnknown('workload', positionals, workloads)

for (const name of positionals.length ? positionals : workloads) {
  const file = here(name + SUFFIX)
  const { default: workload } = await import(file)
  const subjects = Object.keys(workload.subjects)
  refuseUnknown('subject', options.only ?? [], subjects)

  console.log(`\n${workload.title}\n`)
  const chosen = options.only ?? subjects
  const figures = await (workload.measureTogether?.(chosen) ?? measureEach(file, chosen))
  const result = compare(workload, figures)
  console.log(formatReport(result))

  if (options.check && result.rows.some((row) => row.fails)) process.exitCode = 1
  if (!options.only && !options.check) save(name, result)
}
