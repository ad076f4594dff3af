/** Skips the tests that need something which this host lacks. */
import { test } from 'uvu'

export const when = (...conditions) => (conditions.every(Boolean) ? test : test.skip)
