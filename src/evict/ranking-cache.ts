/** The ranking that a handle keeps from one change to the next, so that a loop of small evictions ranks the image once. */
import type { Change } from '../change/change.js'
import type { Layout } from '../format/layout.js'
import { shortcuts } from '../shortcuts.js'
import type { Control } from '../volume/progress.js'
import type { Volume } from '../volume/volume.js'
import type { Ranking } from './candidates.js'
import { VictimQueue } from './victim-queue.js'

export class RankingCache {
  private queue?: VictimQueue

  /** The queue that an earlier call made for just this ranking, if there is one. */
  find(ranking: Ranking): VictimQueue | undefined {
    return this.queue?.isFor(ranking) ? this.queue : undefined
  }

  /** Ranks the files as they are now, and keeps the result. */
  rank(volume: Volume, ranking: Ranking, control: Control): VictimQueue {
    return (this.queue = new VictimQueue(volume, ranking, control))
  }

  afterCommit(change: Change, layout: Layout): void {
    // A move changes which files the patterns match.
    if (change.moves.length > 0 || !shortcuts.keepRanking) this.queue = undefined
    this.queue?.afterCommit(change, layout)
  }
}
