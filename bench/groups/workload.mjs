import assert from 'node:assert/strict'

/** Tasks that are spread evenly over the projects. One in five is done. */
export function makeRows(count, projects) {
  return Array.from({ length: count }, (_, n) => ({
    id: `t${n}`,
    project: `p${n % projects}`,
    done: Math.floor(n / projects) % 5 === 0,
    points: (n * 7919) % 1009,
  }))
}

/** A source of edits, which it also makes to `rows`. In turn they change a value, a group and a match. */
export function editor(rows, projects) {
  let made = 0
  return () => {
    made++
    const row = rows[(made * 104_729) % rows.length]
    const [field, value] = [
      ['points', made],
      ['project', `p${(made * 31) % projects}`],
      ['done', !row.done],
    ][made % 3]
    row[field] = value
    return { id: row.id, field, value }
  }
}

/** Throws unless a map holds the totals of each project's open tasks, as a plain scan finds them. */
export function checkAnswer(answer, rows, hasExtremes) {
  const open = rows.filter((row) => !row.done)
  const groups = new Map(open.map(({ project }) => [project, []]))
  for (const { project, points } of open) groups.get(project).push(points)
  assert.equal(answer.size, groups.size)
  for (const [project, points] of groups) {
    const totals = { count: points.length, sum: points.reduce((sum, each) => sum + each) }
    if (hasExtremes) Object.assign(totals, { min: Math.min(...points), max: Math.max(...points) })
    for (const [name, total] of Object.entries(totals)) assert.equal(answer.get(project)[name], total)
  }
}
