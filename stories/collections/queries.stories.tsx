import type { Meta, StoryObj } from '@storybook/react-vite'
import { useState } from 'react'
import type { Query } from 'statekeep'
import { useField, useLocalStore, useQuery } from 'statekeep/react'
import { JsonPanel, Lesson, Panel, useAttempt } from '../support/layout.js'
import { fill, lists, shows } from '../support/play.js'
import { loadAtlas, type Country } from './atlas.js'

type Countries = ReturnType<typeof loadAtlas>['countries']

interface ExplorerProps {
  title: string
  about: string
  code: string
  label: string
  input: string
  find: (countries: Countries, input: string) => Query<Country>
}

/** Some text, the query that it makes, and that query's live answer and plan. */
function Explorer({ label, input, find, ...lesson }: ExplorerProps) {
  const { countries } = useLocalStore(loadAtlas)
  const [text, setText] = useState(input)
  const [query, setQuery] = useState(() => find(countries, input))
  const [attempt, alert] = useAttempt()
  const edit = (next: string) => {
    setText(next)
    attempt(() => setQuery(find(countries, next)))
  }
  return (
    <Lesson {...lesson} about={`${lesson.about} The data is from the world-countries package (ODbL).`}>
      <Panel title="Query">
        <label>
          {label}
          <textarea rows={4} spellCheck={false} value={text} onChange={(event) => edit(event.target.value)} />
        </label>
        {alert}
      </Panel>
      <Panel title="Answer, with areas in km²">
        <ul>
          {useQuery(query).map((country) => (
            <Row key={country.code} country={country} />
          ))}
        </ul>
      </Panel>
      <JsonPanel title="count() and explain()" read={() => ({ count: query.count(), ...query.explain() })} />
    </Lesson>
  )
}

function Row({ country }: { country: Country }) {
  return (
    <li>
      <span>{useField(country, 'name').value}</span>
      <input aria-label={`Area of ${country.name}`} size={9} {...useField(country, 'area').props} />
    </li>
  )
}

export default { title: 'Collections', component: Explorer } satisfies Meta<typeof Explorer>

type Story = StoryObj<typeof Explorer>

const ANSWER = 'Answer, with areas in km²'
const PLAN = 'count() and explain()'

export const LiveQueries: Story = {
  args: {
    title: 'Live queries',
    about: 'Filters mean what they mean in MongoDB. Edit an area, and the answer follows.',
    code: "useQuery(countries.find(filter).order('-area').limit(3))",
    label: 'Filter',
    input: '{ "region": "Oceania" }',
    find: (countries, input) => countries.find(JSON.parse(input)).order('-area').limit(3),
  },
  async play() {
    await lists(ANSWER, ['Australia', 'Papua New Guinea', 'New Zealand'])
    await fill('Area of New Zealand', '9000000')
    await lists(ANSWER, ['New Zealand', 'Australia', 'Papua New Guinea'])
    await fill('Filter', '{ "regoin": "Oceania" }')
    await shows('Query', /regoin.*regoin/)
    await fill('Filter', '{ "region": "Oceania" }')
  },
}

export const Indexes: Story = {
  args: {
    title: 'Indexes',
    about:
      'The name, region and area have indexes. explain() tells which one was used, and how many records were looked at.',
    code: 'area: types.float.required.index',
    label: 'Filter',
    input: '{ "area": { "$gt": 9000000 } }',
    find: (countries, input) => countries.find(JSON.parse(input)).limit(8),
  },
  async play({ args }) {
    await fill('Filter', '{ "officialName": { "$suffix": "Confederation" } }')
    await shows(PLAN, '"index": null, "scanned": 250')
    await fill('Filter', args.input)
    await shows(PLAN, /"index": "area", "scanned": \d\b/)
  },
}

export const QueryStrings: Story = {
  args: {
    title: 'Query strings',
    about: 'A filter, an order and a page can live in the URL. Values convert by field type.',
    code: 'countries.find(location.search)',
    label: 'Query string',
    input: 'name[_prefix]=Ma&_order=-area&_pageSize=3',
    find: (countries, input) => countries.find(input),
  },
  async play({ args }) {
    await lists(ANSWER, ['Mali', 'Mauritania', 'Madagascar'])
    await fill('Query string', `${args.input}&_pageNumber=2`)
    await shows(ANSWER, /Malaysia.*Malawi/)
  },
}

export const TextSearch: Story = {
  args: {
    title: 'Text search',
    about: 'A text index ranks the records by their words. Here a name weighs ten times an official name.',
    code: 'textIndex({ name: 10, officialName: 1 })\ncountries.find({ $text: { $search } }).limit(8)',
    label: 'Search',
    input: 'kingdom',
    find: (countries, $search) => countries.find({ $text: { $search } }).limit(8),
  },
  async play({ args }) {
    await fill('Search', 'hellenic')
    await lists(ANSWER, ['Greece'])
    await fill('Search', args.input)
    await shows(ANSWER, /km²United Kingdom/)
  },
}

export const Nearest: Story = {
  args: {
    title: 'Nearest places',
    about: 'A geo index gives the nearest records first, across the date line too.',
    code: "countries.find({ position: { $near: { $geometry: { type: 'Point', coordinates } } } }).limit(3)",
    label: 'Longitude and latitude',
    input: '[6.1, 49.6]',
    find: (countries, input) =>
      countries
        .find({ position: { $near: { $geometry: { type: 'Point', coordinates: JSON.parse(input) } } } })
        .limit(3),
  },
  async play() {
    await shows(ANSWER, /km²Luxembourg/)
    await fill('Longitude and latitude', '[179.9, -19]')
    await lists(ANSWER, ['Fiji', 'Tonga', 'Wallis and Futuna'])
  },
}
