import { readFileSync } from 'node:fs';
import { UsageError } from '../errors.js';
import type { OwnTopics } from '../service/job.js';

export type Role = 'input' | 'output' | 'dead-letters' | 'changelog' | 'exchange';
export type ProgramKind = 'cards' | 'graph';

type Configs = Readonly<Record<string, string>>;

/** A role's topic configs. A new topic gets all; an existing one must match `required` and reach `atLeast`. */
export interface RoleDefinition {
  readonly required?: Configs;
  readonly atLeast?: Configs;
  readonly initial?: Configs;
}

interface Definitions {
  readonly programs: Record<ProgramKind, { inputs: Record<string, object>; outputs: Record<string, { name: string }> }>;
  readonly roles: Record<Role, RoleDefinition>;
}

const DEFINITIONS = JSON.parse(
  readFileSync(new URL('../../topics/definitions.json', import.meta.url), 'utf8'),
) as Definitions;

const TOPIC_NAME = /^(?!\.\.?$)[\w.-]{1,249}$/;

export interface TopicNames extends OwnTopics {
  /** By the kind of event: `transfers` and `balances`, or `edges`. */
  readonly inputs: Readonly<Record<string, string>>;
}

export interface NamingOptions {
  readonly prefix: string;
  /** Default `cards`. */
  readonly program?: ProgramKind;
  /** Existing topics to read in place of those under the prefix, by the kind of event. */
  readonly inputs?: Readonly<Record<string, string | undefined>>;
  /** Topics to write in place of those under the prefix, by the type of change. */
  readonly outputs?: Readonly<Record<string, string | undefined>>;
}

export function topicNames({ prefix, program = 'cards', ...named }: NamingOptions): TopicNames {
  const { inputs, outputs } = DEFINITIONS.programs[program];
  const names = {
    inputs: Object.fromEntries(Object.keys(inputs).map((kind) => [kind, named.inputs?.[kind] ?? `${prefix}.${kind}`])),
    outputs: Object.fromEntries(
      Object.entries(outputs).map(([type, { name }]) => [type, named.outputs?.[type] ?? `${prefix}.${name}`]),
    ),
    deadLetters: `${prefix}.dead-letters`,
    changelog: `${prefix}.changelog`,
    exchange: `${prefix}.exchange`,
  };
  const all = topicsOf(names).map(({ topic }) => topic);
  for (const [index, topic] of all.entries()) {
    if (prefix === '' || !TOPIC_NAME.test(topic)) {
      throw new UsageError(`"${topic}" cannot name a topic: use 1 to 249 letters, digits, ".", "_" or "-".`);
    }
    if (all.indexOf(topic) !== index) throw new UsageError(`The topic ${topic} is named for two purposes.`);
  }
  return names;
}

export interface DefinedTopic extends RoleDefinition {
  readonly topic: string;
  readonly role: Role;
}

export function topicsOf(names: TopicNames): DefinedTopic[] {
  const define = (role: Role, topics: string[]): DefinedTopic[] =>
    topics.map((topic) => ({ topic, role, ...DEFINITIONS.roles[role] }));
  return [
    ...define('input', [...new Set(Object.values(names.inputs))]),
    ...define('output', Object.values(names.outputs)),
    ...define('dead-letters', [names.deadLetters]),
    ...define('changelog', [names.changelog]),
    ...define('exchange', [names.exchange]),
  ];
}
