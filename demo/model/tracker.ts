import { collectionOf, State, Store, type Collection, type Input } from 'statekeep'
import { guest, Label, Person, Project, Task } from './records.js'

/** The whole document: what is saved, synced and undone. The browser and the server run this same class. */
export class Tracker extends Store {
  @State.byType(collectionOf(Project)) accessor projects!: Collection<Project>
  @State.byType(collectionOf(Person)) accessor people!: Collection<Person>
  @State.byType(collectionOf(Label)) accessor labels!: Collection<Label>
  @State.byType(collectionOf(Task)) accessor tasks!: Collection<Task>

  addTask(input: Input<Task>): Task {
    return this.tasks.add(input, { operator: guest })
  }

  addProject(name: string): Project {
    return this.projects.add({ name, hue: (this.projects.size * 67 + 20) % 360 })
  }
}
