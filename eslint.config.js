import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** The folders of `src/` that each folder may import. `cli/` wires them together and may import all. */
const layers = {
  pregel: [],
  graph: ['pregel'],
  algorithms: ['pregel', 'graph'],
  cards: ['pregel'],
  decode: ['pregel', 'cards'],
  store: ['pregel'],
  pipeline: ['pregel', 'store'],
  bulk: ['pregel', 'cards', 'store', 'pipeline'],
  files: ['pregel', 'graph', 'cards', 'decode', 'pipeline'],
  service: ['pregel', 'store', 'pipeline'],
  kafka: ['pregel', 'service'],
  warehouse: ['pregel', 'cards', 'store', 'files', 'service'],
  library: ['pregel', 'graph', 'cards', 'decode', 'store', 'pipeline', 'files', 'service', 'kafka'],
  http: ['pregel', 'cards', 'decode', 'pipeline', 'service'],
};

const ownersOfPackages = { kafkajs: 'kafka', level: 'store' };

const layerRules = Object.entries(layers).map(([layer, allowed]) => {
  const folders = [...Object.keys(layers), 'cli'].filter((other) => other !== layer && !allowed.includes(other));
  const packages = Object.keys(ownersOfPackages).filter((name) => ownersOfPackages[name] !== layer);
  const patterns = [
    { regex: `^(\\.\\./)+(${folders.join('|')})/`, message: 'Imports run one way, toward pregel/.' },
    { regex: `^(${packages.join('|')})(/|$)`, message: 'One folder owns this package and its workarounds.' },
  ];
  return { files: [`src/${layer}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
});

export default defineConfig(
  { ignores: ['dist/', 'build/'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['src/http/page/*.js'], languageOptions: { globals: globals.browser } },
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/switch-exhaustiveness-check': 'error',
    },
  },
  layerRules,
);
