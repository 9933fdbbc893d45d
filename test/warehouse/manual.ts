// The SQL of docs/warehouse.md, so that tests and the benchmark run what a reader would copy.
import { readFileSync } from 'node:fs';

/** The blocks of one section that start with a comment, by that comment. */
export function manualSql(section: string): Record<string, string> {
  const manual = readFileSync(new URL('../../docs/warehouse.md', import.meta.url), 'utf8');
  const text = manual.split('\n## ').find((part) => part.startsWith(`${section}\n`));
  return Object.fromEntries(
    Array.from(text.matchAll(/```sql\n-- (.*)\n([^`]+)```/g), ([, title, sql]) => [title, sql]),
  );
}

export const manualQueries = () => manualSql('Queries');

/** Runs a query, and says how much of the tables it read. */
export async function explain(query, text: string) {
  const [{ Plan: plan, 'Execution Time': ms }] = (await query(`EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) ${text}`))[0][
    'QUERY PLAN'
  ];
  const nodesOf = (node) => [node, ...(node.Plans ?? []).flatMap(nodesOf)];
  return {
    ms,
    rows: plan['Actual Rows'],
    pages: plan['Shared Hit Blocks'] + plan['Shared Read Blocks'],
    tableScans: nodesOf(plan).filter((node) => node['Node Type'] === 'Seq Scan').length,
  };
}
