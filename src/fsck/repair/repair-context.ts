/** The context that the stages of a repair share, and the log in which they record actions and losses. */
import type { Span } from '../../dialect/spans.js'
import { BitSet } from '../../format/bit-set.js'
import type { Timestamp } from '../../format/time.js'
import { plural, formatInt } from '../../text-format.js'
import type { CheckState } from '../check/check-state.js'
import type { SpareBlocks } from './spare-blocks.js'

const MAX_LOSSES = 20
const MAX_ACTIONS = 100
const MAX_DROPPED = 1_000_000

export class RepairLog {
  /** Freed blocks that aren't all zeros. */
  readonly freedData: BitSet
  /** False while only counters, times and bits that should be marked used have been corrected. */
  needsUndo = false
  /** For each block that lay past a file's end until this repair: that file's name. */
  readonly droppedBy = new Map<number, string>()
  private readonly listed: string[] = []
  private lossCount = 0

  private readonly listedActions: string[] = []
  private actionCount = 0

  constructor(
    blocks: number,
    private readonly listsAll: boolean,
  ) {
    this.freedData = new BitSet(blocks)
  }

  /** Records an action. If it is a function, that is only called when the text will be shown. */
  logAction(action: string | (() => string)): void {
    this.needsUndo = true
    if (++this.actionCount <= MAX_ACTIONS || this.listsAll) {
      this.listedActions.push(typeof action === 'string' ? action : action())
    }
  }

  get actions(): string[] {
    const unlisted = this.actionCount - this.listedActions.length
    return unlisted > 0
      ? [...this.listedActions, `It made ${plural(unlisted, 'more change')}, which only a verbose repair lists.`]
      : this.listedActions
  }

  noteDropped(name: string, pastEnd: readonly Span[]): void {
    for (const { block, count } of pastEnd) {
      const end = block === 0 ? 0 : Math.min(block + count, this.freedData.size)
      for (let each = block; each < end && this.droppedBy.size < MAX_DROPPED; each++) this.droppedBy.set(each, name)
    }
  }

  logLoss(what: string): void {
    this.needsUndo = true
    if (++this.lossCount <= MAX_LOSSES || this.listsAll) this.listed.push(what)
  }

  get losses(): string[] {
    const unlisted = this.lossCount - this.listed.length
    return unlisted > 0 ? [...this.listed, `${formatInt(unlisted)} more`] : this.listed
  }
}

export interface RepairContext {
  checkState: CheckState
  /** Make only the repairs that the table calls safe. */
  safeOnly: boolean
  now: Timestamp
  log: RepairLog
  spare: SpareBlocks
  /** The files that had holes before the repair, as opposed to those that the repair gave holes. */
  sparseBeforeRepair: ReadonlySet<number>
}
