/** Finds the word that a mistyped one was meant to be. */

export function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index)
  for (const [i, left] of [...a].entries()) {
    const next = [i + 1]
    for (const [j, right] of b.split('').entries()) {
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(left !== right)))
    }
    row = next
  }
  return row[b.length]
}

export function closestMatch(typed: string, choices: readonly string[]): string | undefined {
  const word = typed.toLowerCase()
  const letters = (text: string): string => [...text].sort().join('')
  // Swapped letters are the commonest slip, and count as two edits.
  const distance = (choice: string): number =>
    letters(choice.toLowerCase()) === letters(word) ? 0 : editDistance(word, choice.toLowerCase())
  const [nearest] = choices.toSorted((a, b) => distance(a) - distance(b))
  return nearest !== undefined && distance(nearest) <= Math.min(2, word.length / 2) ? nearest : undefined
}
