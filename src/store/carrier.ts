/**
 * A constructor that returns its argument lets a subclass put a private field on any object. That
 * hides the field from spreads and deep equality, at the cost of an ordinary property.
 */
export class Carrier {
  constructor(instance: object) {
    return instance
  }
}
