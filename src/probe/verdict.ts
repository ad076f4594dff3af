/**
 * The probe's verdict on an image's dialect, which is plain data, and the errors and warnings that are made from it.
 */
import { BUILT_IN } from '../dialect/built-in.js'
import { type Mismatch, OuichefsError, refuse } from '../errors.js'
import { printable } from '../format/names.js'
import { command, DIALECT_MODULE, joinMessages, type Message, msg, option, RUN, sentences } from '../message.js'
import { createWarning, type Warning } from '../warnings.js'
import { plural, formatInt } from '../text-format.js'

/**
 * - `sure`: one dialect fits best, or the named one fits.
 * - `no-evidence`: no file shows a dialect, so it is taken for stock.
 * - `tied`: several fit about as well and read the files differently, or even the best fits badly.
 * - `unknown`: the image is in a format that no candidate describes.
 * - `contradicted`: it is plainly not in the dialect that was named.
 */
export type DialectCertainty = 'sure' | 'no-evidence' | 'tied' | 'unknown' | 'contradicted'

/** The evidence for one dialect. Files without content are left out, since they are the same in all. */
export interface DialectEvidence {
  dialect: string
  /** Files that are just as its driver would write them. */
  exact: number
  /** Files that it can read, but that have holes or the marks of a bug. */
  plausible: number
  /** Files that it can't read. */
  senseless: number
  /** The share of the used data blocks that belong to some file or directory, from 0 to 100. */
  explainedPercent: number
  /** The sum of the costs of all oddities. The dialect with the lowest fits best. */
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
  /** How many files with content were looked at. */
  files: number
  /** The evidence for each candidate, the best first. */
  candidates: DialectEvidence[]
  /** The candidate that fits best, whichever was named. */
  nearest: string
  /** Why the verdict isn't sure, as a clause. */
  reason?: string
  /** The kind of that reason, for programs. */
  mismatch?: Mismatch
  /** The built-in dialects under whose name the image can be changed without harm, as far as can be told. */
  choices: string[]
  /** A built-in dialect that reads the files, where the image can't be changed under its name. */
  readableAs?: string
  /** How the image differs from a built-in dialect, in words, where a search has found one way that explains it. */
  inferred?: string
  /** The source of a module for the image, if one index layout explains it. */
  module?: string
  /** The byte offset of a lone word in the superblock that no field explains. */
  strayField?: number
}

/** The last sentences of most advice. They don't suggest a module if one was just given. */
function furtherHelp({ isNamed, dialect }: Verdict): Message {
  const hasModule = isNamed && !BUILT_IN.some(({ name }) => name === dialect)
  const modules = hasModule
    ? 'Compare the module with your driver (see docs/dialects.md).'
    : msg`For a format of your own, give a module as ${DIALECT_MODULE} (see docs/dialects.md).`
  return msg`${RUN.dialect} shows the evidence. ${modules}`
}

function evidenceFor({ candidates, files }: Verdict, dialect: string): string {
  const { exact, plausible, explainedPercent } = candidates.find((each) => each.dialect === dialect)!
  const fitting = `it reads ${formatInt(exact + plausible)} of ${plural(files, 'file')}, ${formatInt(exact)} of them exactly`
  return `${fitting}, and explains ${explainedPercent}% of the used blocks`
}

function isWritable(name: string): boolean {
  return BUILT_IN.some((dialect) => dialect.name === name && dialect.encoder !== undefined)
}

/** What the user can do about a verdict that is in doubt. It offers no dialect that would be refused in turn. */
function adviceOn(verdict: Verdict, use: 'read' | 'change'): Message {
  const { certainty, nearest, readableAs, dialect, isNamed } = verdict
  const choices = use === 'read' || verdict.choices.some(isWritable) ? verdict.choices : []
  const isReadAsNamed = isNamed && readableAs === dialect
  const toRead =
    readableAs && use === 'read' && !isReadAsNamed && msg`To read the files, use ${option('dialect', readableAs)}.`
  const more = furtherHelp(verdict)
  if (verdict.inferred) {
    const write = command('dialect', ['IMAGE', '--write', 'FILE'], 'probe().module')
    return sentences(
      readableAs && `The nearest dialect is ${readableAs}: ${evidenceFor(verdict, nearest)}.`,
      toRead,
      msg`${write} gives a module that reads it, for ${DIALECT_MODULE}.`,
    )
  }
  if (certainty === 'tied') {
    const options = joinMessages(
      choices.map((name) => option('dialect', name)),
      ' or ',
    )
    return choices.length > 0
      ? msg`Say which it is, with ${options}.`
      : msg`If you know your driver's dialect, name it. ${more}`
  }
  const { exact, plausible } = verdict.candidates[0]
  if (exact + plausible === 0 && choices.length === 0) return more
  if (isNamed && nearest === dialect) return more
  const closest = `The nearest dialect is ${printable(nearest)}: ${evidenceFor(verdict, nearest)}.`
  if (!choices.includes(nearest)) return sentences(closest, toRead, more)
  const condition = certainty === 'unknown' ? 'If it is that one, and the rest is damage, use' : 'To choose it, use'
  return msg`${closest} ${condition} ${option('dialect', nearest)}. ${more}`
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

/** The warning that a reader gets for this verdict, if any. */
export function warningOn(verdict: Verdict): Warning | undefined {
  const { strayField, isNamed, dialect } = verdict
  if (isInDoubt(verdict)) {
    const doubt = `${conclusionOf(verdict)}. It is read as ${printable(dialect)}, which may be wrong.`
    return createWarning('dialect-doubt', sentences(doubt, adviceOn(verdict, 'read')), { dialect })
  }
  if (strayField === undefined || isNamed) return undefined
  return createWarning('unknown-field', `${strayFieldIn(verdict)}. That value is left alone.`)
}

function foreignLayout(problem: string, advice: Message, mismatch: Mismatch | undefined): OuichefsError {
  return refuse('foreign-layout', problem, sentences('Nothing was changed.', advice), { data: { mismatch } })
}

/** The error for a verdict that is in doubt. */
export function doubtError(verdict: Verdict, use: 'read' | 'change'): OuichefsError {
  return foreignLayout(conclusionOf(verdict), adviceOn(verdict, use), verdict.mismatch)
}

export function requireReadable(verdict: Verdict, use: 'read' | 'change' = 'read'): void {
  if (verdict.certainty === 'unknown') throw doubtError(verdict, use)
}

/** Why this verdict allows no write. Only a repair goes on beside an unknown superblock field, which may be the damage. */
export function refusalOn(verdict: Verdict, isRepair = false): OuichefsError | undefined {
  const { certainty, strayField, isNamed, dialect, mismatch } = verdict
  if (isInDoubt(verdict)) {
    const override =
      certainty === 'contradicted' && msg`If you are sure of the dialect, add ${option('trustDialect', true)}.`
    return foreignLayout(conclusionOf(verdict), sentences(adviceOn(verdict, 'change'), override), mismatch)
  }
  if (strayField === undefined || isNamed || isRepair) return undefined
  const advice = msg`If the driver keeps nothing there, use ${option('dialect', dialect)}. ${furtherHelp(verdict)}`
  return foreignLayout(strayFieldIn(verdict), advice, 'superblock-fields')
}
