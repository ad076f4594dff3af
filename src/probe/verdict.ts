/** What the probe concludes. It is plain data, and every message about an image's dialect is made from it. */
import { BUILT_IN } from '../dialect/built-in.js'
import { OuichefsError } from '../errors.js'
import { printable } from '../format/names.js'
import { counted, grouped, listed } from '../words.js'

/**
 * - `sure`: one dialect fits best, or the named one fits.
 * - `no-evidence`: no file shows a dialect, so it is taken for stock.
 * - `tied`: several fit about as well and read the files differently, or even the best fits badly.
 * - `unknown`: the image is in a format that no candidate describes.
 * - `contradicted`: it is plainly not in the dialect that was named.
 */
export type DialectCertainty = 'sure' | 'no-evidence' | 'tied' | 'unknown' | 'contradicted'

/** The case for one dialect. Files without content are left out, as they are the same in all. */
export interface DialectEvidence {
  dialect: string
  /** Files that are just as its driver would write them. */
  exact: number
  /** Files that it can read, but that have holes or the marks of a bug. */
  plausible: number
  senseless: number
  /** The share of the used data blocks that belong to some file or directory, from 0 to 100. */
  explainedPercent: number
  /** All that is odd, added up. The lowest fits best. */
  penalty: number
  /** Why a change under this name would be refused. */
  objection?: string
}

export interface Verdict {
  /** The dialect that the image is read in. */
  dialect: string
  certainty: DialectCertainty
  /** Whether that dialect was named by the user. */
  isNamed: boolean
  /** The files with content that were looked at. */
  files: number
  /** The best first. */
  candidates: DialectEvidence[]
  /** The candidate that fits best, whichever was named. */
  nearest: string
  /** Why it isn't sure, as a clause. */
  reason?: string
  /** The built-in dialects under whose name the image can be changed without harm, as far as can be told. */
  choices: string[]
  /** A built-in dialect that reads the files, where the image can't be changed under its name. */
  readableAs?: string
  /** How the image differs from a built-in dialect, in words, where a search has found one way that explains it. */
  inferred?: string
  /** The source of a module for the image, where one reading explains it. */
  module?: string
  /** The byte offset of a lone word in the superblock that no field explains. */
  strayField?: number
}

const MORE =
  '`ouichefs dialect` shows the evidence. For a format of your own, give --dialect FILE (see docs/dialects.md).'

function evidenceFor({ candidates, files }: Verdict, dialect: string): string {
  const { exact, plausible, explainedPercent } = candidates.find((each) => each.dialect === dialect)!
  const fitting = `it reads ${grouped(exact + plausible)} of ${counted(files, 'file')}, ${grouped(exact)} of them exactly`
  return `${fitting}, and explains ${explainedPercent}% of the used blocks`
}

function isWritable(name: string): boolean {
  return BUILT_IN.some((dialect) => dialect.name === name && dialect.encoder !== undefined)
}

/** Where to go from here. It offers no dialect that would be refused in turn. */
function adviceOn(verdict: Verdict, use: 'read' | 'change'): string {
  const choices = use === 'read' || verdict.choices.some(isWritable) ? verdict.choices : []
  const { certainty, nearest, readableAs, files, dialect, isNamed } = verdict
  if (verdict.inferred) {
    const reading = readableAs && use === 'read' ? ` To read the files, say --dialect ${readableAs}.` : ''
    const closest = readableAs
      ? `The nearest dialect is ${readableAs}: ${evidenceFor(verdict, nearest)}.${reading} `
      : ''
    return `${closest}\`ouichefs dialect IMAGE --write FILE\` saves a module that reads it, for --dialect FILE.`
  }
  const flags = listed(
    choices.map((name) => `--dialect ${name}`),
    'or',
  )
  if (certainty === 'tied') {
    return choices.length > 0
      ? `Say which it is, with ${flags}.`
      : `If you know your driver's dialect, name it. ${MORE}`
  }
  const { exact, plausible } = verdict.candidates[0]
  if (exact + plausible === 0 && choices.length === 0) return MORE
  if (files === 0 || (isNamed && nearest === dialect)) return MORE
  const closest = `The nearest dialect is ${printable(nearest)}: ${evidenceFor(verdict, nearest)}.`
  if (choices.includes(nearest)) {
    const condition = certainty === 'unknown' ? 'If it is that one, and the rest is damage, say' : 'To use it, say'
    return `${closest} ${condition} --dialect ${nearest}. ${MORE}`
  }
  return `${closest} ${readableAs && use === 'read' ? `To read the files, say --dialect ${readableAs}. ` : ''}${MORE}`
}

function strayFieldIn({ strayField }: Verdict): string {
  return `its superblock has a value at byte ${strayField}, where no field is known`
}

/** The verdict in one sentence, less its full stop. */
export function conclusionOf(verdict: Verdict): string {
  const { dialect, certainty, reason, strayField } = verdict
  const name = printable(dialect)
  if (certainty === 'unknown') return `this is a modified ouichefs format: ${reason}`
  if (certainty === 'contradicted') return `the image is not in the dialect ${name}: ${reason}`
  if (certainty === 'tied') return `its dialect is in doubt: ${reason}`
  if (certainty === 'no-evidence') return `no file shows a dialect, so the image is taken for ${name}`
  return `the image is in the dialect ${name}${strayField === undefined ? '' : `, but ${strayFieldIn(verdict)}`}`
}

export function isInDoubt({ certainty }: Verdict): boolean {
  return certainty !== 'sure' && certainty !== 'no-evidence'
}

/** What a command that only reads has to say. */
export function warningOn(verdict: Verdict): string | undefined {
  const { strayField, isNamed, dialect } = verdict
  if (isInDoubt(verdict)) {
    return `${conclusionOf(verdict)}. It is read as ${printable(dialect)}, which may be wrong. ${adviceOn(verdict, 'read')}`
  }
  return strayField === undefined || isNamed ? undefined : `${strayFieldIn(verdict)}. That value is left alone.`
}

export function requireReadable(verdict: Verdict, use: 'read' | 'change' = 'read'): void {
  if (verdict.certainty !== 'unknown') return
  throw new OuichefsError('foreign-layout', `${conclusionOf(verdict)}. Nothing was changed. ${adviceOn(verdict, use)}`)
}

/** Why nothing may be written by this verdict. Only a repair goes on beside a stray field, which may be the damage. */
export function refusalOn(verdict: Verdict, isRepair = false): OuichefsError | undefined {
  const { certainty, strayField, isNamed, dialect } = verdict
  if (isInDoubt(verdict)) {
    const override = certainty === 'contradicted' ? ' If you are sure of the dialect, add --trust-dialect.' : ''
    const message = `${conclusionOf(verdict)}. Nothing was changed. ${adviceOn(verdict, 'change')}${override}`
    return new OuichefsError('foreign-layout', message)
  }
  if (strayField === undefined || isNamed || isRepair) return undefined
  const advice = `If the driver keeps nothing there, say --dialect ${dialect}. ${MORE}`
  return new OuichefsError('foreign-layout', `${strayFieldIn(verdict)}. Nothing was changed. ${advice}`)
}
