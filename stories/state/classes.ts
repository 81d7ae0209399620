// Storybook's indexer cannot parse `accessor`, so the classes stand apart from their stories.
import { State, Store, types } from 'statekeep'

class Size extends Store {
  @State.byNumberVal accessor width = 0
  @State.byNumberVal accessor height = 0
}

class Circle extends Store {
  @State.byNumberVal accessor radius = 0
}

const shapeOf = (json: object) => ('radius' in json ? Circle : Size)

const commaList = {
  parse: (text: string) => text.split(','),
  serialize: (parts: string[]) => parts.join(','),
}

export class Article extends Store {
  @State.byVal accessor title = 'Untitled'
  @State.byVal accessor layout: unknown
}

export class Upload extends Store {
  @State.bySimpleVal accessor fileName!: string
}

export class Switches extends Store {
  @State.byBooleanVal accessor sound!: boolean
  @State.byBooleanVal accessor hints!: boolean
}

export class Reading extends Store {
  @State.byNumberVal accessor celsius!: number | null
}

export class Report extends Store {
  @State.byCustomVal(commaList, 'name') accessor columns!: string[]
}

export class Photo extends Store {
  @State.byRef(Size) accessor size!: Size
}

export class Thumbnail extends Store {
  @State.byOptionalRef(Size) accessor crop!: Size | null
}

export class Mask extends Store {
  @State.byCustomRef(shapeOf) accessor shape!: Circle | Size | null
}

export class Recipe extends Store {
  @State.byArray accessor steps!: string[]
  @State.byArray(true) accessor seasons!: string[]
}

export class Printer extends Store {
  @State.byRefArray(Size) accessor papers!: Size[]
}

export class Drawing extends Store {
  @State.byCustomRefArray(shapeOf) accessor shapes!: (Circle | Size)[]
}

export class Pantry extends Store {
  @State.byMap accessor stock!: Map<string, number>
  @State.byMap(true) accessor units!: Record<string, string>
}

export class Screens extends Store {
  @State.byRefMap(Size) accessor sizes!: Map<string, Size>
}

export class Message extends Store {
  @State.alias('is_read') @State.byBooleanVal accessor read = false
}

export class Booking extends Store {
  @State.byType(types.str.trim.toLower.email) accessor email!: string | null
  @State.byType(types.int.range(1, 8)) accessor guests!: number | null
  @State.byType(types.datetime) accessor arrival!: Date | null
}
