/** Reads the removed files that an undo file holds, without the image. */
import { runsIn } from '../dialect/spans.js'
import { messageOf } from '../errors.js'
import { printable } from '../format/names.js'
import { blocksFor } from '../format/layout.js'
import { Content } from '../volume/content.js'
import { type Control, ProgressMeter } from '../volume/progress.js'
import { type ChangeSummary, decodeEntries, decodeSummary, type ManifestEntry } from './manifest.js'
import { SavedBlocks } from './saved-blocks.js'
import type { UndoFile } from './undo-file.js'
import { jsonIn } from './undo-format.js'

export class UndoContents {
  /** Undefined before format 3. */
  summary?: ChangeSummary
  readonly entries: ManifestEntry[] = []
  readonly blocks: SavedBlocks

  private constructor(readonly file: UndoFile) {
    this.blocks = new SavedBlocks(file)
  }

  /** Reads as far as the file is intact. */
  static async read(file: UndoFile, control: Control): Promise<UndoContents> {
    const contents = new UndoContents(file)
    const progress = new ProgressMeter(control, 'Reading', blocksFor(file.stats.size))
    for (const [record, position] of file.records()) {
      const json = jsonIn(record)
      if (json === undefined) contents.blocks.add(record, position)
      else contents.addManifest(json)
      if (progress.advance(blocksFor(record.length))) await progress.pause()
    }
    return contents
  }

  /** Whether the change got as far as saving all of a file's blocks. */
  isWhole({ spans }: ManifestEntry): boolean {
    return runsIn(spans).every((run) => this.blocks.hasAll(run))
  }

  /** Whether part of the manifest itself is missing, so that there may be files which `entries` lacks. */
  get isManifestCut(): boolean {
    return this.file.version >= 3 && this.entries.length < (this.summary?.entries ?? Infinity)
  }

  contentOf({ spans, size }: ManifestEntry): Content {
    return new Content(this.blocks, spans, size)
  }

  private addManifest(json: string): void {
    try {
      if (this.summary) this.entries.push(...decodeEntries(json))
      else this.summary = decodeSummary(json)
    } catch (error) {
      throw this.file.refusal(`is damaged: its list of files can't be read (${printable(messageOf(error))})`)
    }
  }
}
