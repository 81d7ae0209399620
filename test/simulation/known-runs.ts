// Runs that once broke the rule. A change to plan.ts, or to the weights of the steps, gives their seeds other
// plans. So each also states its last line, and its test fails until the seed is replaced.

/** `steps` are the numbers of the steps that the fault needed. Without them, the whole plan runs. */
export const KNOWN_RUNS = [
  {
    name: 'an undo does not double a record that an import has brought back',
    backend: 'tabs',
    seed: 855,
    steps: [14, 24, 25, 27, 33, 37, 41, 42],
    line: '42 A2 undo',
  },
  {
    name: 'an undo does not put a record inside its imported self',
    backend: 'tabs',
    seed: 855,
    line: '50 A2 undo',
  },
  {
    name: 'a draft is committed to a record that came back in another place',
    backend: 'tabs',
    seed: 977,
    steps: [11, 15, 17, 18, 21, 38, 39, 42],
    line: '42 A4 commit the draft',
  },
  {
    name: 'a commit owes no entry for a value that its writer took back',
    backend: 'restRemote',
    seed: 713,
    steps: [13, 17, 19, 20, 22, 33],
    line: '33 C2 commit the draft',
  },
  {
    name: 'an undo does not double a child that another undo has brought back',
    backend: 'restRemote',
    seed: 920,
    steps: [5, 6, 7, 8, 10, 13, 30, 32],
    line: '32 A2 undo',
  },
  {
    name: 'two undos make one record across a migration',
    backend: 'syncRemote',
    seed: 239,
    steps: [3, 6, 22, 32, 33, 35, 39, 40],
    line: '40 A1 card v0.1: move to v0.9',
  },
  {
    name: 'a repair returns a record without the child that it has returned already',
    backend: 'syncRemote',
    seed: 770,
    steps: [6, 7, 9, 16, 18, 26],
    line: '26 B1 sync',
  },
  {
    name: 'an edit that its own writer deleted makes no entry',
    backend: 'syncRemote',
    seed: 892,
    steps: [13, 14, 15, 16, 21],
    line: '21 B1 sync',
  },
  {
    name: 'an undo does not double a record that an import has brought to the end of a lost move',
    backend: 'restRemote',
    seed: 1084,
    steps: [14, 21, 23, 24, 31, 32, 47],
    line: '47 A2 import',
  },
]
