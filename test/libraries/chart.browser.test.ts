import { BarController, BarElement, CategoryScale, Chart, LinearScale } from 'chart.js'
import { autorun } from 'mobx'
import { applySnapshot, createHistory, getSnapshot, State, Store, types } from 'statekeep'
import { describe, expect, onTestFinished, test } from 'vitest'

Chart.register(BarController, BarElement, CategoryScale, LinearScale)

class Typed extends Store.with({ labels: types.listOf(types.str), values: types.listOf(types.float) }) {}
class Decorated extends Store {
  @State.byArray accessor labels
  @State.byArray accessor values
}

function draw(labels, data) {
  const chart = new Chart(document.createElement('canvas'), {
    type: 'bar',
    data: { labels, datasets: [{ data, backgroundColor: 'teal' }] },
    options: { animation: false, responsive: false },
  })
  onTestFinished(() => chart.destroy())
  return chart
}

/** Updates a chart, and compares its bars and pixels with those of a new chart over plain arrays. */
function expectDrawn(chart, labels, values) {
  chart.update()
  const { controller, data: bars } = chart.getDatasetMeta(0)
  expect(bars.map((_bar, index) => controller.getParsed(index).y)).toEqual(values)
  expect(chart.scales.x.getLabels().slice()).toEqual(labels)
  expect(chart.toBase64Image() === draw(labels, values).toBase64Image()).toBe(true)
}

describe.each(Object.entries({ Typed, Decorated }))('%s lists as labels and data', (_name, Sales) => {
  const start = () => new Sales().fromJSON({ labels: ['a', 'b', 'c'], values: [1, 2, 3] })

  test('each mutator redraws, and still reaches reactions and the snapshot', () => {
    const sales = start()
    const plain = { labels: ['a', 'b', 'c'], values: [1, 2, 3] }
    const chart = draw(sales.labels, sales.values)
    let seen
    onTestFinished(autorun(() => (seen = sales.values.join())))
    const edits = [
      (list, item) => list.push(item),
      (list) => list.shift(),
      (list, item) => list.splice(1, 2, item),
      (list, item) => list.unshift(item),
      (list, item) => (list[1] = item),
      (list) => list.reverse(),
      (list) => list.pop(),
      (list) => (list.length = 1),
    ]
    for (const [index, edit] of edits.entries()) {
      for (const target of [sales, plain]) {
        edit(target.labels, `new ${index}`)
        edit(target.values, 10 + index)
      }
      expectDrawn(chart, [...plain.labels], [...plain.values])
      expect([seen, getSnapshot(sales)]).toEqual([plain.values.join(), plain])
    }
  })

  test('fromJSON, undo, replace and applySnapshot redraw', () => {
    const sales = start()
    const history = createHistory(sales)
    const chart = draw(sales.labels, sales.values)
    sales.fromJSON({ labels: ['v', 'w', 'x', 'y', 'z'], values: [5, 4, 3, 2, 1] })
    expectDrawn(chart, ['v', 'w', 'x', 'y', 'z'], [5, 4, 3, 2, 1])
    history.undo()
    expectDrawn(chart, ['a', 'b', 'c'], [1, 2, 3])
    sales.values.replace([7, 8, 9])
    expectDrawn(chart, ['a', 'b', 'c'], [7, 8, 9])
    applySnapshot(sales, { labels: ['q'], values: [6] })
    sales.labels.push('r')
    sales.values.push(2)
    expectDrawn(chart, ['q', 'r'], [6, 2])
  })

  test('a reaction can call update', () => {
    const sales = start()
    const chart = draw(sales.labels, sales.values)
    onTestFinished(autorun(() => chart.update()))
    sales.fromJSON({ labels: ['y', 'z'], values: [9, 4] })
    expect(chart.toBase64Image() === draw(['y', 'z'], [9, 4]).toBase64Image()).toBe(true)
  })

  test('destroying the last chart unwraps the list', () => {
    const sales = start()
    const keys = Reflect.ownKeys(sales.values)
    const { push } = sales.values
    const [first, second] = [draw(sales.labels, sales.values), draw(sales.labels, sales.values)]
    expect(sales.values.push).not.toBe(push)
    first.destroy()
    sales.values[2] = 5
    expectDrawn(second, ['a', 'b', 'c'], [1, 2, 5])
    second.destroy()
    expect(sales.values.push).toBe(push)
    expect(Reflect.ownKeys(sales.values)).toEqual(keys)
    sales.values.push(4)
    expect(sales.toJSON().values).toEqual([1, 2, 5, 4])
  })
})
