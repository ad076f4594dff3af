/**
 * Ranks the candidate dialects. The cost of the files decides, and the share of the used blocks that each explains
 * breaks ties.
 */
import { stock } from '../dialect/stock.js'
import { blocksOfViewsAndOtherNodes } from './module-owned-blocks.js'
import { MIN_LEAD, type Score } from './score.js'

/** The smallest difference in the share of blocks explained that breaks a tie. A leak or two must not. */
const MIN_LEAD_PERCENT = 10
/**
 * What each stock-like file costs a dialect that has no convincing files of its own. It is more than one damaged file
 * can gain.
 */
const STOCK_FILE_COST = 6
/**
 * The most that stock-like files cost a dialect that does have convincing files, since many of these drivers can also
 * write stock.
 */
const MAX_STOCK_MODE_COST = 3

export interface RankedScore {
  score: Score
  cost: number
  explainedPercent: number
}

/**
 * The extra cost of files that are stored as in stock. Some dialects can hold those too, but must not win on them
 * alone.
 */
function costOfStockFiles(
  { plainFiles, loneWords, betterThan }: Score,
  asStock: Score | undefined,
  isNamed: boolean,
): number {
  const { files = 0, exact = 0 } = (asStock && betterThan.get(asStock)) ?? {}
  const costOf = (count: number, isConvincing: boolean): number =>
    count > 0 && isConvincing ? Math.min((count + 1) / 2, MAX_STOCK_MODE_COST) : count * STOCK_FILE_COST
  // One file of its own that fits exactly is convincing, and so are two that merely fit better.
  return costOf(loneWords, files > 0) + (isNamed ? 0 : costOf(plainFiles, exact > 0 || files > 1))
}

function explainedPercentOf(score: Score): number {
  const { free } = score.claims
  const { firstDataBlock } = score.volume
  const used = free.size - firstDataBlock - (free.count() - free.count(firstDataBlock))
  const unexplained = score.unexplained()
  if (unexplained.count() > 0) for (const run of blocksOfViewsAndOtherNodes(score.volume)) unexplained.fill(run, false)
  return used === 0 ? 100 : Math.floor(100 - (unexplained.count() * 100) / used)
}

/** With `isNamed`, the first score is that of the user's dialect. */
export function rankScores(scores: readonly Score[], isNamed: boolean): RankedScore[] {
  const asStock = scores.find(({ volume }) => volume.dialect === stock)
  return scores.map((score, position) => ({
    score,
    cost: score.cost + costOfStockFiles(score, asStock, isNamed && position === 0),
    explainedPercent: explainedPercentOf(score),
  }))
}

/** The candidates that no other is clearly ahead of, in their original order. */
export function leadersOf(ranking: readonly RankedScore[]): Score[] {
  const lowest = Math.min(...ranking.map(({ cost }) => cost))
  const close = ranking.filter(({ cost }) => cost < lowest + MIN_LEAD)
  const widest = Math.max(...close.map(({ explainedPercent }) => explainedPercent))
  return close.filter(({ explainedPercent }) => explainedPercent > widest - MIN_LEAD_PERCENT).map(({ score }) => score)
}
