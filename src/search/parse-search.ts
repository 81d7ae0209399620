// A minus counts only at the start of a word.
const PHRASE = /((?<!\S)-)?"([^"]*)"/g
const BANNED_WORD = /(?<!\S)-(\S+)/g

/** Words that must stand together in a match, or must not. */
interface Phrase {
  readonly words: readonly string[]
  readonly isWanted: boolean
}

/** A search with its operators taken out. */
interface ParsedSearch {
  /** The words to score by, those of wanted phrases included. */
  readonly words: string
  readonly bannedWords: readonly string[]
  readonly phrases: readonly Phrase[]
}

/** Takes the quoted phrases and the banned words out of a search. `wordsOf` splits a phrase. */
export function parseSearch(text: string, wordsOf: (text: string) => string[]): ParsedSearch {
  const phrases: Phrase[] = []
  const bannedWords: string[] = []
  const unquoted = text.replace(PHRASE, (_whole, minus: string | undefined, phrase: string) => {
    const words = wordsOf(phrase)
    if (words.length > 0) phrases.push({ words, isWanted: !minus })
    // A hyphen inside a phrase must not ban the word after it.
    return minus ? ' ' : ` ${phrase.replaceAll('-', ' ')} `
  })
  const words = unquoted.replace(BANNED_WORD, (_whole, word: string) => {
    bannedWords.push(word)
    return ''
  })
  return { words, bannedWords, phrases }
}
