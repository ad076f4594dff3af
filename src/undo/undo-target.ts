/** Decides whether a change gets an undo file, and where that goes. */
import { basename } from 'node:path'
import { requireCreatable } from '../device/file-io.js'
import { type FileStats, lstatIfAny } from '../device/stat.js'
import { attempt, OuichefsError } from '../errors.js'
import { originalOf, sentences } from '../message.js'
import { showHostPath, withoutLastSeparators } from '../platform.js'
import type { Control } from '../volume/progress.js'
import { warn } from '../warnings.js'

export interface UndoTarget {
  path: string
  /** True if we chose the name. Its directory is then created, and a number is added if the name is taken. */
  isNumbered?: boolean
  /** Called if the file can't be saved. The change then goes on without one. */
  onFailure?: (error: OuichefsError) => void
}

/** What the user asked for. */
export interface UndoRequest {
  undo: string | undefined
  undoDir: string | undefined
  control: Control
}

/** What the change needs by way of an undo file. */
export interface UndoNeed {
  /** True if there is nothing to write, so that only an undo file that the user named is made. */
  isNoOp?: boolean
  /** Keep an undo file beside the image, unless another is asked for. */
  needsUndo?: boolean
}

const creating = (path: string): string => `create the undo file ${showHostPath(path)}`

export function undoTargetFor(
  image: { path: string | undefined; file: FileStats | undefined },
  { undo, undoDir, control }: UndoRequest,
  { isNoOp, needsUndo }: UndoNeed,
): UndoTarget | undefined {
  if (undo !== undefined) {
    if (!attempt(creating(undo), () => lstatIfAny(undo))) return { path: undo }
    const problem = `the undo file ${showHostPath(undo)} exists already, and is never overwritten.`
    throw new OuichefsError('exists', `${problem} Name a new one.`)
  }
  if (isNoOp) return undefined
  const name = `${basename(image.path ?? 'image')}.undo`
  if (undoDir !== undefined) return { path: `${withoutLastSeparators(undoDir)}/${name}`, isNumbered: true }
  if (!needsUndo || image.path === undefined) return undefined
  const onFailure = (error: OuichefsError): void =>
    warn(control, 'undo-not-saved', sentences(originalOf(error), "The repair goes on, and can't be undone."))
  return { path: image.file?.isBlockDevice() ? name : `${image.path}.undo`, isNumbered: true, onFailure }
}

/** Throws the error that creating the undo file would give, for a dry run. */
export function simulateUndo({ path, isNumbered, onFailure }: UndoTarget): void {
  if (!onFailure) attempt(creating(path), () => requireCreatable(path, isNumbered))
}
