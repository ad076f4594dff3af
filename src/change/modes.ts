/** Parses permissions in the octal and symbolic forms of chmod(1). */
import { usage } from '../errors.js'
import { printable } from '../format/names.js'

/** Gives the permission bits that follow from the old ones. */
export type ModeChange = (old: number, isDirectory: boolean) => number

const CLAUSE = /^([ugoa]*)((?:[-+=](?:[ugo]|[rwxXst]*))+)$/
const WHO: Record<string, number> = { u: 0o4700, g: 0o2070, o: 0o1007, a: 0o7777 }
const BITS: Record<string, number> = { r: 0o444, w: 0o222, x: 0o111, s: 0o6000, t: 0o1000 }
const SHIFTS: Record<string, number> = { u: 6, g: 3, o: 0 }
/** A fixed umask, since the host's own would make a script's result depend on the machine. */
const UMASK = 0o022

function bitsOf(letter: string, mode: number, isDirectory: boolean): number {
  if (letter in SHIFTS) return ((mode >> SHIFTS[letter]) & 7) * 0o111
  if (letter === 'X') return isDirectory || mode & 0o111 ? 0o111 : 0
  return BITS[letter]
}

export function parseMode(text: string): ModeChange {
  const octal = /^(?:0o)?0*([0-7]{1,4})$/.exec(text.trim())
  if (octal) return () => parseInt(octal[1], 8)
  const clauses = text
    .trim()
    .split(',')
    .map((part) => {
      const match = CLAUSE.exec(part)
      if (!match) throw usage(`"${printable(text)}" is not a mode. Write it like 644, u+x or go-w,a+rX.`)
      return {
        who: [...match[1]].reduce((mask, letter) => mask | WHO[letter], 0),
        actions: match[2].match(/[-+=][^-+=]*/g)!,
      }
    })
  return (old, isDirectory) => {
    let mode = old
    for (const { who, actions } of clauses) {
      for (const [operator, ...letters] of actions) {
        const bits = letters.reduce((sum, letter) => sum | bitsOf(letter, mode, isDirectory), 0) & (who || ~UMASK)
        if (operator === '=') mode &= ~(who || WHO.a)
        mode = operator === '-' ? mode & ~bits : mode | bits
      }
    }
    return mode
  }
}
