/** Validates a user's dialect definition, and builds a `Dialect` from it. */
import { parse } from 'node:path'
import { viewOf } from '../format/inode.js'
import {
  BLOCK_SIZE,
  DIR_LINKS,
  inodeFieldBytes,
  type InodeFields,
  type Layout,
  LAYOUTS,
  MIN_BLOCKS,
  ownFieldsOf,
} from '../format/layout.js'
import { closestMatch } from '../did-you-mean.js'
import { isWhole } from './validate-results.js'
import { BUILT_IN, builtInDialect } from './built-in.js'
import type { DialectDefinition } from './definition.js'
import type { Dialect, Encoder } from './dialect.js'
import { copiesOf, ModuleGuard } from './module-guard.js'

type KeyCheck = [wanted: string, holds: (value: unknown) => boolean]

const between = (min: number, max: number): KeyCheck => [
  `a whole number from ${min} to ${max}`,
  (value) => isWhole(value, min, max),
]
const oneOf = (choices: readonly string[]): KeyCheck => [
  `one of ${choices.join(', ')}`,
  (value) => choices.includes(value as string),
]
const ofType = (type: string): KeyCheck => [`a ${type}`, (value) => typeof value === type]
const OFFSETS: KeyCheck = [
  'an object of byte offsets',
  (value) =>
    typeof value === 'object' && !!value && Object.values(value).every((each) => each === null || isWhole(each)),
]

const KEYS: Record<keyof DialectDefinition, KeyCheck> = {
  extends: oneOf(BUILT_IN.map(({ name }) => name)),
  name: ['a name', (value) => typeof value === 'string' && value.trim() !== ''],
  layout: oneOf(Object.keys(LAYOUTS)),
  inodeSize: between(40, BLOCK_SIZE / 2),
  rootInode: between(0, 1),
  inodeFields: OFFSETS,
  superblockFields: OFFSETS,
  superblockSize: between(32, BLOCK_SIZE),
  regions: ofType('function'),
  trustsStoreLength: ofType('boolean'),
  rootMoves: ofType('boolean'),
  findInode: ofType('function'),
  freeCounts: ofType('function'),
  sliceStart: between(0, BLOCK_SIZE / 2),
  owns: ofType('function'),
  shares: [
    'a list of content, indexes and names',
    (value) => Array.isArray(value) && value.every((each) => ['content', 'indexes', 'names'].includes(each as string)),
  ],
  isRemoved: ofType('function'),
  otherNode: ofType('function'),
  views: ofType('function'),
  inView: ofType('function'),
  ownFields: ofType('function'),
  freeInodeSurplus: between(0, 100),
  dirLinks: oneOf(DIR_LINKS),
  maxFileSize: between(1, 2 ** 32 - 1),
  hasHoles: ofType('boolean'),
  locate: ofType('function'),
  decode: ofType('function'),
  encode: ofType('function'),
  bytesPerBlock: between(1, BLOCK_SIZE),
  maxSpans: between(1, BLOCK_SIZE),
  lastBlock: between(MIN_BLOCKS, 2 ** 32 - 1),
  blockCounts: ofType('function'),
  listsFullBlocks: ofType('boolean'),
  check: ofType('function'),
}

function adviceOn(typed: string, noun: string, known: readonly string[]): string {
  const meant = closestMatch(typed, known)
  return `${meant ? `Did you mean "${meant}"? ` : ''}The ${noun} are ${known.join(', ')}`
}

function requireKeys(definition: DialectDefinition, guard: ModuleGuard): void {
  for (const key of new Set(['extends', ...Object.keys(definition)]) as Set<keyof DialectDefinition>) {
    if (!Object.hasOwn(KEYS, key)) {
      throw guard.failure(`has the unknown key "${key}". ${adviceOn(key, 'keys', Object.keys(KEYS))}`)
    }
    const [wanted, holds] = KEYS[key]
    if ((definition[key] !== undefined || key === 'extends') && !holds(definition[key])) {
      throw guard.failure(`needs "${key}" to be ${wanted}`)
    }
  }
}

/** Refuses fields that overlap or lie outside their record, since writing one would destroy what is there. */
function requireApart(
  offsets: object,
  record: string,
  size: number,
  widthOf: (field: string) => number,
  guard: ModuleGuard,
): void {
  let previous = ''
  let end = 0
  for (const [field, offset] of (Object.entries(offsets) as [string, number][]).sort((a, b) => a[1] - b[1])) {
    if (!isWhole(offset)) throw guard.failure(`needs an offset for "${field}"`)
    if (offset < end) throw guard.failure(`puts "${field}" on top of "${previous}" in the ${record}. Move that one too`)
    previous = field
    end = offset + widthOf(field)
    if (end > size) throw guard.failure(`puts "${field}" past the end of the ${record}, which has ${size} bytes`)
  }
}

