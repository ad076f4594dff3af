import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { suggest } from '../../src/cli/help/suggest.js'
import { parseAge, parseTime } from '../../src/cli/input/times.js'
import { parseCount, parseOwner, parsePercentage, parseSize, parseSpace } from '../../src/cli/input/values.js'
import { cli, fails } from '../support/cli.js'
import { fixturePath, scratch } from '../support/fixtures.js'

const parseDuration = (text) => parseAge(text).olderThan

const SPELLINGS = [
  [
    parseSize,
    {
      409600: 409600,
      '409,600': 409600,
      '400K': 409600,
      '400 kb': 409600,
      '50m': 52428800,
      '50MiB': 52428800,
      '50 MB': 52428800,
      '1.5G': 1610612736,
      '1T': 2 ** 40,
      '512B': 512,
    },
    ['', 'M', '-1', '1,5G', '1e6', '5X', '1 2'],
  ],
  [parsePercentage, { 20: 20, '20%': 20, '12.5 %': 12.5, 0: 0, 100: 100 }, ['', '101', '-1', 'half']],
  [
    parseDuration,
    {
      '90s': 90,
      '15m': 900,
      '12h': 43200,
      '7d': 604800,
      '7D': 604800,
      '2w': 1209600,
      '1h30m': 5400,
      '1.5 days': 129600,
      '1y': 31536000,
      0: 0,
    },
    ['', '7', '3M', '-1d', 'd'],
  ],
  [
    parseAge,
    { '1970-01-02': { before: 86400_000000000n }, '@5': { before: 5_000000000n } },
    ['2024', '2016001', '2024-02-30'],
  ],
  [parseSpace, { '20%': { freePercent: 20 }, '4K': { free: 4096 }, 20: { free: 20 } }, ['120%', '%']],
  [parseCount, { 0: 0, 12: 12, '1,000': 1000, '0x10': 16 }, ['', '-1', '1.5', 'one']],
  [parseOwner, { '1000:100': { uid: 1000, gid: 100 } }, ['1000', 'me:us', '4294967296:0']],
  [
    parseTime,
    {
      '@1708200000': 1708200000_000000000n,
      '@1.000000005': 1_000000005n,
      '2024-02-17T20:00:00Z': 1708200000_000000000n,
      '2024-02-17 20:00': 1708200000_000000000n,
      '2024-02-17T21:30:00.123456789+01:30': 1708200000_123456789n,
      '1970-01-02': 86400_000000000n,
      ...Object.fromEntries(
        [
          '2024-02-17T20+00:00',
          '20240217T200000Z',
          '20240217T1830-0130',
          '2024-048T20',
          '2024-W07-6T20:00',
          '2024W076T19,5−00:30',
          '2024-02-17T19:59:60Z',
        ].map((text) => [text, 1708200000_000000000n]),
      ),
      '1970-01-01T24:00': 86400_000000000n,
      '1970-02': 31n * 86400_000000000n,
      '2020-W53-5': 1609459200_000000000n,
    },
    [
      '',
      'soon',
      '@-0.5',
      '2024-02-17T20:00:00+99:00',
      '2024-02-17T24:01',
      '2023-366',
      '2021-W53',
      '202402',
      '1708200000',
      '2023-02-30',
      '2024-13-01',
      '1969-12-31',
      '@-1',
      '@4294967296',
    ],
  ],
]

for (const [parse, accepted, rejected] of SPELLINGS) {
  test(`${parse.name} takes the usual spellings, and refuses the doubtful ones`, () => {
    for (const [text, value] of Object.entries(accepted)) assert.equal(parse(text), value, text)
    for (const text of rejected) {
      assert.throws(
        () => parse(text),
        (error) => error.code === 'usage',
        text,
      )
    }
  })
}

test('a suggestion is made only where it is near', () => {
  const typed = ['fcsk', 'evcit', 'inspec', 'check', 'FSCK', 'banana', 'x']
  assert.equal(
    typed.map((word) => suggest(word, ['evict', 'fsck', 'inspect', 'ls', 'rm'])),
    ['fsck', 'evict', 'inspect', 'fsck', 'fsck', undefined, undefined],
  )
})

test('--by size points to the policy, and a module hears what it mistyped or returned', () => {
  const image = fixturePath('v2-2025/cache')
  fails(2, /use --policy size/, 'evict', image, '--count', '1', '--dry-run', '--by', 'size')
  const modules = scratch({
    'key.mjs': "export default { extends: 'stock', decod() {} }",
    'field.mjs': "export default { extends: 'stock', inodeFields: { link: 76 } }",
    'span.mjs': "export default { extends: 'stock', decode: () => [{ start: 20, length: 3 }] }",
  })
  const read = (module, message) => assert.match(cli('ls', image, '--dialect', `${modules}/${module}`).stderr, message)
  read('key.mjs', 'Did you mean "decode"?')
  read('field.mjs', 'Did you mean "links"?')
  read('span.mjs', '{ start: 20, length: 3 } is no span')
})

test.run()
