// Runs in the page before the demo does, and acts as a user who waits for each answer.
const longTasks = new PerformanceObserver((list) => blocks.push(...list.getEntries()))
const blocks = []
longTasks.observe({ type: 'longtask' })

/** Resolves once the browser has drawn a frame. */
function nextPaint() {
  return new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))
}

async function paintOf(isShown) {
  while (!isShown()) await nextPaint()
  await nextPaint()
}

/** The longest task since the last call, in ms. Chromium reports none under 50 ms, so those count as 50. */
function takeLongestBlock() {
  const tasks = [...blocks.splice(0), ...longTasks.takeRecords()]
  return Math.max(50, ...tasks.map((task) => task.duration))
}

const firstScreen = paintOf(() => document.querySelector('.task')).then(() => ({
  time: performance.now(),
  block: takeLongestBlock(),
}))

/** Puts text in the search box. Gives the ms until it is drawn, the ms until its matches are, and their count. */
async function search(text) {
  const input = document.querySelector('input[type=search]')
  takeLongestBlock()
  const start = performance.now()
  // React notices a new value only if it was set past the element's own property.
  Reflect.set(HTMLInputElement.prototype, 'value', text, input)
  input.dispatchEvent(new Event('input', { bubbles: true }))
  await nextPaint()
  const echo = performance.now() - start
  while (document.querySelector('[aria-busy=true]')) await nextPaint()
  const answer = performance.now() - start
  const count = Number(document.querySelector('[aria-setsize]')?.ariaSetSize ?? 0)
  return { echo, answer, count, block: takeLongestBlock() }
}

/** Scrolls by so many pixels in each frame, and gives the ms that each frame took. */
async function scroll(frames, pixels) {
  const scroller = document.querySelector('.scroller')
  const times = []
  for (let frame = 0; frame < frames; frame++) {
    const start = performance.now()
    scroller.scrollTop += pixels
    await nextPaint()
    times.push(performance.now() - start)
  }
  await nextPaint()
  const { top, left, width } = scroller.getBoundingClientRect()
  const row = document.elementFromPoint(left + width / 2, top + 100).closest('.task')
  if (!row) throw new Error('Scrolling left the list blank')
  return times
}

globalThis.probe = { firstScreen, search, scroll }
