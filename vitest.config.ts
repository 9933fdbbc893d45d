import { defineConfig } from 'vitest/config';

const BROKER_TESTS = 'test/**/*.broker.test.ts';
const PUBLIC_DATA_TESTS = 'test/public-data/*.test.ts';
const globalSetup = 'test/support/start-broker.ts';

export default defineConfig({
  test: {
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // The default is one on two cores, but most tests wait for a broker or a child process.
    maxWorkers: 2,
    projects: [
      {
        extends: true,
        test: { name: 'unit', include: ['test/**/*.test.ts'], exclude: [BROKER_TESTS, PUBLIC_DATA_TESTS] },
      },
      { extends: true, test: { name: 'broker', include: [BROKER_TESTS], globalSetup } },
      { extends: true, test: { name: 'public-data', include: [PUBLIC_DATA_TESTS], globalSetup } },
    ],
  },
});
