import { assign, fieldsFrom, getSnapshot, State, Store, types, upload } from 'statekeep'
import type { Input, Json, Snapshot, StepContext } from 'statekeep'
import type { StandardSchemaV1 } from '@standard-schema/spec'
import { expectTypeOf } from 'vitest'
import { z } from 'zod'

enum Size {
  Small = 's',
  Large = 'l',
}
class Address extends Store.with({ city: types.str.required }) {}
class Cat extends Store.with({ kind: types.literal('cat').required }) {}
class Dog extends Store.with({ kind: types.literal('dog').required }) {}

// Forty fields.
class Wide extends Store.with({
  id: types.id,
  email: types.str.trim.toLower.email.unique.required,
  nickname: types.str,
  password: types.writeOnly.str.securePassword,
  age: types.int.range(13, 130),
  count: types.int.default(0),
  rounded: types.float.round,
  price: types.float.round(2).min(0).required,
  active: types.bool.default(true),
  seenAt: types.datetime,
  createdAt: types.readOnly.datetime.createdAt,
  day: types.date.before('2100-01-01'),
  big: types.bigint.min(0n),
  exact: types.decimal.max('10.5'),
  bytes: types.bytes.maxLength(4),
  pattern: types.regexp,
  role: types.enum(['admin', 'member']).default('member'),
  size: types.enum(Size).inputName,
  tags: types.listOf(types.str.trim),
  scores: types.listOf(types.int.nullable).nullable,
  words: types.split(',').listOf(types.str),
  grid: types.listOf(types.listOf(types.int)),
  times: types.dictOf(types.datetime),
  flags: types.setOf(types.str),
  point: types.tuple([types.float, types.datetime]).required,
  home: types.objOf(Address),
  offices: types.listOf(Address),
  byCity: types.dictOf(() => Address),
  pet: types.union([Cat, Dog]),
  code: types.union([types.int, types.str]),
  version: types.literal(2),
  anything: types.any,
  site: types.custom({ parse: (text: string) => new URL(text), serialize: (url) => url.href }),
  parsed: types.schema(z.string().transform(Number)),
  draft: types.str.temp,
  upper: types.str.getter(types.self.field('nickname').toUpper),
  renamed: types.int.alias('re_named'),
  photo: types.str.uploader(async (file) => file.text()),
  plain: State.byVal<string>(),
  list: State.byArray<number>(),
}) {
  get isAdult() {
    return (this.age ?? 0) >= 18
  }

  rename(nickname: string) {
    assign(this, { nickname })
    void upload(this, 'photo', new Blob())
    // @ts-expect-error not a field
    assign(this, { nick: nickname })
  }
}

type Held<K extends keyof Wide> = { [Name in K]: Wide[Name] }
expectTypeOf<Held<Exclude<keyof Wide, keyof Store | '~fields' | 'isAdult' | 'rename'>>>().toEqualTypeOf<{
  id: string
  email: string
  nickname: string | null
  password: string | null
  age: number | null
  count: number
  rounded: number | null
  price: number
  active: boolean
  seenAt: Date | null
  createdAt: Date
  day: string | null
  big: bigint | null
  exact: string | null
  bytes: Uint8Array | null
  pattern: RegExp | null
  role: 'admin' | 'member'
  size: Size | null
  tags: string[]
  scores: (number | null)[] | null
  words: string[]
  grid: number[][]
  times: Map<string, Date>
  flags: Set<string>
  point: [number, Date]
  home: Address | null
  offices: Address[]
  byCity: Map<string, Address>
  pet: Cat | Dog | null
  code: number | string | null
  version: 2 | null
  anything: unknown
  site: URL | null
  parsed: number | null
  draft: string | null
  upper: string | null
  renamed: number | null
  photo: string | null
  plain: string
  list: number[]
}>()

// Input
const least = { email: 'a@example.com', price: 1, point: [1, new Date()] } as const satisfies Input<Wide>
const wide = Wide.create(
  {
    ...least,
    seenAt: '2020-01-01T00:00:00Z',
    day: new Date(),
    size: 'Small',
    words: 'a,b',
    times: { a: new Date() },
    flags: ['a'],
    home: { city: 'Oslo' },
    offices: [new Address(), { city: 'Oslo' }],
    pet: { kind: 'cat' },
    site: 'https://example.com',
    parsed: '1',
    count: null,
  },
  { operator: { id: 1, role: 'admin' } },
)
expectTypeOf(wide).toEqualTypeOf<Wide>()
// @ts-expect-error email is required
Wide.create({ price: 1, point: [1, 0] })
// @ts-expect-error city is required
Wide.create({ ...least, home: {} })
// @ts-expect-error not a member
Wide.create({ ...least, role: 'guest' })
// @ts-expect-error a getter is no field
Wide.create({ ...least, isAdult: true })
assign(wide, { home: {}, age: null })
// @ts-expect-error not a number
assign(wide, { age: 'old' })
// @ts-expect-error required
assign(wide, { email: null })
// @ts-expect-error required
wide.email = null
// @ts-expect-error no such field
void upload(wide, 'picture', new Blob())

