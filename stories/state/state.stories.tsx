import type { Meta, StoryObj } from '@storybook/react-vite'
import { fill, shows } from '../support/play.js'
import * as classes from './classes.js'
import { Playground } from './playground.js'

export default {
  title: 'State',
  component: Playground,
  render: (args, { name }) => <Playground {...args} title={`@State.${name}`} />,
} satisfies Meta<typeof Playground>

type Story = StoryObj<typeof Playground>

/** Tries other JSON, then the story's own again, and checks the store after each. */
const tries =
  (other: object | string, thenShows: string, finallyShows: string): Story['play'] =>
  async ({ args }) => {
    await fill('JSON', typeof other === 'string' ? other : JSON.stringify(other))
    await shows('Live store', thenShows)
    await fill('JSON', JSON.stringify(args.json, null, 2))
    await shows('Live store', finallyShows)
  }

export const ByVal: Story = {
  name: 'byVal',
  args: {
    about: 'Plain data, copied one level deep. Delete a key and its field goes back to its initial value.',
    Class: classes.Article,
    json: { title: 'Release notes', layout: { columns: 2 } },
  },
  play: tries({}, 'title: "Untitled" layout: undefined', 'layout: { columns: 2 }'),
}

export const BySimpleVal: Story = {
  name: 'bySimpleVal',
  args: { about: 'Plain data, kept without a copy.', Class: classes.Upload, json: { fileName: 'map.png' } },
  play: tries({ fileName: 7 }, 'fileName: 7', 'fileName: "map.png"'),
}

export const ByBooleanVal: Story = {
  name: 'byBooleanVal',
  args: {
    about: 'Any value becomes a boolean. The text "false" and a missing key are false.',
    Class: classes.Switches,
    json: { sound: 1, hints: 'false' },
  },
  play: tries({ hints: 'on' }, 'sound: false hints: true', 'sound: true hints: false'),
}

export const ByNumberVal: Story = {
  name: 'byNumberVal',
  args: {
    about: 'Any value but null becomes a number, or NaN.',
    Class: classes.Reading,
    json: { celsius: '21.5' },
  },
  play: tries({ celsius: 'warm' }, 'celsius: NaN', 'celsius: 21.5'),
}

export const ByCustomVal: Story = {
  name: 'byCustomVal',
  args: {
    about:
      'Your own parse and serialize. Here a list is text with commas in JSON, and "name" is the default.',
    Class: classes.Report,
    json: { columns: 'name,size' },
  },
  play: tries({}, 'columns: [ "name" ]', 'columns: [ "name" "size" ]'),
}

export const ByRef: Story = {
  name: 'byRef',
  args: {
    about: 'A nested store. A missing key gives an empty instance.',
    Class: classes.Photo,
    json: { size: { width: 640, height: 480 } },
  },
  play: tries({}, 'size: Size { width: 0', 'size: Size { width: 640'),
}

export const ByOptionalRef: Story = {
  name: 'byOptionalRef',
  args: {
    about: 'A nested store, or null when its key is missing.',
    Class: classes.Thumbnail,
    json: { crop: { width: 96, height: 96 } },
  },
  play: tries({}, 'crop: null', 'crop: Size { width: 96'),
}

export const ByCustomRef: Story = {
  name: 'byCustomRef',
  args: {
    about: 'A function chooses the class from the JSON: here Circle if there is a radius, else Size.',
    Class: classes.Mask,
    json: { shape: { radius: 12 } },
  },
  play: tries({ shape: { width: 3 } }, 'shape: Size { width: 3', 'shape: Circle { radius: 12 }'),
}

export const ByArray: Story = {
  name: 'byArray',
  args: {
    about: 'An observable array of plain values, or a plain array when it is static. Anything else is empty.',
    Class: classes.Recipe,
    json: { steps: ['chop', 'simmer'], seasons: ['winter'] },
  },
  play: tries({ steps: 5 }, 'steps: ObservableArray []', '"simmer" ] seasons: [ "winter" ]'),
}

export const ByRefArray: Story = {
  name: 'byRefArray',
  args: {
    about: 'An observable array of stores.',
    Class: classes.Printer,
    json: { papers: [{ width: 210, height: 297 }] },
  },
  play: tries(
    { papers: [{}, { width: 5 }] },
    'height: 0 } Size { width: 5',
    'ObservableArray [ Size { width: 210',
  ),
}

export const ByCustomRefArray: Story = {
  name: 'byCustomRefArray',
  args: {
    about: 'An observable array in which a function chooses the class of each item.',
    Class: classes.Drawing,
    json: { shapes: [{ radius: 4 }, { width: 8, height: 2 }] },
  },
  play: tries({ shapes: [{ width: 1 }] }, '[ Size { width: 1', '[ Circle { radius: 4 } Size { width: 8'),
}

export const ByMap: Story = {
  name: 'byMap',
  args: {
    about: 'An observable map of plain values, or a plain object when it is static.',
    Class: classes.Pantry,
    json: { stock: { rice: 2, oil: 1 }, units: { rice: 'kg' } },
  },
  play: tries({ stock: { tea: 9 } }, 'stock: ObservableMap { tea: 9 }', 'units: { rice: "kg" }'),
}

export const ByRefMap: Story = {
  name: 'byRefMap',
  args: {
    about: 'An observable map of stores.',
    Class: classes.Screens,
    json: { sizes: { phone: { width: 390, height: 844 } } },
  },
  play: tries({}, 'sizes: ObservableMap {}', 'ObservableMap { phone: Size { width: 390'),
}

export const Alias: Story = {
  name: 'alias',
  args: { about: 'The field has another name in JSON.', Class: classes.Message, json: { is_read: true } },
  play: tries({ read: true }, 'read: false', 'read: true'),
}

export const ByType: Story = {
  name: 'byType',
  args: {
    about:
      'A types chain converts and checks. Input that fails is refused whole, and the store stays as it was.',
    Class: classes.Booking,
    json: { email: ' Desk@Example.com ', guests: '2', arrival: '2030-05-01 14:00' },
  },
  async play(context) {
    await fill('JSON', '{ "email": "other@example.com", "guests": 40 }')
    await shows('fromJSON(…)', /Booking\.guests/)
    await shows('Live store', 'email: "desk@example.com" guests: 2')
    await tries({ guests: 8 }, 'guests: 8', 'arrival: Date 2030-05-01T14:00:00.000Z')!(context)
  },
}
