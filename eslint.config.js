import js from '@eslint/js'
import globals from 'globals'
import ts from 'typescript-eslint'
import noImportCircles from './scripts/no-import-circles.js'

/** Each folder of src/ may import only from those after it. See docs/architecture.md. */
const LAYERS = [
  'commands',
  'cli',
  'library',
  'page',
  'diff',
  'recover',
  'inspect',
  'mkfs',
  'fill',
  'evict',
  'undo',
  'fsck',
  'host',
  'change',
  'probe',
  'volume',
  'dialect',
  'in-use',
  'device',
  'format',
]

const layerRules = LAYERS.slice(1).map((layer, index) => ({
  files: [`src/${layer}/**`],
  rules: {
    'no-restricted-imports': ['error', { patterns: LAYERS.slice(0, index + 1).map((above) => `**/${above}/*`) }],
    ...(layer !== 'cli' && { 'no-restricted-globals': ['error', 'process', 'console'] }),
  },
}))

/** Sentences that we wrote are for people. Code has to read the code or the data beside them, so that rewording is safe. */
const SENTENCE =
  '/^(message|reason|conclusion|clause|note|subject|advice|warning|shortfall|evidence|repair|dirLinksNote)$/'
const STRING_SEARCH =
  '/^(includes|startsWith|endsWith|indexOf|match|matchAll|search|replace|replaceAll|slice|split|substring)$/'
const isSentence = (node) => `:matches([${node}.name=${SENTENCE}], [${node}.property.name=${SENTENCE}])`
const noParsingOfSentences = [
  `MemberExpression[property.name=${STRING_SEARCH}]${isSentence('object')}`,
  `CallExpression[callee.property.name=/^(test|exec)$/]${isSentence('arguments.0')}`,
  `BinaryExpression[operator=/^[!=]==$/]${isSentence('left')}:not([right.name='undefined'])`,
].map((selector) => ({
  selector,
  message: "Don't match on a message. Give the error, warning or finding a code or data.",
}))

export default [
  { ignores: ['dist', '.dev', 'coverage'] },
  js.configs.recommended,
  ...ts.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { curly: ['error', 'multi-line'] } },
  {
    files: ['src/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { local: { rules: { 'no-import-circles': noImportCircles } } },
    rules: {
      'local/no-import-circles': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-unsafe-assignment': 'error',
      // A Message with hints has to go into a msg`` template, and not into a plain one.
      '@typescript-eslint/no-base-to-string': 'error',
      'no-restricted-syntax': ['error', ...noParsingOfSentences],
    },
  },
  {
    files: ['bin/**', '**/*.cjs'],
    languageOptions: { sourceType: 'commonjs' },
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  { files: ['test/page/**'], languageOptions: { globals: globals.browser } },
  ...layerRules,
]
