// The records of the store and IndexedDB workloads. Loads in Node and in a browser.

/** Record number `n`, as JSON. */
export function makeTask(n) {
  return {
    id: `task-${n}`,
    title: `Task ${n}`,
    done: n % 3 === 0,
    priority: n % 5,
    createdAt: 1.7e12 + n,
    tags: ['home', `tag-${n % 20}`],
    owner: { name: `Team ${n % 50}`, email: `team${n % 50}@example.com` },
  }
}

/** The first `count` records. */
export function makeTasks(count) {
  return Array.from({ length: count }, (_, n) => makeTask(n))
}

/** Reads every field of every record, plain or live, into a checksum. */
export function readAll(tasks) {
  let sum = 0
  for (const { id, title, done, priority, createdAt, tags, owner } of tasks) {
    sum += id.length + title.length + Number(done) + priority + (createdAt - 1.7e12)
    sum += tags[0].length + tags[1].length + owner.name.length + owner.email.length
  }
  return sum
}
