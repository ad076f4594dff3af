/** The list of built-in dialects. */
import type { Dialect } from './dialect.js'
import { extents } from './extents.js'
import { packed } from './packed.js'
import { slices } from './slices.js'
import { stock } from './stock.js'

export type DialectName = 'stock' | 'extents' | 'slices' | 'packed'

export const BUILT_IN: readonly Dialect[] = [stock, extents, slices, packed]
export const BUILT_IN_NAMES = BUILT_IN.map(({ name }) => name).join(', ')

export function builtInDialect(name: string): Dialect | undefined {
  return BUILT_IN.find((dialect) => dialect.name === name.trim().toLowerCase())
}
