import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { brokers } from './broker.js';

/** Runs the demo, and gives the records that it printed before and after the text `turn`. */
export async function runDemo(args, turn) {
  const env = { ...process.env, CARDGRAPH_BROKERS: brokers() };
  const { stdout } = await promisify(execFile)(process.execPath, ['--import', 'tsx', 'examples/demo.ts', ...args], {
    env,
  });
  const records = (text: string) => Array.from(text.matchAll(/^ {2}\d+ {2}(\{.*)$/gm), ([, json]) => JSON.parse(json!));
  return stdout.split(turn).map(records);
}
