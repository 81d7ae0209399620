import { observer } from 'statekeep/react'
import { Task, type Board } from './board'

export const Tasks = observer(({ board }: { board: Board }) => (
  <main>
    <ul>
      {board.tasks.map((task) => (
        <li key={task.id}>{task instanceof Task ? task.title : 'not a Task'}</li>
      ))}
    </ul>
    <button onClick={() => board.add(' Added ')}>Add</button>
  </main>
))
