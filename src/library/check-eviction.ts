/** The library's `checkEviction()`, which says whether a driver evicted the right files. */
import type { ImageSource } from '../device/open-device.js'
import { usage } from '../errors.js'
import { lru, size } from '../evict/built-in-policies.js'
import { candidatesIn, type Ranking } from '../evict/candidates.js'
import { cutoffOf } from '../evict/cutoff.js'
import { VictimOrder } from '../evict/judge.js'
import type { Policy } from '../evict/policy.js'
import { rankWithTies } from '../evict/ties.js'
import { type Inode, isFile } from '../format/inode.js'
import { TIME_FIELDS, type TimeField } from '../format/time.js'
import { HostState } from '../in-use/host-state.js'
import { lookUpDirectory } from '../volume/lookup.js'
import { describeNode } from '../volume/node.js'
import { checkpoint, type Control } from '../volume/progress.js'
import { rootNode, type TreeNode, walk } from '../volume/walk.js'
import type { OnWarning } from '../warnings.js'
import {
  controlOf,
  exactName,
  parseOptionalTimestamp,
  parseRanking,
  parseTimestamp,
  requireImageSource,
  requireNumber,
} from './arguments.js'
import { Expectation } from './diff-each.js'
import { nameOfSide, warningsNamed } from './diff-sides.js'
import { filesByInode, goneFiles } from './gone-files.js'
import type { CheckEvictionOptions, EvictionCheck, RankedNode } from './types.js'

interface OtherOrder {
  label: EvictionCheck['fits'][number]
  order: VictimOrder
}

/** The image before the eviction, which is read once for all the images that are checked against it. */
export class EvictionJudge {
  private constructor(
    private readonly expectation: Expectation,
    private readonly ranking: Ranking,
    private readonly count: number | undefined,
    private readonly files: readonly TreeNode[],
    private readonly order: VictimOrder,
    private readonly otherOrders: readonly OtherOrder[],
  ) {}

  static async read(host: HostState, before: ImageSource, options: CheckEvictionOptions): Promise<EvictionJudge> {
    const { dialect, offset, view, count, olderThan, dir } = options
    const control = controlOf(options)
    requireNumber('the count', count, Number.MAX_SAFE_INTEGER, true)
    requireNumber('the age', olderThan)
    const cutoff = cutoffOf(
      parseTimestamp(options.now ?? new Date()),
      olderThan,
      parseOptionalTimestamp(options.before),
    )
    const ranking = { ...parseRanking(options), cutoff }
    let orders: [TreeNode[], VictimOrder, OtherOrder[]] | undefined
    const comparing = { ...control, dialect, offset, view, long: true }
    const expectation = await Expectation.read(host, before, [], comparing, async (volume) => {
      const directory = dir === undefined ? undefined : lookUpDirectory(volume, exactName(dir)).inode.number
      const orderOf = async (policy: Policy, by: TimeField, listener: Control): Promise<VictimOrder> => {
        const all = [...candidatesIn(volume, { ...ranking, by }, listener)]
        const candidates = all.filter(({ parent }) => directory === undefined || parent!.inode.number === directory)
        return new VictimOrder(await rankWithTies(policy, candidates, by))
      }
      const others: OtherOrder[] = [{ label: { policy: size.name }, order: await orderOf(size, ranking.by, {}) }]
      for (const by of TIME_FIELDS) others.push({ label: { policy: lru.name, by }, order: await orderOf(lru, by, {}) })
      const files = [...walk(volume, rootNode(volume))].filter(({ inode }) => isFile(inode))
      orders = [files, await orderOf(ranking.policy, ranking.by, control), others]
    })
    if (!orders) {
      throw usage('the state before the eviction has to be an image, since a directory has no inodes to rank.')
    }
    return new EvictionJudge(expectation, ranking, count, ...orders)
  }

  /** An image that can't be read gets a result with an `error`. `name` is what that calls the image. */
  async check(after: ImageSource, name: string, onWarning: OnWarning): Promise<EvictionCheck> {
    const { order, ranking, count } = this
    let filesAfter = new Map<number, Inode>()
    const { changes, error } = await this.expectation.compare(after, name, onWarning, (volume) => {
      filesAfter = filesByInode(volume)
    })
    const unjudged = { correct: false, policy: ranking.policy.name, by: ranking.by, victims: [], missed: [], fits: [] }
    if (error) return { ...unjudged, error }
    const gone = goneFiles(this.files, changes, filesAfter)
    const inodes = new Set(gone.map(({ inode }) => inode.number))
    const isInOrder = order.startsWith(inodes)
    const describe = (file: TreeNode): RankedNode => ({ ...describeNode(file), rank: order.rankOf(file.inode.number) })
    const last = this.files.length + 1
    return {
      ...unjudged,
      correct: isInOrder && (count === undefined ? gone.length > 0 : gone.length === count),
      victims: gone.map(describe).sort((a, b) => (a.rank ?? last) - (b.rank ?? last)),
      missed: order.missed(inodes, count ?? Math.max(gone.length, 1)).map(describe),
      fits: isInOrder
        ? []
        : this.otherOrders.filter((other) => other.order.startsWith(inodes)).map(({ label }) => label),
    }
  }
}

/** Checks, for each image after an eviction, that the files which are gone from it are the first in the policy's order. */
export async function checkEviction(
  before: ImageSource,
  after: readonly ImageSource[],
  options: CheckEvictionOptions = {},
): Promise<{ images: EvictionCheck[] }> {
  if (!Array.isArray(after)) throw usage('the images after the eviction have to be given as an array.')
  const control = controlOf(options)
  const sources = after.map(requireImageSource)
  const judge = await EvictionJudge.read(new HostState(), before, options)
  const images: EvictionCheck[] = []
  for (const [position, source] of sources.entries()) {
    await checkpoint(control)
    const name = nameOfSide(source, `image ${position + 1}`)
    images.push(await judge.check(source, name, warningsNamed(name, control)))
  }
  return { images }
}
