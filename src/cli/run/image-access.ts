/** Opens images the way that the shared flags say: --dialect, --offset, --view and those of a change. */
import { usage } from '../../errors.js'
import { parseWriteRequest } from '../../library/arguments.js'
import { openOn } from '../../library/image.js'
import type { ChangeOptions, Image, OpenOptions } from '../../library/types.js'
import { command, msg } from '../../message.js'
import { chosenDialect } from '../input/modules.js'
import { imageSource, refuseStandardStream } from '../input/standard-streams.js'
import { sourceDateEpoch } from '../input/times.js'
import { wrapped } from '../output/table.js'
import { shellWord } from '../shell.js'
import type { CommandContext } from './context.js'

export interface ImageFlags {
  dialect?: string
  'trust-dialect'?: boolean
  offset?: number
  view?: string
  'no-lock'?: boolean
  'dry-run'?: boolean
  undo?: string
  'undo-dir'?: string
}

export type Location = Pick<OpenOptions, 'dialect' | 'offset' | 'view' | 'lock' | 'trustDialect'>

export class ImageAccess {
  private constructor(
    private readonly context: CommandContext,
    private readonly flags: ImageFlags,
    /** Where the filesystem lies in an image, and how to read it. */
    readonly location: Location,
  ) {}

  /** Loads the dialect's module, if the flags or the environment name one. */
  static async from(context: CommandContext, flags: ImageFlags): Promise<ImageAccess> {
    const { offset, view, 'no-lock': noLock, 'trust-dialect': trustDialect } = flags
    const dialect = await chosenDialect(context.invocation, flags.dialect)
    if (trustDialect && dialect === undefined) throw usage('--trust-dialect needs --dialect.')
    return new ImageAccess(context, flags, { dialect, offset, view, lock: !noLock, trustDialect })
  }

  /** The library's options for a change to this many images. */
  changeOptions(images = 1): ChangeOptions {
    const { 'dry-run': dryRun, undo, 'undo-dir': undoDir } = this.flags
    if (undo !== undefined && images > 1) throw usage('--undo takes one image. For several, use --undo-dir DIR.')
    for (const path of [undo, undoDir]) refuseStandardStream(path, 'an undo file')
    const options = { ...this.context.reporter.control(), dryRun, undo, undoDir, now: sourceDateEpoch() }
    // Validate now, so that a bad flag is a usage error and isn't blamed on the first image.
    parseWriteRequest(this.context.id, options)
    return options
  }

  /** Says how to undo a change, unless the user named the undo file. */
  showUndoHint(path: string, undo: string | undefined): void {
    if (undo === undefined || this.flags.undo !== undefined) return
    const { reporter } = this.context
    const hint = msg`To undo this, run ${command('undo', [shellWord(path), shellWord(undo)])}.`
    reporter.show(() => wrapped(reporter.format(hint), '  '))
  }

  /** Opens one image of a batch for as long as `work` takes. */
  async use<T>(
    path: string,
    options: Pick<OpenOptions, 'writable' | 'onWarning'>,
    work: (image: Image) => T | Promise<T>,
  ): Promise<T> {
    const { invocation } = this.context
    const source = imageSource(invocation, path, options.writable)
    const image = await openOn(invocation.host, source, { ...this.location, ...options, lazy: true })
    try {
      return await work(image)
    } finally {
      await image.close()
    }
  }

  /** Opens a command's only image for as long as `work` takes. All later messages name it. */
  useOnly<T>(path: string, writable: boolean, work: (image: Image) => T | Promise<T>): Promise<T> {
    const { reporter } = this.context
    reporter.image = path
    return this.use(path, { writable, onWarning: reporter.onWarning }, work)
  }
}