function layoutsOf(definition: DialectDefinition, base: Dialect, guard: ModuleGuard): readonly Layout[] {
  const { layout: name, inodeSize, rootInode, inodeFields, superblockFields, freeInodeSurplus, dirLinks } = definition
  const keepsLayout = [name, inodeSize, rootInode, inodeFields].every((value) => value === undefined)
  const starts = keepsLayout
    ? base.layouts
    : [
        {
          ...LAYOUTS[name ?? 'v2'],
          superblockFields: base.layouts[0].superblockFields,
          ...base.layouts.find((each) => each.name === (name ?? 'v2')),
        },
      ]
  const unknown = Object.keys(inodeFields ?? {}).find((field) => !Object.hasOwn(LAYOUTS.v2.inodeFields, field))
  if (unknown) {
    throw guard.failure(
      `has the unknown inode field "${unknown}". ${adviceOn(unknown, 'fields', Object.keys(LAYOUTS.v2.inodeFields))}`,
    )
  }
  return starts.map((start) => {
    const present = Object.entries({ ...start.inodeFields, ...inodeFields }).filter(
      ([field, at]) => isWhole(at) || inodeFieldBytes(field) === 4,
    )
    const fields = Object.fromEntries(present) as unknown as InodeFields
    const size = inodeSize ?? start.inodeSize
    const layout: Layout = {
      name: start.name,
      inodeSize: size,
      inodesPerBlock: Math.floor(BLOCK_SIZE / size),
      rootInode: rootInode ?? start.rootInode,
      hasNanoseconds: fields.mtimeNs !== undefined,
      inodeFields: fields,
      superblockFields: { ...start.superblockFields, ...superblockFields },
      defaultDirLinks: dirLinks ?? start.defaultDirLinks,
      freeInodeSurplus: freeInodeSurplus ?? start.freeInodeSurplus,
      superblockSize: definition.superblockSize,
      ownRegions: definition.regions && guard.regions(definition.regions.bind(definition)),
      trustsStoreLength: definition.trustsStoreLength,
      rootMoves: definition.rootMoves,
      hasOwnRecords: definition.findInode !== undefined,
    }
    requireApart(fields, 'inode', definition.findInode ? BLOCK_SIZE : size, inodeFieldBytes, guard)
    requireApart({ magic: 0, ...layout.superblockFields }, 'superblock', BLOCK_SIZE, () => 4, guard)
    return layout
  })
}

/**
 * The keys that make a dialect read-only. A change would leave what they describe out of date, or free blocks that
 * something else still needs.
 */
const READ_ONLY_KEYS = [
  'owns',
  'shares',
  'views',
  'inView',
  'otherNode',
  'regions',
  'trustsStoreLength',
  'rootMoves',
  'findInode',
  'freeCounts',
] as const

function encoderFor(
  definition: DialectDefinition,
  base: Dialect,
  dialect: Dialect,
  guard: ModuleGuard,
): Encoder | undefined {
  // Removing a file frees whole blocks, which is wrong where files share them.
  if (dialect.locate || (definition.decode && !definition.encode) || !base.encoder) return undefined
  const {
    bytesPerBlock = base.encoder.bytesPerBlock,
    maxSpans = base.encoder.maxSpans,
    lastBlock = base.encoder.lastBlock,
  } = definition
  const maxFileSize = bytesPerBlock ? Math.floor(dialect.maxFileSize / BLOCK_SIZE) * bytesPerBlock : dialect.maxFileSize
  const own = definition.encode?.bind(definition)
  const write: Encoder['encode'] = own ? (block, spans) => own(viewOf(block), copiesOf(spans)) : base.encoder.encode
  return { encode: guard.encoder(write, dialect), bytesPerBlock, maxSpans, lastBlock, maxFileSize, mayRefuse: true }
}

/** Builds a dialect from a definition. `origin` is the module that it comes from, if any. */
export function defineDialect(given: unknown, origin?: string): Dialect {
  const definition = given as DialectDefinition
  const isObject = typeof given === 'object' && given !== null
  const fallback = origin === undefined ? 'custom' : parse(origin).name
  const name = isObject && typeof definition.name === 'string' ? definition.name : fallback
  const guard = new ModuleGuard(name, origin)
  if (!isObject) throw guard.failure("has to be an object, such as { extends: 'stock' }")
  requireKeys(definition, guard)
  const base = builtInDialect(definition.extends)!
  const {
    maxFileSize = base.maxFileSize,
    hasHoles = base.hasHoles,
    listsFullBlocks = base.listsFullBlocks,
  } = definition
  const layouts = layoutsOf(definition, base, guard)
  const dialect: Dialect = { ...base, name, origin: origin ?? '', layouts, maxFileSize, hasHoles, listsFullBlocks }
  const own = <Key extends keyof DialectDefinition>(key: Key): NonNullable<DialectDefinition[Key]> =>
    (definition[key] as () => unknown).bind(definition) as unknown as NonNullable<DialectDefinition[Key]>
  if (definition.locate) dialect.locate = guard.locator('locate', own('locate'))
  if (definition.otherNode) dialect.otherNode = guard.locator('otherNode', own('otherNode'))
  if (definition.decode) dialect.decode = guard.decoder(own('decode'))
  if (definition.blockCounts) dialect.blockCounts = guard.counter(own('blockCounts'))
  if (definition.check) dialect.check = guard.checker(own('check'), base.check)
  if (definition.findInode) dialect.findInode = guard.finder(own('findInode'), layouts[0])
  if (definition.freeCounts) dialect.freeCounts = guard.freeCounter(own('freeCounts'))
  if (definition.owns) dialect.owns = guard.owner(own('owns'))
  if (definition.isRemoved) dialect.isRemoved = guard.removalTest(own('isRemoved'))
  if (definition.views) dialect.views = guard.viewLister(own('views'))
  if (definition.inView) dialect.inView = guard.viewer(own('inView'))
  if (definition.ownFields) dialect.ownFields = guard.fieldKeeper(own('ownFields'), ownFieldsOf(layouts[0]))
  dialect.shares = definition.shares && [...definition.shares]
  dialect.sliceStart = definition.sliceStart
  // A module that says how to write overrides the guess from the image's files.
  if (definition.bytesPerBlock ?? definition.encode) dialect.fillsBlocks = undefined
  const readOnlyKey = READ_ONLY_KEYS.find((key) => definition[key])
  dialect.readOnlyReason = readOnlyKey && `its module has "${readOnlyKey}"`
  dialect.encoder = readOnlyKey ? undefined : encoderFor(definition, base, dialect, guard)
  return dialect
}