// Snapshot
const snapshot = getSnapshot(wide)
expectTypeOf(snapshot.createdAt).toEqualTypeOf<string>()
expectTypeOf(snapshot.big).toEqualTypeOf<string | null>()
expectTypeOf(snapshot.site).toEqualTypeOf<string | null>()
expectTypeOf(snapshot.re_named).toEqualTypeOf<number | null>()
expectTypeOf(snapshot.flags).toEqualTypeOf<readonly string[]>()
expectTypeOf(snapshot.point).toEqualTypeOf<readonly [number, string]>()
expectTypeOf(snapshot.times).toEqualTypeOf<{ readonly [key: string]: string }>()
expectTypeOf(snapshot.offices).toEqualTypeOf<readonly { readonly city: string }[]>()
expectTypeOf(snapshot.anything).toEqualTypeOf<Json>()
expectTypeOf(snapshot).toExtend<Json>()
expectTypeOf<
  Extract<keyof Snapshot<Wide>, 'draft' | 'upper' | 'isAdult' | 'rename' | 'renamed' | '~fields'>
>().toBeNever()

// Only the steps that fit
// @ts-expect-error
void types.int.trim
// @ts-expect-error
void types.str.min(1)
// @ts-expect-error
void types.str.int
// @ts-expect-error
void types.str.linkTo
// @ts-expect-error
void types.int.default('1')
// @ts-expect-error
void types.enum(['a']).default('b')
// @ts-expect-error
void types.datetime.startOf('week')
// @ts-expect-error
void types.listOf('str')

// Callbacks
void types.str.validate((text) => void expectTypeOf(text).toEqualTypeOf<string>())
void types.listOf(Address).filter((address) => address.city !== '')
void types.int.min((_value, { self }: StepContext<{ low: number }>) => self.low)
void types.str.canWrite((_value, { operator }) => operator.role === 'admin')
void types.int.compare((before, after) => after > before)
void types.listOf(types.int).filter(types.mod(2).neq(0)).default([1])

// Classes that contain themselves and each other
class Tree extends Store.with({
  name: types.str.required,
  next: types.objOf(() => Tree),
  children: types.listOf(() => Tree).maxLength(9),
  byName: types.dictOf(() => Tree).minLength(0),
  spare: types.listOf(() => Tree).default([]).reverse,
  guarded: types
    .objOf(() => Tree)
    .canRead(types.operator.isSelf)
    .validate(types.isSelf),
  either: types.union([() => Tree, types.int]),
  legacy: State.byRefArray(() => Tree),
  owner: types.objOf(() => Owner).linkTo,
}) {}
class Owner extends Store.with({ id: types.id, trees: types.listOf(() => Tree).linkedBy('owner') }) {}
const tree = Tree.create({ name: 'a', children: [{ name: 'b', next: { name: 'c' } }], owner: 'id' })
expectTypeOf(tree.children[0].next).toEqualTypeOf<Tree | null>()
expectTypeOf(tree.legacy[0].owner!.trees[0].name).toEqualTypeOf<string>()
expectTypeOf(getSnapshot(tree).children[0].owner).toEqualTypeOf<string | number | null>()
expectTypeOf<keyof Snapshot<Owner>>().toEqualTypeOf<'id'>()
// @ts-expect-error deep inside
Tree.create({ name: 'a', children: [{ name: 'b', next: { name: 1 } }] })

// Subclasses add and override fields
class Office extends Address.with({ floor: types.int.required }) {}
class Anywhere extends Office.with({ city: types.int }) {}
expectTypeOf<Office>().toExtend<Address>()
expectTypeOf<Input<Office>>().toEqualTypeOf<{ city: string; floor: number }>()
expectTypeOf<Input<Anywhere>>().toEqualTypeOf<{ floor: number; city?: number | null }>()

// State fields, in Store.with and as decorators
const Plain = Store.with({
  done: State.byBooleanVal,
  home: State.byRef(Address),
  maybe: State.byOptionalRef(Address),
  map: State.byRefMap(Address),
})
const plain = new Plain()
expectTypeOf([plain.done, plain.home, plain.maybe, plain.map] as const).toEqualTypeOf<
  readonly [boolean, Address, Address | null, Map<string, Address>]
>()
class Note extends Store {
  @State.byVal accessor title = ''
  @State.byType(types.datetime) accessor due!: Date | null
  get size() {
    return this.title.length
  }
}
expectTypeOf<Snapshot<Note>>().toEqualTypeOf<{ readonly title: string; readonly due: string | null }>()
Note.create({ title: 'a', due: new Date() })
// @ts-expect-error not text
Note.create({ title: 1 })

// Standard Schema, both ways
expectTypeOf(Address).toExtend<StandardSchemaV1>()
expectTypeOf<StandardSchemaV1.InferOutput<typeof Address>['city']>().toEqualTypeOf<string>()
class Member extends Store.with(
  fieldsFrom(
    z.object({ name: z.string(), age: z.number().optional(), tags: z.array(z.string()).default([]) }),
  ),
) {}
const member = Member.create({ name: 'a' })
expectTypeOf([member.name, member.age, member.tags] as const).toEqualTypeOf<
  readonly [string, number | null, string[]]
>()
// @ts-expect-error name is required
Member.create({})
