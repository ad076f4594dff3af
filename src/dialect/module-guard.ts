/**
 * Wraps the functions of a user's dialect module. They get copies of our data, and all that they return is validated.
 */
import { hasCode, messageFrom, OuichefsError } from '../errors.js'
import { lengthOf } from '../format/geometry.js'
import { REGULAR_FILE, viewOf } from '../format/inode.js'
import { BLOCK_SIZE, inodeFieldBytes, type Layout } from '../format/layout.js'
import { printable } from '../format/names.js'
import { findingIn, isWhole, notAwaited, ownedIn, spansIn, viewsIn, wholeNumbersIn } from './validate-results.js'
import type { DialectDefinition } from './definition.js'
import { type CheckedFile, describeDialect, type Dialect, type DialectFinding, type Encoder } from './dialect.js'
import type { Disk, DiskAccess } from './disk.js'
import { bytesIn, canonical, type Span } from './spans.js'

export function copiesOf(spans: readonly Span[]): Span[] {
  return spans.map((span) => ({ ...span }))
}

/** What `decode` gets while a new index is verified, when there is no file yet and no disk that has it. */
const NO_ACCESS: DiskAccess = {
  disk: new Proxy({} as Disk, {
    get() {
      throw new Error("a dialect with an encode can't look at the disk in decode")
    },
  }),
  fileOf: (file) => ({
    ...file,
    inode: 0,
    mode: REGULAR_FILE,
    links: 1,
    bytes: new DataView(new ArrayBuffer(BLOCK_SIZE)),
  }),
}

function copiesOfFiles(files: readonly CheckedFile[]): CheckedFile[] {
  // A spread would call each file's `bytes` getter, which reads from the disk.
  const copy = (file: CheckedFile): CheckedFile =>
    Object.defineProperties({}, Object.getOwnPropertyDescriptors(file)) as CheckedFile
  return files.map((file) => Object.assign(copy(file), { spans: copiesOf(file.spans) }))
}

type Own<Key extends keyof DialectDefinition> = NonNullable<DialectDefinition[Key]>

export class ModuleGuard {
  constructor(
    private readonly name: string,
    private readonly origin: string | undefined,
  ) {}

  failure(problem: string, cause?: unknown): OuichefsError {
    const dialect = describeDialect({ name: this.name, origin: this.origin })
    return new OuichefsError('bad-dialect', `${dialect} ${printable(problem).replace(/\.$/, '')}.`, { cause })
  }

  regions(regions: Own<'regions'>): Layout['ownRegions'] {
    return (superblock) =>
      this.call('regions', () =>
        Object.entries(wholeNumbersIn(regions({ ...superblock }))).map(([name, count]) => [printable(name), count]),
      )
  }

  finder(findInode: Own<'findInode'>, { inodeFields }: Layout): Dialect['findInode'] {
    const ends = (Object.entries(inodeFields) as [string, number][]).map(([field, at]) => at + inodeFieldBytes(field))
    const lastOffset = BLOCK_SIZE - Math.max(...ends)
    return (number, { disk }) =>
      this.call('findInode', () => {
        const answer = findInode(number, disk)
        if (answer === undefined || answer === null) return undefined
        const { block, offset } = answer
        if (!isWhole(block) || !isWhole(offset, 0, lastOffset)) {
          throw new Error('it has to return a block, and an offset at which all the fields fit in that block')
        }
        // A record outside the image is damage, and reads as a blank inode.
        return block > 0 && (block < disk.firstDataBlock || disk.isData(block)) ? { block, offset } : undefined
      })
  }

  freeCounter(freeCounts: Own<'freeCounts'>): Dialect['freeCounts'] {
    return (bitmaps, { disk }) =>
      this.call('freeCounts', () => ({
        ...bitmaps,
        ...wholeNumbersIn(freeCounts({ ...bitmaps }, disk), Object.keys(bitmaps), -Infinity),
      }))
  }

  viewer(inView: Own<'inView'>): Dialect['inView'] {
    return (file, { disk, fileOf }) =>
      this.call('inView', () => wholeNumbersIn(inView(fileOf(file), disk) ?? {}, ['size', 'blockCount', 'indexBlock']))
  }

  removalTest(isRemoved: Own<'isRemoved'>): Dialect['isRemoved'] {
    return (node, { disk, fileOf }) => this.call('isRemoved', () => isRemoved(fileOf(node), disk) === true)
  }

  viewLister(views: Own<'views'>): Dialect['views'] {
    return ({ disk }) => this.call('views', () => viewsIn(views(disk)))
  }

  owner(owns: Own<'owns'>): Dialect['owns'] {
    return (disk, files) => this.call('owns', () => ownedIn(owns(disk, copiesOfFiles(files)), disk.superblock))
  }

  fieldKeeper(ownFields: Own<'ownFields'>, names: readonly string[]): Dialect['ownFields'] {
    return (disk, files) => this.call('ownFields', () => wholeNumbersIn(ownFields(disk, copiesOfFiles(files)), names))
  }

  locator(key: string, locate: Own<'locate'>): Dialect['locate'] {
    return (file, { disk, fileOf }) =>
      this.call(key, () => {
        const answer = locate(fileOf(file), disk)
        return answer === undefined || answer === null ? undefined : spansIn(answer, true)
      })
  }

  decoder(decode: Own<'decode'>): Dialect['decode'] {
    return (bytes, at, file, { disk, fileOf }) => {
      const index = viewOf(new Uint8Array(bytes.subarray(at, at + BLOCK_SIZE)))
      return this.call('decode', () => spansIn(decode(index, fileOf(file), disk), false))
    }
  }

  /** Wraps `encode` so that each index is decoded again, and must give the same spans, before it is used. */
  encoder(encode: Encoder['encode'], dialect: Dialect): Encoder['encode'] {
    return (block, spans) => {
      const index = Buffer.alloc(BLOCK_SIZE)
      this.call('encode', () => encode(index, spans))
      const size = spans.reduce((sum, span) => sum + bytesIn(span), 0)
      const decoded = dialect.decode(index, 0, { size, blockCount: lengthOf(spans) + 1, indexBlock: 0 }, NO_ACCESS)
      if (canonical(decoded) !== canonical(spans)) throw this.failure("doesn't decode an index as it was encoded")
      index.copy(block)
    }
  }

  counter(blockCounts: Own<'blockCounts'>): Dialect['blockCounts'] {
    return (file, spans, { disk, fileOf }) =>
      this.call('blockCounts', () => {
        const range = blockCounts(fileOf(file), copiesOf(spans), disk)
        if (range === undefined) return undefined
        const [min, max] = Array.isArray(range) ? range : []
        if (isWhole(min, 0, Infinity) && isWhole(max, 0, Infinity)) return [min, max]
        throw new Error('it has to return two whole numbers, or nothing')
      })
  }

  checker(check: Own<'check'>, inherited: Dialect['check']): Dialect['check'] {
    return (image, dialect) => {
      inherited?.(image, dialect)
      const report = (finding: DialectFinding): void => image.report(findingIn(finding))
      const files = copiesOfFiles(image.files)
      this.call('check', () => {
        const answer: unknown = check({ ...image, files, report })
        if (answer instanceof Promise) throw notAwaited(answer)
      })
    }
  }

  private call<T>(what: string, work: () => T): T {
    try {
      return work()
    } catch (error) {
      // One function of a module can call another through the disk, and then the error is wrapped already.
      if (hasCode(error, 'bad-dialect', 'io')) throw error
      throw this.failure(`failed in ${what}: ${messageFrom(this.origin, error)}`, error)
    }
  }
}
